"""What all engines have in common."""

import pytest

from mirdask.cluster.engine import LocalEngine
from mirdask.errors import MirdaskError


def test_the_tenth_lost_worker_of_one_piece_of_work_ends_the_run():
    engine = LocalEngine(1)
    for work in ["first", "second"] * 9:
        engine.allow_retry(work)
    with pytest.raises(MirdaskError, match="Workers keep dying"):
        engine.allow_retry("first")
