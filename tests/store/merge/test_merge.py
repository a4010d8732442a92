import json
import os
import shutil
import signal

import pytest

import mirdask
from mirdask import MirdaskError, UsageError
from mirdask.corpus.shards import Shard
from mirdask.store import journal
from mirdask.store.backend.folder import open_folder
from mirdask.store.backend.lock import writer_lock
from tests.store.format.test_released_formats import each_fixture
from tests.support.audio import write_wav
from tests.support.merging import PROGRAM
from tests.support.runs import Notes, cli, column, contents, extract, start, stored
from tests.support.signals import song

pytestmark = pytest.mark.slow

CLIPPED = {"segments": {"full": {}, "begin": {"seconds": 0.5}}, "clips": True}


def shards(source, base, of=2, **options):
    parts = [base / f"part-{number}" for number in range(of)]
    for number, part in enumerate(parts):
        extract(source, part, shard=(number, of), **options)
    return parts


def everything(out):
    clips = {path.relative_to(out): data for path, data in contents(out / "clips").items()}
    return stored(out), stored(out, "failures"), clips


def is_complete(out):
    return json.loads((out / "run.json").read_text())["complete"]


@pytest.mark.boundary
def test_the_merged_table_is_the_single_runs(music, out, tmp_path):
    (music / "rock/broken.mp3").write_text("<html>")
    labels = ["Hip-Hop", "hip hop", "Hip-Hop", "HIPHOP", "Hip-Hop", "pop", "pop", "pop"]
    paths = [*sorted(str(p.relative_to(music)) for p in music.rglob("*.*")), "rock/absent.wav"]
    lines = [
        f"{path},{label},{'x' * (path == paths[0])}"
        for path, label in zip(paths, labels, strict=True)
    ]
    (source := music / "list.csv").write_text("\n".join(["path,genre,mood", *lines]))
    extract(source, single := tmp_path / "single", **CLIPPED)
    parts = shards(source, tmp_path, 3, **CLIPPED)
    before = list(map(contents, parts))
    summary = mirdask.merge(out, *parts)
    assert summary.complete and (summary.added, summary.tracks) == (8, 6)
    assert everything(out) == everything(single) and all(everything(out))
    assert list(map(contents, parts)) == before
    written = contents(out / "features")
    assert mirdask.merge(out, parts).added == 0
    again = extract(source, out, **CLIPPED)
    assert (again.processed, again.relabelled, again.recognised, again.vanished) == (0, 0, 0, 0)
    assert mirdask.merge(out, parts[0]).complete and contents(out / "features") == written


@pytest.mark.parametrize("keep_unknown", [False, True])
def test_tags_are_spelled_as_in_the_single_run(keep_unknown, music, out, tmp_path):
    names = [f"{n}.wav" for n in range(20)]
    own, other = ([name for name in names if Shard(n, 2).has(name)] for n in range(2))
    tags = {own[0]: "hip hop", own[1]: "Unknown", other[0]: "Hip-Hop", other[1]: "Hip-Hop"}
    for seed, (name, genre) in enumerate(tags.items()):
        write_wav(tmp_path / "tagged" / name, song(1, seed=seed), genre=genre)
    options = {"label_from": "tag", "keep_unknown": keep_unknown}
    parts = shards(tmp_path / "tagged", tmp_path, **options)
    assert column(parts[0], "label")[own[0]] == "hip hop"
    for part in parts:
        mirdask.merge(out, part)
    assert column(out, "label") == dict.fromkeys(tags, "Hip-Hop") | {
        own[1]: "Unknown" if keep_unknown else None
    }


def test_missing_and_unfinished_shards_are_named_until_they_come(music, out, tmp_path):
    parts = shards(music, tmp_path, 4)
    with writer_lock(open_folder(parts[3])):
        said = cli("merge", out, parts[0], tmp_path / "never-began", parts[3], status=1).stderr
    assert "missing: 2 shards of 4 (1-2)" in said and "unfinished: 1 shard of 4 (3)" in said
    assert not is_complete(out) and "(1-2)" in cli("status", out).stdout
    summary = mirdask.merge(out, parts[1])
    assert (summary.missing, summary.unfinished) == (["2/4"], ["3/4"])
    cli("merge", out, *parts[2:])
    assert is_complete(out) and len(column(out, "path")) == 6


def test_shards_of_different_listings_are_not_whole(music, out, tmp_path):
    parts = shards(music, tmp_path)
    name = next(name for n in range(9) if Shard(0, 2).has(name := f"rock/{n}.wav"))
    write_wav(music / name, song(1, seed=9))
    run = json.loads((parts[0] / "run.json").read_text())
    (parts[0] / "run.json").write_text(json.dumps(run | {"updated": "2020-01-01T00:00:00+00:00"}))
    extract(music, parts[1], shard="1/2")
    assert mirdask.merge(out, parts).unfinished == ["0/2"]
    extract(music, parts[0], shard="0/2")
    assert mirdask.merge(out, parts[0]).complete and name in column(out, "path")


