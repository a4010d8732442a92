"""Drawing one track."""

import os

import numpy as np

from mirdask.extraction.in_process import load_audio
from mirdask.features.analysis import Analysis
from mirdask.files.access import refuse_to_replace, write_bytes
from mirdask.job.file import load_job
from mirdask.messages import Notify
from mirdask.report.plot import draw_track, picture_format
from mirdask.summary import METHODS, method_class
from mirdask.summary.method import TimbreSummary
from mirdask.summary.song import Song
from mirdask.text import redact, storable


def plot_track(track: str, picture: str, seconds: float, notify: Notify) -> None:
    file_format = picture_format(picture)
    refuse_to_replace(track, picture)
    summarisers = [name for name in METHODS if issubclass(method_class(name), TimbreSummary)]
    job = load_job(None).extracting(segments={name: {"seconds": seconds} for name in summarisers})
    audio, title = load_audio(track, None, job), storable(os.path.basename(redact(track)))
    for warning in audio.findings.warnings:
        notify(f"{title}: {warning}.")
    song = Song(Analysis(audio.samples, job.extraction.analysis.grid))
    with np.errstate(all="ignore"):
        spans = {name: method.spans(song) for name, method in job.extraction.segments.items()}
        write_bytes(picture, draw_track(song, spans, title, file_format))
