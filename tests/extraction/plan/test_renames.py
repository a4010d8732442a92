import os
import shutil

import pyarrow.parquet as pq
import pytest

from tests.extraction.plan.test_resume import CLIPS, assert_as_if_fresh
from tests.support.audio import write_wav
from tests.support.runs import column, extract
from tests.support.signals import song


def test_a_copy_with_new_dates_is_not_decoded_and_is_read_only_once(music, out):
    (music / "rock/bad.wav").write_text("not audio")
    extract(music, out)
    copy = shutil.copytree(music, music.with_name("copy"), copy_function=shutil.copyfile)
    summary = extract(copy, out)
    assert (summary.processed, summary.recognised) == (0, 7)
    assert extract(copy, out).recognised == 0
    assert_as_if_fresh(copy, out)


def test_one_changed_sample_is_another_file(music, out):
    extract(music, out)
    data = bytearray((music / "rock/a.wav").read_bytes())
    data[len(data) // 3] ^= 0x40
    (music / "rock/a.wav").write_bytes(data)
    assert extract(music, out).processed == 1


@pytest.mark.parametrize("prune", [False, True])
@pytest.mark.slow
def test_renamed_and_refiled_tracks_keep_their_rows_failures_and_clips(music, out, prune):
    (music / "jazz/bad.wav").write_text("not audio")
    extract(music, out, **CLIPS)
    (music / "jazz").rename(music / "swing")
    (music / "rock/a.wav").rename(music / "swing/other name.wav")
    os.utime(music / "swing/other name.wav", (5, 5))
    summary = extract(music, out, prune=prune, **CLIPS)
    assert (summary.processed, summary.recognised, summary.vanished) == (0, 5, 0)
    clips = {str(clip.relative_to(out / "clips/begin")) for clip in out.rglob("*.wav")}
    assert clips == {f"{track_id}.wav" for track_id in column(out, "label")}
    assert_as_if_fresh(music, out, **CLIPS)


def test_a_copy_beside_its_original_is_a_track_of_its_own(music, out):
    (music / "list.txt").write_text("rock/a.wav\n")
    extract(music / "list.txt", out)
    shutil.copyfile(music / "rock/a.wav", music / "rock/twin.wav")
    (music / "list.txt").write_text("rock/twin.wav\n")
    assert extract(music / "list.txt", out).processed == 1
    assert set(column(out, "label")) == {"rock/a.wav", "rock/twin.wav"}


def test_an_archive_that_was_unpacked_is_known_again(music, out, tmp_path):
    extract(shutil.make_archive(tmp_path / "all", "gztar", tmp_path, "music"), out)
    assert extract(music, out).processed == 0
    assert_as_if_fresh(music, out)


def test_a_ledger_without_digests_still_knows_a_file_that_was_moved(music, out):
    extract(music, out)
    for ledger in (out / "state/ledgers").iterdir():
        pq.write_table(pq.read_table(ledger).drop_columns("digest"), ledger)
    (music / "jazz").rename(music / "swing")
    write_wav(music / "rock/new.wav", song(1, seed=9))
    assert extract(music, out).processed == 1
    assert_as_if_fresh(music, out)


def test_numbers_that_a_table_has_as_labels_stay_labels(music, out):
    (music / "jazz").rename(music / "0")
    (music / "rock").rename(music / "1")
    assert extract(music, out).labels == {None: 6}
    extract(music, out, label_level=1)
    assert extract(music, out).labels == {"0": 3, "1": 3}


def test_each_excerpt_of_a_renamed_file_keeps_its_own_row(tmp_path, out):
    write_wav(tmp_path / "old.wav", song(6))
    for name in ("old", "new"):
        (tmp_path / "old.wav").rename(tmp_path / f"{name}.wav")
        lines = "".join(f"\n{name}.wav,{start},{start + 2}" for start in (0, 2, 4))
        (tmp_path / "list.csv").write_text(f"path,start,end{lines}")
        summary = extract(tmp_path / "list.csv", out)
    assert (summary.processed, summary.recognised) == (0, 3)
    assert column(out, "spans") == {f"new.wav#t={s},{s + 2}": [[s, s + 2]] for s in (0, 2, 4)}
