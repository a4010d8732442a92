"""A table that a release made from a user's code must accept the same code in every later one.

A digest includes the names of mirdask's classes that the code uses, so renaming a public class
would make every such table say that the code has changed. Release 0.1.0 extracted the fixture
from the small collection below. Like the other fixtures, it is never made again.
"""

import json
import shutil
import sys
from pathlib import Path

import pytest

import mirdask
from mirdask import MirdaskError
from mirdask.demo.collection import write_collection
from tests.support.runs import contents, extract, stored

FIXTURE = Path(__file__).parents[1] / "fixtures/user-code"
CHOICES = {
    "features": "mine.py:level,mine.py:Centroid",
    "segments": "mine.py:Late,mine.py:Backwards",
}


@pytest.fixture(scope="module")
def same_music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("same_music")
    write_collection(folder, artists=1, tracks=1, seconds=9)
    return folder


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A copy of the fixture, as the working directory."""
    folder = shutil.copytree(FIXTURE, tmp_path / "project")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))  # loading a file adds its folder
    return folder


def stored_digests(out):
    settings = json.loads((out / "run.json").read_text())["settings"]
    tables = settings["features"] | settings["segments"]
    return {name: table["digest"] for name, table in tables.items()}


def test_the_same_code_resumes_the_table(same_music, project):
    music = shutil.copytree(same_music, project / "music")
    write_collection(music, artists=2, tracks=1, seconds=9)
    assert extract(music, project / "out", **CHOICES).tracks == 8
    assert stored_digests(project / "out") == stored_digests(FIXTURE / "out")
    rows = {(row["track_id"], row["segment"]): row for row in stored(project / "out")}
    assert len(rows) == 16
    for old in stored(FIXTURE / "out"):
        new = rows[old["track_id"], old["segment"]]
        assert (new["spans"], new["centroid_register"]) == (old["spans"], old["centroid_register"])
        for name in ("level_rms", "level_peak", "centroid_hertz"):
            assert new[name] == pytest.approx(old[name], rel=5e-3)


@pytest.mark.parametrize(
    ("before", "after", "changed"),
    [
        ("GAIN = 2", "GAIN = 3", "features.level"),
        ("hop=1024", "hop=512", "features.centroid"),
        ("* 3 // 4", "* 1 // 4", "segments.late"),
        ("reversed(", "sorted(", "segments.backwards"),
    ],
)
def test_changed_code_is_refused(same_music, project, before, after, changed):
    code = project / "mine.py"
    code.write_text(code.read_text().replace(before, after))
    rows = contents(project / "out/features")
    with pytest.raises(MirdaskError, match=f"the code of {changed} has changed") as raised:
        extract(same_music, project / "out", **CHOICES)
    assert str(raised.value).count("has changed") == 1
    assert contents(project / "out/features") == rows


def test_a_renamed_public_class_would_be_noticed(same_music, project):
    mirdask.Spectra.__qualname__ = "Spectrum"
    try:
        with pytest.raises(MirdaskError, match=r"the code of features\.centroid has changed"):
            extract(same_music, project / "out", **CHOICES)
    finally:
        mirdask.Spectra.__qualname__ = "Spectra"
