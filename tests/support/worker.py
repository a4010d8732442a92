"""Calling the child process's work on one file directly."""

from mirdask.audio.limits import Limits
from mirdask.extraction.worker.file import process_file
from mirdask.extraction.worker.request import FileTask, WorkerRequest
from mirdask.extraction.worker.track_spec import TrackSpec


def outcomes_of(path, settings, limits=None, excerpts=(None,), track_ids=(), **spec):
    limits = limits or Limits()
    spec_json = TrackSpec(settings, **spec).as_json()
    request = WorkerRequest("", spec_json, limits.model_dump_json(), limits.timeout)
    return process_file(FileTask(str(path), request, excerpts, track_ids))
