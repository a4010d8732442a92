"""What `help` says of the classes that users derive from or are given."""

import doctest
import inspect
import pydoc
import re

import pytest

import mirdask


def rendered(name):
    return pydoc.render_doc(getattr(mirdask, name), renderer=pydoc.plaintext)


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("Family", ["columns", "compute", "needs", "other_columns"]),
        ("Summary", ["choose", "spans"]),
        ("SentenceSummary", ["rank", "choose"]),
        ("Grid", ["frequencies", "reframed"]),
    ],
)
def test_help_shows_mirdasks_methods_and_not_pydantics(name, methods):
    text = rendered(name)
    assert all(f"{method}(self" in text for method in methods)
    assert not re.findall(r"model_dump|model_config|__pydantic|inherited from pydantic", text)
    assert len(text.splitlines()) < 200


def test_help_explains_every_attribute_of_a_family():
    for name in dir(mirdask.Family):
        attribute = getattr(mirdask.Family, name)
        if callable(attribute):
            assert attribute.__doc__.splitlines()[0] in rendered("Family")
        else:
            assert f"{name} : " in rendered("Family")


def test_pydantics_methods_still_work():
    grid = mirdask.Grid().model_copy(update={"hop": 128})
    assert mirdask.Grid.model_validate(grid.model_dump()).hop == 128


@pytest.mark.parametrize("name", ["Analysis", "Family", "Grid", "Spectra", "Values"])
def test_the_examples_run(name):
    text = inspect.getdoc(getattr(mirdask, name))
    names = {"mirdask": mirdask, "__name__": "__main__"}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    results = doctest.DocTestRunner().run(examples)
    assert results.attempted and not results.failed
