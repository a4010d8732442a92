"""Whole processes against the clock."""

import sys
from importlib.util import find_spec
from statistics import median

from benchmarks.material import ENCODINGS
from benchmarks.measure import MIRDASK, seconds_of, warm, work_log
from benchmarks.peers import PEERS

FEATURES = "mfcc,osc,omsc"


def peers(material):
    """Seconds for mfcc + osc + omsc with two workers, and how many times as long a peer takes."""
    names = [name for name in PEERS if find_spec(name)]
    yield ["Format", "Hours", "mirdask", *names]
    program = [sys.executable, "-m", "benchmarks.peers"]
    for name in names:  # numba compiles on its first run, which is not held against librosa
        seconds_of(*program, name, material.linked("warm", material.excerpts(30), 4), 2)
    for extension in ENCODINGS:
        folder, hours = material.ten_hours(extension)
        flags, ours, theirs = ["--features", FEATURES, "--workers", 2], [], []
        for name in names:  # turn about, so that a busy machine slows both alike
            warm(folder)
            ours.append(seconds_of(*MIRDASK, "extract", folder, material.new_out(), *flags))
            theirs.append(seconds_of(*program, name, folder, 2))
        cells = (f"{seconds:.1f} ({seconds / median(ours):.2f}×)" for seconds in theirs)
        yield [extension.upper(), f"{hours:.1f}", f"{median(ours):.1f}", *cells]


def workers(material):
    """Two workers against one, from the first track's start to the last's end; five rounds."""
    yield ["Format", "Median", "Range"]
    for extension, copies in (("wav", 2), ("mp3", 1)):
        songs = material.songs(extension)
        folder = material.linked(f"songs-{extension}", songs, copies * len(songs))
        ratios = [
            _working_seconds(material, folder, 1) / _working_seconds(material, folder, 2)
            for _ in range(5)
        ]
        yield [
            extension.upper(),
            f"{median(ratios):.2f}×",
            f"{min(ratios):.2f} to {max(ratios):.2f}",
        ]


def _working_seconds(material, folder, number):
    warm(folder)
    log = work_log(folder, material.new_out(), features=FEATURES, workers=number)
    return log.ended.max() - log.began.min()


def start(material):
    """Seconds for short commands, the median of seven."""
    yield ["Command", "Seconds"]
    song, times = material.typical_song(), {}
    for _ in range(7):
        out = material.new_out()
        for name, command in (
            ("python with nothing to do", [sys.executable, "-c", ""]),
            ("mirdask --help", [*MIRDASK, "--help"]),
            ("extract of one four-minute MP3", [*MIRDASK, "extract", song, out]),
            ("the same again, with nothing to do", [*MIRDASK, "extract", song, out]),
        ):
            times.setdefault(name, []).append(seconds_of(*command))
    yield from ([name, f"{median(seconds):.2f}"] for name, seconds in times.items())
