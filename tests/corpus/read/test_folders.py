"""Walking local folders: labels, hidden files, links and awkward names."""

import os
from contextlib import closing

import pytest

from mirdask import MirdaskError, UsageError
from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceOptions
from tests.support.audio import write_wav
from tests.support.runs import Notes, column, extract
from tests.support.signals import song


def listed(root, *names):
    """Make some files and list `root`. Return each track's label, and the messages."""
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(b"x")
    notes = Notes()
    with closing(list_source(root, SourceOptions(), notes)) as listing:
        return {track.track_id: track.label for track in listing}, notes


def test_the_label_is_the_first_folder_at_any_depth(tmp_path):
    labels, notes = listed(tmp_path, "rock/A/B/C/1.MP3", "jazz/1.MP3", "jazz/...And More/2.Flac")
    assert labels == {
        "rock/A/B/C/1.MP3": "rock",
        "jazz/1.MP3": "jazz",
        "jazz/...And More/2.Flac": "jazz",
    }
    assert notes == []


def test_hidden_files_are_skipped_and_other_extensions_are_counted(tmp_path):
    hidden = [
        "a/._1.mp3",
        ".git/1.mp3",
        "__MACOSX/a/1.mp3",
        "a/@eaDir/1.mp3",
        "$RECYCLE.BIN/1.mp3",
    ]
    os.mkfifo(tmp_path / "pipe.wav")
    labels, notes = listed(tmp_path, "a/1.mp3", "b/folder.mp3/2.mp3", "a/x.jpg", "b/y.JPG", *hidden)
    assert list(labels) == ["a/1.mp3", "b/folder.mp3/2.mp3"]
    assert notes == ["Passed over 2 files without an audio extension: 2 .jpg."]


def test_links_are_followed_and_loops_end(tmp_path):
    listed(tmp_path, "elsewhere/1.mp3", "music/rock/2.mp3")
    music = tmp_path / "music"
    (music / "jazz").symlink_to(tmp_path / "elsewhere")
    (music / "rock/3.mp3").symlink_to(tmp_path / "elsewhere/1.mp3")
    (music / "rock/loop").symlink_to(music)
    (music / "rock/up").symlink_to(tmp_path)
    (music / "rock/self").symlink_to("self")
    labels, notes = listed(music)
    assert sorted(labels) == ["jazz/1.mp3", "rock/2.mp3", "rock/3.mp3"]
    assert "Did not follow 2 links" in notes


@pytest.mark.parametrize(
    ("names", "phrase"),
    [
        (["1.mp3", "2.mp3"], "--label-from tag"),
        (["genres/rock/1.mp3", "genres/jazz/1.mp3"], "'genres' only wraps"),
        (["train/rock/1.mp3", "test/rock/1.mp3"], "--split-column none"),
        (["0/a.mp3", "1/b.mp3"], "--label-level"),
        ([f"artist {n}/1.mp3" for n in range(40)], "artists or albums"),
        (["Hip Hop/1.mp3", "hiphop/1.mp3", "jazz/1.mp3"], "one class"),
    ],
)
def test_labels_that_look_wrong_are_pointed_out(tmp_path, names, phrase):
    assert phrase in listed(tmp_path, *names)[1]


def test_no_music_is_an_error(tmp_path):
    with pytest.raises(UsageError, match="no folder or file"):
        listed(tmp_path / "absent")
    with pytest.raises(MirdaskError, match="no audio files"):
        listed(tmp_path, "notes.txt")


def test_any_name_reaches_the_table(tmp_path):
    root, out = tmp_path / "my [music] *", tmp_path / "out"
    names = ["a b/[1] #2 100%41 *?.wav", "日本/曲.wav", 'a b/it\'s "x".wav', "a b/-\n.wav"]
    broken = [os.fsdecode(b"a b/caf\xe9.wav"), "a b/caf\\xe9.wav"]
    for name in names + broken:
        write_wav(root / name, song(0.5))
    (root / "a b/dangling.wav").symlink_to("absent.wav")
    extract(root, out)
    assert set(column(out, "label")) == {*names, "a b/caf\\xe9.wav", "a b/caf\\x5cxe9.wav"}
    assert column(out, "reason", "failures") == {"a b/dangling.wav": "missing"}
    assert extract(root, out).processed == 0


def test_a_flat_folder_is_unlabelled_until_tags_are_asked_for(tmp_path, out):
    for name, genre in (("1", "Rock"), ("2", "Rock"), ("3", "rock "), ("4", "")):
        write_wav(tmp_path / f"flat/{name}.wav", song(0.5), **({"genre": genre} if genre else {}))
    extract(tmp_path / "flat", out)
    assert set(column(out, "label").values()) == {None}
    assert extract(tmp_path / "flat", out, label_from="tag").processed == 0
    assert list(column(out, "label").values()) == ["Rock", "Rock", "Rock", None]


def test_an_out_inside_the_source_is_not_music(music):
    options = {"segments": {"begin": {"seconds": 0.5}}, "clips": True}
    extract(music, music / "out", **options)
    assert extract(music, music / "out", **options).listed == 6
    assert len(listed(music)[0]) == 6
