"""The manual's example and the shipped job."""

import json
import shlex
import shutil
import tomllib

import pytest

from mirdask.features.analysis import Grid
from mirdask.job.file import load_job
from tests.support.audio import encode
from tests.support.runs import ROOT, cli, stored
from tests.support.signals import RATE, song
from tests.test_docs import BLOCK

pytest.importorskip("torch")
pytest.importorskip("transformers")


def test_the_example_runs(collection, tmp_path):
    for genre in ("funk", "rock"):
        shutil.copytree(collection / genre, tmp_path / "music" / genre)
    encode(tmp_path / "song.mp3", song(5), RATE, "libmp3lame", "mp3")
    (_, title, job), (_, _, commands) = BLOCK.findall((ROOT / "docs/embeddings.md").read_text())
    family = load_job(tomllib.loads(job)).extraction.features["embedding"].resolved()
    pinned = "".join(f"{key} = {json.dumps(value)}\n" for key, value in family)
    own = job[job.index("model =") : job.index("[train]")]
    (tmp_path / title).write_text(job.replace(own, pinned))
    done = [cli(*shlex.split(line)[1:], cwd=tmp_path) for line in commands.splitlines()]
    rows = stored(tmp_path / "out")
    names = [name for name in rows[0] if name.startswith("embedding_")]
    assert (names[0], names[-1]) == ("embedding_l2_mean_0", "embedding_l4_mean_383")
    assert len({row[names[0]] for row in rows}) == 12
    assert "funk" in done[-1].stdout or "rock" in done[-1].stdout


def test_genre_neural_is_genre_with_every_layer_of_a_pinned_model():
    families = dict(load_job("genre-neural").extraction.features)
    family = families.pop("embedding")
    assert families == load_job("genre").extraction.features
    assert len(family.resolved().columns(Grid())) == 7_168
    assert family.resolved().revision == family.revision
