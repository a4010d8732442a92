"""The `plot` command: drawing one track."""

import os

import numpy as np

from mirdask.extraction.in_process import load_song, spans_by_segment
from mirdask.files.access import refuse_to_replace, write_bytes
from mirdask.job.file import load_job
from mirdask.messages import Notify
from mirdask.report.plot import draw_track, picture_format
from mirdask.summary import METHODS, method_class
from mirdask.summary.method import TimbreSummary
from mirdask.text import redact, storable


def plot_track(track: str, picture: str, seconds: float, notify: Notify) -> None:
    """Write a picture of a track, with the `seconds` that each summariser would choose."""
    file_format = picture_format(picture)
    refuse_to_replace(track, picture)
    summarisers = [name for name in METHODS if issubclass(method_class(name), TimbreSummary)]
    job = load_job(None).with_extraction(
        segments={name: {"seconds": seconds} for name in summarisers}
    )
    title = storable(os.path.basename(redact(track)))
    song = load_song(track, None, job, title, notify)
    spans = spans_by_segment(song, job)
    with np.errstate(all="ignore"):
        write_bytes(picture, draw_track(song, spans, title, file_format))
