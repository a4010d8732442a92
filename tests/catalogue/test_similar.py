import numpy as np
import pytest

import mirdask


@pytest.fixture(scope="module")
def track_id(trained):
    return mirdask.read_features(trained, columns=["track_id"]).track_id[0]


@pytest.mark.parametrize("count", [-1, 0, 2.5, 3.0, "3", None, True])
def test_a_count_must_be_a_positive_integer(trained, track_id, count):
    with pytest.raises(mirdask.UsageError) as refusal:
        mirdask.similar(trained, track_id, count=count)
    assert f"The count {count!r} is not" in str(refusal.value)
    assert "Give an integer of 1 or more" in str(refusal.value)


@pytest.mark.parametrize(("count", "expected"), [(1, 1), (np.int64(3), 3), (10**30, 23)])
def test_a_count_takes_the_nearest_other_tracks(trained, track_id, count, expected):
    others = mirdask.similar(trained, track_id, count=100)
    assert len(others) == 23
    assert mirdask.similar(trained, track_id, count=count) == others[:expected]
