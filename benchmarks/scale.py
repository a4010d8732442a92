"""Many tracks: time, the driver's memory, balance, and the most that one driver can feed."""

import json
import os
import subprocess
import time

import psutil

from benchmarks.costs import milliseconds, work_of
from benchmarks.measure import MIRDASK, peak_megabytes, probe, work_log
from tests.support.processes import Cluster

_HEADER = ["Tracks", "Listing s", "First rows, s later", "Total s", "ms a track", "Driver MB"]
_HEADER += ["Parts", "Rerun s"]
_TRIVIAL = "benchmarks.stand_ins:trivial"


def _row(material, number, **options):
    folder, out = material.linked("short", material.excerpts(2), number), material.new_out()
    run, again = (probe(folder, out, workers=2, **options) for _ in range(2))
    return [
        f"{number:,}",
        f"{run['listed']:.1f}",
        f"{run['first_rows'] - run['listed']:.1f}",
        f"{run['seconds']:.0f}",
        f"{1000 * run['seconds'] / number:.2f}",
        f"{run['driver_mb']:.0f}",
        len(list((out / "features").iterdir())),
        f"{again['seconds']:.1f}",
    ]


def files(material):
    """Two-second MP3s, with mfcc + osc. The driver's process also holds the scheduler."""
    return [_HEADER, *(_row(material, n, features="mfcc,osc") for n in (10_000, 100_000))]


def listed(material):
    """Real listing, scheduling and commits, with trivial work in place of each track's."""
    return [_HEADER, *(_row(material, n, function=_TRIVIAL) for n in (100_000, 1_000_000))]


def mixed(material):
    """Two three-hour MP3s among 600 of 30 s: each worker's idle time while tracks still waited."""
    yield ["Worker", "Tracks", "Busy s", "Idle s", "Longest wait s"]
    short, long = material.excerpts(30), material.long_track(3)
    tracks = [long if index in (40, 450) else short[index % len(short)] for index in range(602)]
    folder, out = material.linked("mixed", tracks, len(tracks)), material.new_out()
    log = work_log(folder, out, workers=2)
    last_start = log.began.max()
    for number, (_, own) in enumerate(log.sort_values("began").groupby("worker"), 1):
        waits = (own.began.shift(-1, fill_value=last_start) - own.ended).clip(lower=0)
        busy = (own.ended - own.began).sum()
        yield [number, len(own), f"{busy:.1f}", f"{waits.sum():.2f}", f"{waits.max():.2f}"]


def ceiling(material):
    """Trivial work on a remote cluster, in partitions of eight as with four-minute MP3s."""
    number = 100_000
    (track_ms,) = milliseconds(material, "mp3", [work_of(None)], every=5)
    folder, logs = material.linked("short", material.excerpts(2), number), material.work / "cluster"
    logs.mkdir(exist_ok=True)
    (logs / "scheduler.json").unlink(missing_ok=True)
    with Cluster(logs) as cluster:
        cluster.add_workers(threads=32)
        options = {"scheduler": cluster.address, "function": _TRIVIAL, "partition": 8}
        run = probe(folder, material.new_out(), **options)
        scheduler = sum(psutil.Process(cluster.scheduler.pid).cpu_times()[:2])
        scheduler_mb = peak_megabytes(cluster.scheduler.pid)
    rate = number / max(run["cpu_seconds"], scheduler)
    yield ["Figure", "Value"]
    yield ["Tracks a CPU second of the driver", f"{number / run['cpu_seconds']:,.0f}"]
    yield ["Tracks a CPU second of the scheduler", f"{number / scheduler:,.0f}"]
    yield ["Peak MB of the driver and the scheduler", f"{run['driver_mb']:.0f}, {scheduler_mb:.0f}"]
    yield ["A four-minute MP3 with the default features, ms", f"{track_ms:.0f}"]
    yield ["Projected: workers that one run can feed", f"{rate * track_ms / 1000:,.0f}"]
    yield ["Projected: core hours for 100 million tracks", f"{1e8 * track_ms / 3.6e6:,.0f}"]
    yield ["Projected: hours for those at the ceiling", f"{1e8 / rate / 3600:.1f}"]


def manifest(material):
    """`mirdask scan` of a manifest of ids, with every file there, in folders of a thousand."""
    yield ["Lines", "Seconds", "µs a line", "Peak MB"]
    for number in (250_000, 500_000, 1_000_000):
        folder = material.new_out()
        for shard in range(number // 1_000):
            (folder / f"{shard:03}").mkdir(parents=True)
            (first := folder / f"{shard:03}/{shard:03}000.mp3").touch()
            for at in range(1, 1_000):
                os.link(first, folder / f"{shard:03}/{shard:03}{at:03}.mp3")
        lines = (f"{at},genre {at % 16},artist {at % 9_973}\n" for at in range(number))
        (folder / "tracks.csv").write_text("track_id,genre,artist\n" + "".join(lines))
        began = time.perf_counter()
        process = subprocess.Popen(
            [*MIRDASK, "scan", folder / "tracks.csv", "--json"], stdout=subprocess.PIPE
        )
        assert json.load(process.stdout)["tracks"] == number
        peak, seconds = os.wait4(process.pid, 0)[2].ru_maxrss / 1024, time.perf_counter() - began
        yield [f"{number:,}", f"{seconds:.0f}", f"{1e6 * seconds / number:.0f}", f"{peak:.0f}"]
