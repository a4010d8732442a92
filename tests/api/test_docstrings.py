import doctest
import inspect
import re
import shutil

import pytest

import mirdask
from mirdask.api.train import TrainOptions
from tests.support.audio import encode
from tests.support.signals import RATE, song

NAMES = [name for name in mirdask.__all__ if name.islower()] + ["FeatureTransformer"]


@pytest.mark.parametrize("name", NAMES)
def test_each_parameter_is_explained(name):
    public = getattr(mirdask, name)
    section = inspect.getdoc(public).partition("Parameters\n")[2].partition("\n\n")[0]
    listed = re.findall(r"\w+", " ".join(re.findall(r"^[\w*][^:\n]*", section, re.MULTILINE)))
    wanted = set(inspect.signature(public).parameters)
    if name == "evaluate":
        wanted = {"table", *TrainOptions.__annotations__} - {"audio"}
    assert set(listed) == wanted


@pytest.mark.slow
def test_the_examples_run(collection, trained, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(collection, "music")
    shutil.copytree(trained, "out")
    encode(tmp_path / "song.mp3", song(20), RATE, "libmp3lame", "mp3")
    for name in NAMES:
        text = inspect.getdoc(getattr(mirdask, name))
        examples = doctest.DocTestParser().get_doctest(text, {"mirdask": mirdask}, name, None, 0)
        results = doctest.DocTestRunner().run(examples)
        assert results.attempted and not results.failed, name
