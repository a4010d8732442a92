"""One track's work on one core, in this process."""

import time
from functools import partial

from benchmarks.material import ENCODINGS
from benchmarks.peers import floor_track
from mirdask.cluster.sandbox.child import keep_freed_memory
from mirdask.extraction.worker.file import process_file
from mirdask.extraction.worker.request import FileTask, WorkerRequest
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.job.file import load_job

FEATURES = "mfcc,osc,omsc"


def work_of(job):
    chosen = load_job(job)
    spec = TrackSpec(chosen.extraction).as_json()
    request = WorkerRequest("", spec, chosen.limits.model_dump_json(), chosen.limits.timeout)
    return partial(_process, request)


def _process(request, location):
    return process_file(FileTask(location, request))


def milliseconds(material, extension, functions, every=1):
    """For four minutes of audio. The functions take turns on each song, best of three."""
    keep_freed_memory()
    totals = [0.0] * len(functions)
    for song in material.songs(extension)[::every]:
        times = [[] for _ in functions]
        for own, function in list(zip(times, functions, strict=True)) * 3:
            began = time.perf_counter()
            function(str(song))
            own.append(time.perf_counter() - began)
        totals = [total + min(own) for total, own in zip(totals, times, strict=True)]
    return [total * 240_000 / sum(material.seconds()[::every]) for total in totals]


def floor(material):
    """Milliseconds for four minutes of mfcc + osc + omsc, against the floor."""
    yield ["Format", "Floor", "mirdask", "Ratio"]
    for extension in ENCODINGS:
        functions = [floor_track, work_of({"features": FEATURES})]
        least, ours = milliseconds(material, extension, functions, every=2)
        yield [extension.upper(), f"{least:.0f}", f"{ours:.0f}", f"{ours / least:.2f}×"]


def extras(material):
    """Milliseconds for four minutes of MP3, against the default features."""
    yield ["Work", "Milliseconds", "Ratio"]
    jobs = {"default features": None, "the genre job": "genre"}
    for method in ("average_similarity", "mmr", "lexrank", "lsa"):
        jobs[f"default, and a row for {method}"] = {"segments": ["full", method]}
    costs = milliseconds(material, "mp3", [work_of(job) for job in jobs.values()], every=5)
    for name, cost in zip(jobs, costs, strict=True):
        yield [name, f"{cost:.0f}", f"{cost / costs[0]:.2f}×"]
