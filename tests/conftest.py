import os

# Tests run side by side, and idle BLAS threads would spin on each other's cores.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import mirdask
from mirdask.demo.collection import write_collection
from tests.support.audio import write_wav
from tests.support.runs import extract, stored
from tests.support.signals import song

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# No test may reach a scheduler, a proxy or a cloud account that this machine is set up for.
for name in list(os.environ):
    if name.upper().startswith(("DASK_", "AWS_", "FSSPEC_")) or name.lower().endswith("_proxy"):
        del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


def path_from(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable]).resolve(strict=True)


@pytest.fixture(scope="session")
def emotify():
    """200 excerpts of the Emotify set, in one folder a genre."""
    return path_from("MIRDASK_TEST_MUSIC")


@pytest.fixture(scope="session")
def awkward():
    """A CSV file of odd audio files and their outcomes, beside a folder of the same name."""
    return path_from("MIRDASK_TEST_AWKWARD")


@pytest.fixture(scope="session")
def collection(tmp_path_factory):
    """24 tagged tracks of 9 s: four styles, three artists each. Tests must not change it."""
    folder = tmp_path_factory.mktemp("collection")
    write_collection(folder, artists=3, tracks=2, seconds=9)
    return folder


@pytest.fixture(scope="session")
def trained(collection, tmp_path_factory):
    """The collection's OUT after `extract` and `train`, with one failure. Not to be changed."""
    base = tmp_path_factory.mktemp("trained")
    music = shutil.copytree(collection, base / "music")
    (music / "rock/broken.mp3").write_text("<html>404</html>")
    mirdask.extract(music, base / "out", scheduler="synchronous")
    mirdask.train(base / "out", folds=3)
    return base / "out"


@pytest.fixture
def music(tmp_path):
    """Six short tracks in two genres, to change at will."""
    for seed, name in enumerate(["jazz/a", "jazz/b", "jazz/c", "rock/a", "rock/b", "rock/c"]):
        write_wav(tmp_path / "music" / f"{name}.wav", song(1, seed=seed))
    return tmp_path / "music"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="session")
def slow_music(tmp_path_factory):
    """Tracks that the faulty decoder takes long enough over to be disturbed, and their rows."""
    base = tmp_path_factory.mktemp("slow")
    for seed in range(28):
        write_wav(base / f"music/genre{seed % 2}/slow{seed}.wav", song(0.5, seed=seed))
    extract(base / "music", base / "out")
    return base / "music", stored(base / "out")
