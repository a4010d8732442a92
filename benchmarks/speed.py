"""Whole processes against the clock."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from statistics import mean, median

from benchmarks.costs import FEATURES, work_of
from benchmarks.material import ENCODINGS
from benchmarks.measure import MIRDASK, seconds_of, warm, work_log
from benchmarks.peers import PEERS
from mirdask.cluster.sandbox.child import keep_freed_memory


def peers(material):
    """Seconds for mfcc + osc + omsc with two workers, and how many times as long a peer takes."""
    names = [name for name in PEERS if find_spec(name)][: 1 if material.quick else None]
    yield ["Format", "Hours", "mirdask", *names]
    program = [sys.executable, "-m", "benchmarks.peers"]
    few = material.linked("warm", material.excerpts(30), 4)
    seconds_of(*MIRDASK, "extract", few, material.new_out())  # reads the libraries from disk
    for name in names:  # numba compiles on its first run, which is not held against librosa
        seconds_of(*program, name, few, 2)
    for extension in ENCODINGS:
        folder, hours = material.ten_hours(extension)
        flags, ours, theirs = ["--features", FEATURES, "--workers", 2], [], []
        for name in names:  # turn about, so that a busy machine slows both alike
            warm(folder)
            ours.append(seconds_of(*MIRDASK, "extract", folder, material.new_out(), *flags))
            theirs.append(seconds_of(*program, name, folder, 2))
        cells = (f"{seconds:.1f} ({seconds / median(ours):.2f}×)" for seconds in theirs)
        yield [extension.upper(), f"{hours:.1f}", f"{median(ours):.1f}", *cells]


def excerpts(material):
    """Seconds for the middle 30 s of songs of three to five minutes, against other ways."""
    checked = [] if material.quick else ["With --full-check"]
    yield ["Format", "Minutes a song", "Middle", "Whole tracks", *checked, "librosa"]
    program = [sys.executable, "-m", "benchmarks.peers", "librosa_middle"]
    seconds_of(*program, material.linked("warm", material.excerpts(30), 4), 2)
    for extension in ("mp3", "flac"):
        pairs = zip(material.songs(extension), material.seconds(), strict=True)
        songs, lengths = zip(*(pair for pair in pairs if 180 < pair[1] < 300), strict=True)
        folder = material.linked(f"long-{extension}", songs, 100 if material.quick else 200)
        warm(folder)

        def ours(*flags, folder=folder):
            command = [*MIRDASK, "extract", folder, material.new_out(), "--features", FEATURES]
            return seconds_of(*command, "--workers", 2, *flags)

        middle, others = [ours("--segments=middle")], [ours()]
        middle.append(ours("--segments=middle"))
        if checked:
            others.append(ours("--segments=middle", "--full-check"))
        others.append(seconds_of(*program, folder, 2))
        typical = median([*middle, ours("--segments=middle")])
        cells = (f"{seconds:.1f} ({seconds / typical:.2f}×)" for seconds in others)
        yield [extension.upper(), f"{mean(lengths) / 60:.1f}", f"{typical:.1f}", *cells]


def workers(material):
    """Two workers against one, from the first track's start to the last's end; three rounds."""
    yield ["Format", "mirdask", "A bare process pool"]
    for extension, copies in (("wav", 3), ("mp3", 2)):
        songs = material.songs(extension)
        folder = material.linked(f"songs-{extension}", songs, copies * len(songs))
        ratios = {partial(_on_dask, material): [], _in_a_pool: []}
        for seconds, own in list(ratios.items()) * 3:
            warm(folder)
            own.append(seconds(folder, 1) / seconds(folder, 2))
        cells = (
            f"{median(own):.2f}× ({min(own):.2f} to {max(own):.2f})" for own in ratios.values()
        )
        yield [extension.upper(), *cells]


def _on_dask(material, folder, number):
    log = work_log(folder, material.new_out(), features=FEATURES, workers=number)
    return log.ended.max() - log.began.min()


def _in_a_pool(folder, number):
    """The same work with no Dask and no table: what the machine's second core is worth."""
    paths, work = sorted(map(str, folder.rglob("*.*"))), work_of({"features": FEATURES})
    with ProcessPoolExecutor(number, initializer=keep_freed_memory) as pool:
        list(pool.map(work, paths[:number]))
        began = time.perf_counter()
        list(pool.map(work, paths))
        return time.perf_counter() - began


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
