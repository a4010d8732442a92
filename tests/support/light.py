"""A track's work that starts at once, for tests that run the driver very many times."""

import os
from array import array

from mirdask.store.format.outcomes import Extracted, SegmentValues


def by_size(task):
    values = array("f", [os.path.getsize(task.location)] * 40).tobytes()
    return Extracted(1.0, 8_000, 1, None, None, [SegmentValues("full", [(0, 1)], values, [])])
