"""A merge keeps every clip and every frames file that any of its tables has."""

import pytest

import mirdask
from mirdask import MirdaskError
from mirdask.corpus.shards import Shard
from tests.support.audio import write_wav
from tests.support.runs import Notes, column, contents, extract, stored
from tests.support.signals import song

SEGMENTS = {"segments": {"begin": {"seconds": 0.5}}}
CLIPS = {"clips": True}
FRAMES = {"frames": "mfcc"}


@pytest.fixture
def pair(tmp_path):
    """A collection with one track for each of two shards."""
    write_wav(tmp_path / "pair/a.wav", song(1, seed=1))
    other = next(name for n in range(20) if Shard(1, 2).has(name := f"{n}.wav"))
    write_wav(tmp_path / "pair" / other, song(1, seed=2))
    return tmp_path / "pair"


def made(source, out, **options):
    extract(source, out, **SEGMENTS, **options)
    return out


def attachments(out):
    files = contents(out / "clips") | contents(out / "frames")
    return {path.relative_to(out): data for path, data in files.items()}


def assert_has_both_kinds(out, source, tracks=2):
    """OUT has the files of a fresh run with clips and frames, and its ledgers record them."""
    fresh = made(source, out.with_name("fresh"), **CLIPS, **FRAMES)
    assert attachments(out) == attachments(fresh) and len(attachments(out)) == 2 * tracks
    assert stored(out) == stored(fresh)
    assert extract(source, out, **SEGMENTS, **CLIPS, **FRAMES).processed == 0


def test_a_second_merge_brings_the_frames_that_an_input_has_gained(pair, out, tmp_path):
    part = made(pair, tmp_path / "part", **CLIPS)
    mirdask.merge(out, part)
    made(pair, part, **CLIPS, **FRAMES)
    assert mirdask.merge(out, part).replaced == 2
    assert mirdask.merge(out, part).replaced == 0
    assert_has_both_kinds(out, pair)


def test_shards_keep_their_clips_and_frames(pair, out, tmp_path):
    parts = [made(pair, tmp_path / f"part-{n}", shard=(n, 2), **CLIPS, **FRAMES) for n in (0, 1)]
    assert all(len(stored(part)) == 1 for part in parts)
    assert mirdask.merge(out, parts, observer=(notes := Notes())).complete
    assert "frames" not in notes
    assert_has_both_kinds(out, pair)


def test_other_frame_settings_are_refused_and_change_nothing(pair, out, tmp_path):
    mfcc = made(pair, tmp_path / "mfcc", shard="0/2", **FRAMES)
    chroma = made(pair, tmp_path / "chroma", shard="1/2", frames="chroma")
    message = r"chroma has frames with other settings.*\['chroma'\] but.*\['mfcc'\].*--frames"
    with pytest.raises(MirdaskError, match=message):
        mirdask.merge(out, mfcc, chroma)
    assert not out.exists()

    mirdask.merge(out, mfcc)
    before = contents(out)
    with pytest.raises(MirdaskError, match=message):
        mirdask.merge(out, chroma)
    assert contents(out) == before


def test_tracks_without_frames_are_named_and_the_next_extraction_fills_them(pair, out, tmp_path):
    without = made(pair, tmp_path / "without", shard="0/2", **CLIPS)
    framed = made(pair, tmp_path / "framed", shard="1/2", **CLIPS, **FRAMES)
    mirdask.merge(out, without, framed, observer=(notes := Notes()))
    assert "no frames for 1 track" in notes and len(contents(out / "frames")) == 1
    assert extract(pair, out, **SEGMENTS).processed == 1
    assert len(contents(out / "frames")) == 2


@pytest.mark.parametrize("kinds", [(CLIPS, FRAMES), (FRAMES, CLIPS)], ids=["clips", "frames"])
@pytest.mark.parametrize("at_once", [True, False], ids=["one merge", "two merges"])
def test_clips_of_one_copy_and_frames_of_another_are_both_kept(pair, out, tmp_path, kinds, at_once):
    parts = [made(pair, tmp_path / f"part-{n}", **kind) for n, kind in enumerate(kinds)]
    for inputs in [parts] if at_once else parts:
        mirdask.merge(out, inputs)
    before = contents(out / "features")
    assert mirdask.merge(out, parts).replaced == 0 and contents(out / "features") == before
    assert_has_both_kinds(out, pair)


def test_a_relabelled_copy_keeps_the_attachments_of_the_copy_that_it_replaces(pair, out, tmp_path):
    (manifest := pair / "list.csv").write_text("path,label\na.wav,jazz\n")
    made(manifest, out, **CLIPS, **FRAMES)
    manifest.write_text("path,label\na.wav,swing\n")
    assert mirdask.merge(out, made(manifest, tmp_path / "part")).replaced == 1
    assert column(out, "label") == {"a.wav": "swing"}
    assert_has_both_kinds(out, manifest, tracks=1)


def test_attachments_of_a_changed_file_are_not_kept(pair, out, tmp_path):
    made(pair, out, **CLIPS, **FRAMES)
    write_wav(pair / "a.wav", song(2, seed=3))
    mirdask.merge(out, made(pair, tmp_path / "part"), observer=(notes := Notes()))
    assert len(attachments(out)) == 2 and "no frames for 1 track" in notes
    assert extract(pair, out, **SEGMENTS, **CLIPS).processed == 1
    assert_has_both_kinds(out, pair)


@pytest.mark.parametrize("folder", ["clips", "frames"])
def test_an_attachment_that_an_input_has_lost_is_made_again(pair, out, tmp_path, folder):
    part = made(pair, tmp_path / "part", **CLIPS, **FRAMES)
    next(iter(contents(part / folder))).unlink()
    mirdask.merge(out, part)
    assert extract(pair, out, **SEGMENTS, **CLIPS).processed == 1
    assert_has_both_kinds(out, pair)
