"""Which tracks belong to a shard, and that an OUT keeps to its shard."""

import json
import shutil

import pytest

from mirdask import MirdaskError, UsageError
from mirdask.corpus.shards import Shard
from tests.support.audio import write_wav
from tests.support.runs import cli, column, contents, extract
from tests.support.signals import song


def shard_of(track_id, of):
    """Return the number of the only shard, out of `of`, that has the track."""
    (number,) = (number for number in range(of) if Shard(number, of).has(track_id))
    return number


def test_the_shards_never_change_and_are_even():
    assert [shard_of(f"rock/{n}.mp3", 7) for n in range(8)] == [1, 4, 3, 2, 6, 2, 3, 1]
    numbers = [shard_of(f"{n:06}.mp3", 4) for n in range(4_000)]
    assert all(900 < numbers.count(number) < 1_100 for number in range(4))


@pytest.mark.parametrize("wrong", ["4/4", "0/0", "-1/4", "1", "a/b", "/4", "", (1, 2, 3), 0])
def test_a_wrong_shard_is_refused(wrong, music, out):
    with pytest.raises(UsageError, match="shard"):
        extract(music, out, shard=wrong)
    assert not out.exists()


def test_a_shard_outlasts_new_files_and_a_new_mount(music, out):
    first = extract(music, out, shard="0/2")
    assert 0 < first.listed < 6
    moved = music.rename(music.with_name("elsewhere"))
    new = [f"jazz/0{n}.wav" for n in range(4)]
    for seed, name in enumerate(new):
        write_wav(moved / name, song(1, seed=10 + seed))
    again = extract(moved, out, shard="0/2", prune=True)
    assert again.processed == sum(shard_of(name, 2) == 0 for name in new)
    assert (again.vanished, again.pruned, again.tracks) == (0, 0, first.tracks + again.processed)


def test_a_files_excerpts_stay_together(music, out):
    lines = [
        f"{p.relative_to(music)},{t / 4},{t / 4 + 0.25}"
        for p in music.rglob("*.wav")
        for t in range(3)
    ]
    (music / "list.csv").write_text("\n".join(["path,start,end", *lines]))
    extract(music / "list.csv", out, shard="0/2", excerpts=True)
    files = [track_id.partition("#")[0] for track_id in column(out, "path")]
    assert files and {files.count(file) for file in files} == {3}


def test_an_out_keeps_to_its_shard(music, out, tmp_path):
    extract(music, out, shard="0/2")
    whole = tmp_path / "whole"
    extract(music, whole)
    shutil.copytree(whole / "features", tmp_path / "bare/features")
    before = contents(out)
    for place, shard, phrase in (
        (out, "1/2", "holds shard 0/2, and this run is shard 1/2"),
        (out, None, "has no --shard"),
        (whole, "0/2", "holds a whole table"),
        (tmp_path / "bare", "0/2", "tracks of other shards"),
    ):
        with pytest.raises(MirdaskError, match=phrase):
            extract(music, place, shard=shard, force_prune=True)
    assert contents(out) == before
    extract(music, out, shard="1/2", overwrite=True)
    assert {shard_of(track_id, 2) for track_id in column(out, "path")} == {1}


def test_an_empty_shard_is_a_success(music, out):
    assert (
        "no track falls to shard 0/1000" in cli("extract", music, out, "--shard", "0/1000").stdout
    )
    status = json.loads(cli("status", out, "--json").stdout)
    assert (status["complete"], status["shard"], status["tracks"]) == (True, "0/1000", 0)
