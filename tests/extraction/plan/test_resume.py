import json
import os
import shutil

import pytest

import mirdask
from mirdask import MirdaskError, read_features
from tests.support.audio import write_wav
from tests.support.runs import Notes, column, extract, stored
from tests.support.signals import song

CLIPS = {"segments": {"begin": {"seconds": 0.5}}, "clips": True}


def assert_as_if_fresh(source, out, **options):
    fresh = out.with_name("fresh")
    extract(source, fresh, overwrite=True, **options)
    assert stored(out) == stored(fresh)
    assert stored(out, "failures") == stored(fresh, "failures")


@pytest.mark.slow
def test_only_new_and_changed_files_are_done(music, out):
    assert extract(music, out).processed == 6
    assert extract(music, out).processed == 0
    write_wav(music / "rock/new.wav", song(1, seed=9))
    write_wav(music / "rock/a.wav", song(2))
    os.utime(write_wav(music / "jazz/a.wav", song(1, seed=8)), (5, 5))
    (music / "jazz/b.wav").write_text("no longer audio")
    assert extract(music, out).processed == 4
    assert_as_if_fresh(music, out)
    assert len(list((out / "features").iterdir())) == 1


def test_labels_and_columns_change_without_decoding(music, out):
    manifest = music / "list.csv"
    manifest.write_text("path,label\njazz/a.wav,jazz\nrock/a.wav,rock\n")
    extract(manifest, out)
    manifest.write_text("path,label,artist,split\njazz/a.wav,swing,Ann,test\nrock/a.wav,rock,,\n")
    summary = extract(manifest, out)
    assert (summary.processed, summary.relabelled) == (0, 1)
    assert_as_if_fresh(manifest, out)


def test_vanished_rows_stay_until_pruned(music, out):
    extract(music, out, **CLIPS)
    (music / "rock/a.wav").unlink()
    assert (extract(music, out, **CLIPS).vanished, len(stored(out))) == (1, 6)
    assert extract(music, out, prune=True, **CLIPS).pruned == 1
    assert_as_if_fresh(music, out, **CLIPS)
    assert len(list((out / "clips").rglob("*.wav"))) == 5


def test_an_unmounted_source_prunes_nothing(music, out):
    extract(music, out)
    shutil.rmtree(music)
    music.mkdir()
    with pytest.raises(MirdaskError, match="mount"):
        extract(music, out, prune=True)
    assert len(stored(out)) == 6


def test_which_failures_are_tried_again(music, out):
    (music / "rock/bad.wav").write_text("not audio")
    (music / "rock/link.wav").symlink_to("later")
    limited = {"job": {"limits": {"max_seconds": 1.5}}}
    write_wav(music / "rock/long.wav", song(2))
    assert extract(music, out, **limited).failures == {
        "undecodable": 1,
        "missing": 1,
        "too_long": 1,
    }
    assert extract(music, out, **limited).processed == 0
    assert extract(music, out, retry_failed=True, **limited).processed == 1
    write_wav(music / "rock/bad.wav", song(1))
    write_wav(music / "rock/later", song(1))
    assert extract(music, out).processed == 3
    assert stored(out, "failures") == []


def test_clips_asked_for_later_are_written(music, out):
    extract(music, out, segments=CLIPS["segments"])
    extract(music, out, **CLIPS)
    assert len(list((out / "clips").rglob("*.wav"))) == len(stored(out)) == 6


def test_other_settings_are_refused_by_name(music, out):
    extract(music, out)
    with pytest.raises(
        MirdaskError, match=r"features.mfcc.coefficients is 13 but the table has 20"
    ):
        extract(music, out, features={"mfcc": {"coefficients": 13}})
    with pytest.raises(MirdaskError, match=r"features.osc is asked for.*--overwrite"):
        extract(music, out, features="osc,mfcc")
    assert len(stored(out)) == 6


def test_overwriting_equals_a_fresh_run(music, out):
    extract(music, out, **CLIPS)
    extract(music, out, features="osc", overwrite=True)
    assert_as_if_fresh(music, out, features="osc")


def test_a_newer_format_is_refused(music, out):
    extract(music, out)
    run = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(run | {"format_version": 99}))
    for action in (lambda: extract(music, out, overwrite=True), lambda: read_features(out)):
        with pytest.raises(MirdaskError, match=r"format version 99.*Upgrade"):
            action()
    assert len(stored(out)) == 6


def test_a_damaged_part_is_named_and_its_tracks_are_redone(music, out):
    extract(music, out)
    (part,) = (out / "features").iterdir()
    part.write_bytes(part.read_bytes()[:500])
    with pytest.raises(MirdaskError, match=f"{part.name} is damaged"):
        extract(music, out)
    part.unlink()
    assert extract(music, out).processed == 6


def test_a_moved_collection_keeps_its_rows(music, out):
    extract(music, out)
    moved, notes = music.rename(music.with_name("moved")), Notes()
    assert extract(moved, out, observer=notes).processed == 0
    assert column(out, "path")["rock/a.wav"] == str(moved / "rock/a.wav")
    assert "last filled from" in notes


def test_without_its_state_a_rerun_does_everything_again(music, out):
    (music / "rock/bad.wav").write_text("not audio")
    extract(music, out)
    shutil.rmtree(out / "state")
    assert extract(music, out).processed == 7
    assert_as_if_fresh(music, out)


def test_a_pruned_track_that_is_still_listed_becomes_missing(music, out):
    (music / "list.txt").write_text("jazz/a.wav\nrock/a.wav\n")
    extract(music / "list.txt", out)
    (music / "rock/a.wav").unlink()
    assert extract(music / "list.txt", out, prune=True).failures == {"missing": 1}
    assert_as_if_fresh(music / "list.txt", out)


def test_gone_files_and_a_stale_model_are_pointed_out(music, out):
    extract(music, out)
    mirdask.train(out)
    (music / "jazz/a.wav").unlink()
    write_wav(music / "jazz/new.wav", song(1, seed=9))
    extract(music, out, observer=(notes := Notes()))
    mirdask.evaluate(out, notify=notes)
    assert "changed since its model" in notes and "1 track gone from" in notes