def test_halves_of_two_collections_are_not_a_whole(music, out, tmp_path):
    write_wav(tmp_path / "other/pop/a.wav", song(1))
    extract(music, tmp_path / "one", shard="0/2")
    extract(tmp_path / "other", tmp_path / "two", shard="1/2")
    assert sorted(mirdask.merge(out, tmp_path / "one", tmp_path / "two").missing) == ["0/2", "1/2"]


def test_what_does_not_fit_is_refused_and_changes_nothing(music, out, tmp_path):
    parts = shards(music, tmp_path)
    extract(music, other := tmp_path / "other", features={"mfcc": {"coefficients": 13}})
    extract(music, tagged := tmp_path / "tagged", label_from="tag")
    before = contents(tmp_path)
    for arguments, error, phrase in (
        ((out, *parts, other), MirdaskError, "mfcc.coefficients is 13 but the table has 20"),
        ((other, *parts), MirdaskError, "mfcc.coefficients is 20 but the table has 13"),
        ((out, *parts, tagged), MirdaskError, "--label-from is tag"),
        ((out, *parts, music), UsageError, "no mirdask table in"),
        ((out, music / "rock/a.wav"), UsageError, "no mirdask table in"),
        ((out,), UsageError, "at least one PART"),
        (parts, UsageError, "is the OUT of shard 0/2"),
        ((other, other), UsageError, "never changed"),
        ((other / "inner", other), UsageError, "never changed"),
    ):
        with pytest.raises(error, match=phrase):
            mirdask.merge(*arguments)
    with writer_lock(open_folder(other)), pytest.raises(MirdaskError, match="Another run"):
        mirdask.merge(other, tagged)
    assert contents(tmp_path) == before and not out.exists()


def test_of_overlapping_tracks_todays_file_is_kept(music, out, tmp_path):
    extract(music, old := tmp_path / "old")
    mirdask.merge(out, old)
    write_wav(music / "rock/a.wav", song(2, seed=9))
    os.utime(music / "rock/a.wav", (1, 1))
    extract(music, new := tmp_path / "new")
    summary = mirdask.merge(out, new, old, observer=(notes := Notes()))
    assert (summary.added, summary.replaced) == (0, 1) and stored(out) == stored(new)
    assert "one copy of 6 tracks" in notes and "different audio under 1 id" in notes
    assert mirdask.merge(out, old).replaced == 0


def test_carried_columns_are_united_and_a_missing_file_costs_no_rows(music, out, tmp_path):
    (music / "a.csv").write_text("path,mood\njazz/a.wav,calm\njazz/b.wav,wild")
    (music / "b.csv").write_text("path,year\nrock/a.wav,1970\njazz/b.wav,1959")
    extract(music / "a.csv", out)
    (music / "jazz/b.wav").unlink()
    extract(music / "b.csv", tmp_path / "b")
    assert mirdask.merge(out, tmp_path / "b").complete and not stored(out, "failures")
    assert [(row["mood"], row["year"]) for row in stored(out)] == [
        ("calm", None),
        ("wild", None),
        (None, "1970"),
    ]


@each_fixture
@pytest.mark.boundary
def test_released_tables_merge(fixture, out, tmp_path):
    before = contents(fixture)
    assert mirdask.merge(out, fixture).complete and everything(out) == everything(fixture)
    shutil.copytree(fixture / "features", tmp_path / "bare/features")
    own = shutil.copytree(fixture, tmp_path / "own")
    assert mirdask.merge(own, out, tmp_path / "bare").replaced == 0
    assert stored(own) == stored(fixture) and contents(fixture) == before


def test_a_part_that_lost_a_file_is_unfinished(music, out, tmp_path):
    parts = shards(music, tmp_path)
    next((parts[1] / "features").iterdir()).unlink()
    assert mirdask.merge(out, parts).unfinished == ["1/2"]


def test_a_parts_pending_journal_is_read_and_left(music, out, tmp_path, monkeypatch):
    def stop(*_):
        raise OSError("power cut")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="power cut"):
        patch.setattr(journal, "_carry_out", stop)
        extract(music, part := tmp_path / "part", shard="0/1")
    before, summary = contents(part), mirdask.merge(out, part)
    assert summary.tracks and not summary.complete and contents(part) == before
    assert extract(music, out).processed == 6 - summary.tracks


def test_a_killed_merge_is_never_complete_and_resumes(music, tmp_path):
    extract(music, single := tmp_path / "single", **CLIPPED)
    parts = shards(music, tmp_path, **CLIPPED)
    for step in range(1, 100, 4):
        process = start([*PROGRAM, step, out := tmp_path / f"out-{step}", *parts])
        process.communicate()
        if process.returncode == 0:
            break
        assert process.returncode == -signal.SIGKILL
        assert not ((out / "run.json").exists() and is_complete(out))
        assert mirdask.merge(out, parts).complete and everything(out) == everything(single)
    assert 20 < step < 97
