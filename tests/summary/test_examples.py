"""The examples in the docstrings of the summarisers' base classes and of the errors run."""

import doctest

import pytest

import mirdask
from tests.support.audio import encode
from tests.support.signals import RATE, song


@pytest.mark.parametrize(
    "name", ["Summary", "SentenceSummary", "Song", "MirdaskError", "UsageError", "TrackError"]
)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    encode(tmp_path / "song.mp3", song(20), RATE, "libmp3lame", "mp3")
    text = getattr(mirdask, name).__doc__
    examples = doctest.DocTestParser().get_doctest(text, {"mirdask": mirdask}, name, None, 0)
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted and not results.failed
