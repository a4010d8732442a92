"""The ids of excerpts."""

import pytest

from mirdask.corpus.track import Track, split_excerpt


@pytest.mark.parametrize(
    ("start", "stop", "suffix"),
    [(None, None, ""), (30.0, 59.5, "#t=30,59.5"), (0.0, 10.0, "#t=0,10"), (2.5, None, "#t=2.5")],
)
def test_an_excerpts_id_splits_into_the_file_and_the_suffix(start, stop, suffix):
    track = Track("a#t=1/mix.wav", "/a#t=1/mix.wav", None, 0, start=start, stop=stop)
    assert track.excerpt_suffix == suffix
    assert split_excerpt(track.track_id + suffix) == ("a#t=1/mix.wav", suffix)
