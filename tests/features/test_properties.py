import math

import numpy as np
import pytest
import scipy.fft
from hypothesis import given, settings
from hypothesis import strategies as st

from mirdask import TrackError, compute_features
from mirdask.features import FAMILIES, family_class
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.family import compute_families
from tests.support.signals import RATE, song

ALL = {name: family_class(name)() for name in FAMILIES if name != "embedding"}


@st.composite
def signals(draw):
    """Runs of any finite values, each repeated for any length."""
    values = st.lists(st.floats(width=32, allow_nan=False, allow_infinity=False), min_size=1)
    runs = draw(st.lists(st.tuples(values, st.integers(1, 120_000)), min_size=1, max_size=3))
    return np.concatenate([np.resize(np.array(run, np.float32), length) for run, length in runs])


@settings(max_examples=60)
@given(signals(), st.sampled_from(["full", "mmr", "lexrank", "lsa", "average_similarity"]))
def test_any_finite_signal_gives_finite_values_or_nulls(signal, method):
    job = {"segments": {method: {} if method == "full" else {"seconds": 3}}}
    try:
        values = compute_features(signal, RATE, features=list(ALL), job=job)
    except TrackError as error:
        assert error.reason in ("silent", "too_short")
    else:
        numbers = [one for one in values.values() if not isinstance(one, str | bytes | None)]
        assert all(map(math.isfinite, numbers))


@settings(max_examples=12)
@given(st.integers(2_000, 400_000), st.integers(0, 3))
def test_the_block_size_never_changes_a_result(block_samples, seed):
    signal = song(9, seed=seed)
    spectral = {name: family for name, family in ALL.items() if not family.meters()}
    usual = compute_families(Analysis(signal, Grid()), spectral).numbers
    blocked = compute_families(Analysis(signal, Grid(), block_samples), spectral).numbers
    np.testing.assert_allclose(blocked, usual, rtol=2e-4, atol=1e-4)


def test_a_family_gives_the_same_values_alone_and_among_others():
    together = compute_features(song(9), RATE, features=list(ALL))
    for name in ALL:
        assert compute_features(song(9), RATE, features=name).items() <= together.items()


def test_the_families_have_their_documented_widths():
    widths = {name: len(set(family.columns(Grid()))) for name, family in ALL.items()}
    assert list(widths.values()) == [
        1,
        2,
        7,
        40,
        32,
        32,
        22,
        22,
        52,
        32,
        308,
        231,
        66,
        102,
        91,
        5,
        2,
        0,
    ]


def test_a_short_track_keeps_the_families_that_fit(caplog):
    values = compute_features(song(3), RATE)
    assert {name.split("_")[0] for name, value in values.items() if value is None} == {
        "omsc",
        "cmm",
    }
    assert "omsc is null: it needs 5.96 s" in caplog.text
    with pytest.raises(TrackError) as raised:
        compute_features(song(3), RATE, features="cmm")
    assert raised.value.reason == "too_short"


@pytest.mark.parametrize(
    ("names", "seconds_rate"), [("mfcc,osc,omsc,msa", RATE), ("cmm,cmrare", 16_000)]
)
def test_families_share_their_spectra(names, seconds_rate, monkeypatch):
    transformed, rfft = [], scipy.fft.rfft

    def counting(rows, *arguments, **options):
        transformed.append(len(rows) if rows.ndim == 2 else 0)
        return rfft(rows, *arguments, **options)

    monkeypatch.setattr(scipy.fft, "rfft", counting)
    compute_features(song(10), RATE, features=names)
    assert sum(transformed) == (10 * seconds_rate - 512) // 256 + 1
