"""When a manifest's times cut its files into excerpts, and when they do not."""

from types import SimpleNamespace

import numpy as np
import pytest

import mirdask
from mirdask import UsageError
from mirdask.corpus.track import Track
from mirdask.extraction.dispatch.partitioner import Partitioner
from mirdask.extraction.worker.partition import Partition
from tests.support.audio import write_wav
from tests.support.runs import Notes, column, extract, stored
from tests.support.signals import RATE, song
from tests.support.sources import tracks_of


@pytest.fixture
def mix(tmp_path):
    """Write `mix.wav` (6 s of music, 1 s of silence) and `clip.wav` (2 s). Return the mix."""
    samples = np.concatenate([song(6), np.zeros(RATE, np.float32)])
    write_wav(tmp_path / "mix.wav", samples, subtype="FLOAT")
    write_wav(tmp_path / "clip.wav", song(2))
    return samples


@pytest.mark.parametrize(
    "lines",
    [
        "path,start,end\nmix.wav,0,2\nclip.wav,,\nmix.wav,0:02.5,0:00:05.5",
        "path,offset,duration\nmix.wav,2.5,3\nclip.wav,,\nmix.wav,0,2",
        "path,onset,offset\nmix.wav,0,2\nclip.wav,,\nmix.wav,2.5,5.5",
        "path;start_ms;end_ms\nmix.wav;0;2000\nclip.wav;;\nmix.wav;2500;5500",
        "path,start,end\nmix.wav,0E+00,2E+00\nclip.wav,,\nmix.wav,2.5E+00,5.5E+00",
    ],
)
def test_each_line_is_a_row_with_the_values_of_its_samples(tmp_path, out, mix, lines):
    (tmp_path / "list.csv").write_text(lines)
    extract(tmp_path / "list.csv", out)
    assert column(out, "spans") == {
        "clip.wav": [[0, 2]],
        "mix.wav#t=0,2": [[0, 2]],
        "mix.wav#t=2.5,5.5": [[2.5, 5.5]],
    }
    row = stored(out)[2]
    alone = mirdask.compute_features(mix[int(2.5 * RATE) : int(5.5 * RATE)], RATE, features="mfcc")
    assert {name: row[name] for name in alone} == alone and row["duration_s"] == 3
    assert extract(tmp_path / "list.csv", out).processed == 0


def test_a_bad_excerpt_fails_alone(tmp_path, out, mix):
    (tmp_path / "a.csv").write_text("path,start,end\nmix.wav,5,9\nmix.wav,6.2,7\nmix.wav,8,9\n")
    extract(tmp_path / "a.csv", out)
    assert "file ends at 7.00 s" in column(out, "warnings")["mix.wav#t=5,9"][0]
    assert list(column(out, "reason", "failures").values()) == ["silent", "too_short"]
    for line, message in (("mix.wav,3,2", "not after its start"), ("mix.wav,1,x", "no time")):
        with pytest.raises(UsageError, match=f"line 3.*{message}"):
            tracks_of(tmp_path / "a.csv", f"path,start,end\nmix.wav,0,1\n{line}\n")


def test_times_that_only_say_where_a_clip_came_from(tmp_path, mix):
    path, notes, header = tmp_path / "a.csv", Notes(), "path,segmentStart,segmentEnd\n"
    assert list(tracks_of(path, f"{header}clip.wav,1,3\nmix.wav,30,37", notes)) == [
        "clip.wav",
        "mix.wav",
    ]
    assert "--excerpts cuts" in notes
    assert list(tracks_of(path, f"{header}mix.wav,1,3")) == ["mix.wav#t=1,3"]
    assert list(tracks_of(path, excerpts=False)) == ["mix.wav"]
    with pytest.raises(UsageError, match=r"--excerpts to cut.*--no-excerpts"):
        tracks_of(path, f"{header}clip.wav,30,32\nmix.wav,1,3")
    with pytest.raises(UsageError, match="milliseconds"):
        tracks_of(path, f"{header}mix.wav,1000,3000")
    assert list(tracks_of(path, "path,start,end\nmix.wav,2020-01-01,2021-01-01")) == ["mix.wav"]


