"""python -m benchmarks SONGS… [--only NAME,NAME] prints every figure of docs/benchmarks.md."""

import argparse
import os
import platform
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads: one core means one core

from benchmarks import (
    catalogue,
    costs,
    duplicates,
    formats,
    memory,
    remote,
    scale,
    simulation,
    speed,
    training,
)
from benchmarks.material import Material

BENCHMARKS = {
    "peers": speed.peers,
    "excerpts": speed.excerpts,
    "s3": remote.latency,
    "workers": speed.workers,
    "start": speed.start,
    "floor": costs.floor,
    "extras": costs.extras,
    "long": memory.long_track,
    "growth": memory.growth,
    "files": scale.files,
    "listed": scale.listed,
    "manifest": scale.manifest,
    "mixed": scale.mixed,
    "ceiling": scale.ceiling,
    "training": training.large_table,
    "duplicates": duplicates.large_table,
    "formats": formats.closeness,
    "intervals": simulation.intervals,
    "confidence": simulation.confidence,
    "tempo_key": catalogue.tempo_key,
}
QUICK = ("peers", "excerpts")


def installed(name):
    try:
        return f"{name} {version(name)}"
    except PackageNotFoundError:
        return f"no {name}"


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("songs", nargs="+", type=Path, help="folders of full-length songs")
    parser.add_argument("--work", type=Path, default=Path("benchmarks/work"), help="needs 6 GB")
    parser.add_argument("--only", help=", ".join(BENCHMARKS))
    parser.add_argument("--annotated", type=Path, help="a CSV of tempi and keys, for tempo_key")
    parser.add_argument("--quick", action="store_true", help="the headline ratios, on less audio")
    arguments = parser.parse_args()
    arguments.only = arguments.only or ",".join(QUICK if arguments.quick else BENCHMARKS)
    if unknown := set(arguments.only.split(",")) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    material = Material(arguments.songs, arguments.work.resolve(), arguments.quick)
    libraries = ("mirdask", "numpy", "av", "dask", "librosa", "essentia", "sonara")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(", ".join(map(installed, libraries)))
    for name in arguments.only.split(","):
        print(f"\n## {name}: {BENCHMARKS[name].__doc__}\n", flush=True)
        given = arguments.annotated if name == "tempo_key" else material
        header, *rows = BENCHMARKS[name](given)
        for row in (header, ["---"] * len(header), *rows):
            print(f"| {' | '.join(map(str, row))} |", flush=True)


main()
