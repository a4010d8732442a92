import json
import shutil
import signal
from dataclasses import replace

import pytest

import mirdask
from mirdask import UsageError
from mirdask.extraction.dispatch import loop
from mirdask.store.backend.folder import open_folder
from mirdask.store.backend.lock import writer_lock
from mirdask.store.reader import Tables
from tests.support.audio import write_wav
from tests.support.runs import COMMAND, Notes, cli, contents, extract, start, wait_for
from tests.support.signals import song

pytestmark = pytest.mark.slow

LOCAL = {"scheduler": "synchronous"}


class Watcher(Notes):
    """Knows how many tracks the run works on, and presses Ctrl-C once `most` are done."""

    total = 0

    def __init__(self, most=None):
        self.most = most

    def progress(self, done, total):
        self.total = total
        if self.most and done >= self.most:
            raise KeyboardInterrupt


@pytest.fixture(scope="module")
def model(trained):
    return mirdask.load_model(trained)


@pytest.fixture
def songs(collection, tmp_path):
    folder = shutil.copytree(collection / "funk", tmp_path / "songs")
    (folder / "broken.mp3").write_text("<html>")
    return folder


@pytest.fixture
def partial(model, songs, tmp_path, monkeypatch):
    """The work of a run that was interrupted as it ended."""
    monkeypatch.setattr(loop, "COMMIT_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt, match="Run the same command"):
        mirdask.predict(model, songs, partial=tmp_path / "work", observer=Watcher(7), **LOCAL)
    return tmp_path / "work"


def alike(predictions):
    return [pytest.approx(tuple(one)) for one in predictions]


def test_only_what_changed_is_done_again(model, songs, partial):
    changed, gone, moved, *_ = sorted(songs.glob("band*"))
    write_wav(changed, song(9, seed=1))
    write_wav(songs / "short.wav", song(0.01))
    gone.unlink()
    moved.rename(songs / f"moved{moved.suffix}")
    (partial / "notes.txt").write_text("mine")
    resumed = mirdask.predict(model, songs, partial=partial, observer=(seen := Watcher()), **LOCAL)
    assert resumed == alike(mirdask.predict(model, songs, **LOCAL))
    assert seen.total == 2 and "Resuming: 5 of 7" in seen
    assert [path.name for path in partial.iterdir()] == ["notes.txt"]


def test_other_settings_start_anew(model, songs, partial):
    analysis = model.settings.analysis.model_copy(update={"sample_rate": 16_000})
    other = replace(model, settings=replace(model.settings, analysis=analysis))
    resumed = mirdask.predict(other, songs, partial=partial, observer=(seen := Watcher()), **LOCAL)
    assert resumed == alike(mirdask.predict(other, songs, **LOCAL))
    assert seen.total == 7 and "sample_rate is 16000" in seen and not partial.exists()


def test_a_table_of_the_users_is_not_taken_for_unfinished_work(model, music, out):
    extract(music, out)
    before = contents(out)
    with pytest.raises(UsageError, match="a table of its own"):
        mirdask.predict(model, music, partial=out, **LOCAL)
    assert contents(out) == before


def test_one_track_needs_no_folder(model, songs, tmp_path):
    (tmp_path / "file").write_text("")
    track = next(songs.glob("band*"))
    assert mirdask.predict(model, track, partial=tmp_path / "file/work")[0].label


@pytest.mark.parametrize("to_file", [True, False], ids=["output", "stdout"])
def test_a_killed_command_resumes_and_cleans_up(to_file, model, trained, collection, tmp_path):
    output, cache = tmp_path / "labels.jsonl", {"XDG_CACHE_HOME": tmp_path / "cache"}
    arguments = ["predict", trained, collection, "--json", "--scheduler", "synchronous"]
    arguments += ["--output", output] * to_file
    process = start([*COMMAND, *arguments], **cache)
    part = wait_for(lambda: next(tmp_path.glob("**/*.partial/features/*.parquet"), None))
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL and not output.exists()
    kept = Tables(part.parents[1]).counts().tracks
    if not to_file:
        with writer_lock(open_folder(part.parents[1])):
            assert "cannot be resumed" in cli(*arguments, **cache).stderr
    done = cli(*arguments, **cache)
    assert f"Resuming: {kept} of 24" in done.stderr
    lines = (output.read_text() if to_file else done.stdout).splitlines()
    expected = mirdask.predict(model, collection, **LOCAL)
    assert [tuple(json.loads(line).values()) for line in lines] == alike(expected)
    assert list(contents(tmp_path)) == [output] * to_file and not part.parents[1].exists()