def test_a_cue_sheet_whose_file_was_compressed_since(tmp_path, out, mix):
    (tmp_path / "a.cue").write_text(
        'REM GENRE "Free Jazz"\nPERFORMER "Trio"\nTITLE "Live"\nFILE "mix.ape" WAVE\n'
        '  TRACK 01 AUDIO\n    TITLE "One"\n    INDEX 01 00:00:00\n'
        '  TRACK 02 AUDIO\n    PERFORMER "Duo"\n    INDEX 00 00:01:00\n    INDEX 01 00:02:15\n'
    )
    extract(tmp_path / "a.cue", out)
    assert [(r["spans"], r["artist"], r["label"], r["album"], r["title"]) for r in stored(out)] == [
        ([[0, 2.2]], "Trio", "Free Jazz", "Live", "One"),
        ([[2.2, 7]], "Duo", "Free Jazz", "Live", None),
    ]


def test_a_files_excerpts_go_to_one_worker_as_one_file():
    tracks = [Track(f"{f}{n}", f, "1", 1, start=n, stop=n + 1) for f in "ab" for n in range(3)]
    request = SimpleNamespace(needs_track_ids=False)
    partition = Partition.of(request, Partitioner(iter(tracks), 6).take(1, 2), budget=1)
    assert partition.files == [("a", [(0, 1), (1, 2), (2, 3)])]


@pytest.mark.parametrize("header", ["path,start (s),end (s)", "path,from,to", ""])
def test_other_names_for_the_times(tmp_path, mix, header):
    found = tracks_of(tmp_path / "a.csv", f"{header}\nmix.wav,0,2\nmix.wav,2,5")
    assert list(found) == ["mix.wav#t=0,2", "mix.wav#t=2,5"]


def test_a_length_ends_an_excerpt(tmp_path, mix):
    assert list(tracks_of(tmp_path / "a.csv", "path,start,length\nmix.wav,2,3")) == [
        "mix.wav#t=2,5"
    ]


@pytest.mark.parametrize(
    "lines",
    [
        "path,start,end\nmix.wav,0,7\nclip.wav,0,2",
        "path,start,end\nmix.wav,0,6.4\nclip.wav,30,32",
        "path,start,end\nmix.wav,6.4,12.8\nclip.wav,30,32",
        "path,start,end\nmix.wav,1999,2003\nclip.wav,2001,2001",
        "path,offset\nmix.wav,0.2\nclip.wav,0.1",
        "path,end\nmix.wav,1999\nclip.wav,2003",
    ],
)
def test_times_that_cut_nothing_leave_the_ids_alone(tmp_path, mix, lines):
    assert set(tracks_of(tmp_path / "a.csv", lines)) == {"mix.wav", "clip.wav"}


def test_one_excerpt_among_many_whole_files_is_cut(tmp_path, mix):
    for number in range(100):
        (tmp_path / f"{number}.wav").symlink_to(tmp_path / "clip.wav")
    lines = "".join(f"\n{number}.wav,0,2" for number in range(100))
    assert "mix.wav#t=0,1" in tracks_of(tmp_path / "a.csv", f"path,start,end\nmix.wav,0,1{lines}")


def test_several_excerpts_in_milliseconds_are_refused(tmp_path, mix):
    with pytest.raises(UsageError, match="_ms"):
        tracks_of(tmp_path / "a.csv", "path,start,end\nmix.wav,0,2000\nmix.wav,2000,4000")


def test_repeated_lines_that_differ_are_reported(tmp_path, mix):
    tracks_of(tmp_path / "a.csv", "path,sample\nmix.wav,0\nmix.wav,44100", notes := Notes())
    assert "differ in 'sample'" in "".join(notes)
