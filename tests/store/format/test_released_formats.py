"""What any release wrote must open whole in every later one. Fixtures are never made again.

Each folder of tests/fixtures is an OUT, made from the small collection below and one broken file,
with the predictions that its model gave.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mirdask
from mirdask.demo.collection import write_collection
from mirdask.learn.saved.saved_model import MODEL_FORMAT_VERSION
from mirdask.store.format.schema import FORMAT_VERSION
from tests.support.runs import cli, stored

FIXTURES = sorted((Path(__file__).parents[2] / "fixtures").glob("format-*"))
each_fixture = pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)


def test_the_current_formats_have_a_fixture():
    assert FIXTURES[-1].name == f"format-table{FORMAT_VERSION}-model{MODEL_FORMAT_VERSION}"


@each_fixture
def test_the_table_opens_whole(fixture):
    written = pd.read_parquet(fixture / "features").sort_values(
        ["track_id", "segment"], ignore_index=True
    )
    pd.testing.assert_frame_equal(mirdask.read_features(fixture)[written.columns], written)
    assert len(written) == 16 and len(mirdask.read_failures(fixture)) == 1
    assert json.loads(cli("status", fixture, "--json").stdout)["complete"]


@each_fixture
def test_the_model_gives_the_same_answers(fixture):
    expected = [
        json.loads(line) for line in (fixture / "predictions.jsonl").read_text().splitlines()
    ]
    predictions = mirdask.predict(fixture / "model.skops", fixture)
    for row, stated in zip(predictions.records(), expected, strict=True):
        assert row.pop("tags", None) == stated.pop("tags", None) and row == pytest.approx(stated)


@each_fixture
def test_a_run_resumes_and_every_column_still_means_the_same(fixture, tmp_path):
    out, music = shutil.copytree(fixture, tmp_path / "out"), tmp_path / "music"
    write_collection(music, artists=2, tracks=1, seconds=9)
    settings = json.loads((out / "run.json").read_text())["settings"]
    assert mirdask.extract(music, out, job=settings, scheduler="threads").tracks == 8
    for old, new in zip(stored(fixture), stored(out), strict=True):
        assert new["path"] != old["path"] and new["spans"] == old["spans"]
        numbers = {name: value for name, value in old.items() if isinstance(value, float)}
        assert {name: new[name] for name in numbers} == pytest.approx(numbers, rel=5e-3, abs=5e-3)
