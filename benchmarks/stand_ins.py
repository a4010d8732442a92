"""What workers run in place of the usual work on a track."""

import os
import random
import time
from array import array

from mirdask.store.format.outcomes import Extracted, SegmentValues

_VALUES = array("f", (random.gauss(0, 1) for _ in range(100_000)))
_DEFAULT_COLUMNS = 126


def trivial(task):
    """No decoding: a row of the usual width, with values that hardly compress."""
    start = random.randrange(len(_VALUES) - _DEFAULT_COLUMNS)
    values = _VALUES[start : start + _DEFAULT_COLUMNS].tobytes()
    return Extracted(
        240.0, 44_100, 2, "artist", None, [SegmentValues("full", [(0, 240)], values, [])]
    )


def timed(task):
    """The real work, with who did it and when in the row's artist column."""
    from mirdask.extraction.worker.file import process_file

    began = time.time()
    (outcome,) = process_file(task)
    return outcome._replace(artist_tag=f"{os.getpid()} {began} {time.time()}")
