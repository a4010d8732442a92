"""Two drivers on one OUT, and readers beside a writer."""

import itertools
import shutil
import signal
import threading

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mirdask
from mirdask.api.query import run_query
from mirdask.store.backend.folder import LocalFolder, open_folder
from mirdask.store.format.parts import ledger_of, new_part
from mirdask.store.reader import Tables
from tests.support import faults
from tests.support.audio import write_wav
from tests.support.runs import Notes, contents, extract, start, stored, wait_for
from tests.support.shuffling import READERS, reshuffle
from tests.support.signals import song

pytestmark = pytest.mark.slow


def test_a_driver_whose_out_was_removed_stops(slow_music, out):
    music, rows = slow_music
    first = start([*faults.PROGRAM, music, out, '{"scheduler": "synchronous"}'])
    wait_for(lambda: any(out.glob("features/*")) and not any(out.glob("state/journal*")))
    first.send_signal(signal.SIGSTOP)
    try:
        shutil.rmtree(out)
        extract(music, out)
        before = contents(out)
    finally:
        first.send_signal(signal.SIGCONT)
    assert "lost its lock" in first.communicate()[1]
    assert contents(out) == before and stored(out) == rows


@pytest.mark.parametrize("where", ["another part", "the same part"])
@pytest.mark.parametrize("with_ledger", [True, False])
@pytest.mark.parametrize("table", ["features", "failures"])
def test_doubled_rows_are_mended_without_decoding(music, out, table, where, with_ledger):
    options = {"segments": {"full": {}, "begin": {"seconds": 0.5}}}
    (music / "rock/bad.wav").write_text("not audio")
    extract(music, out, **options)
    before = stored(out), stored(out, "failures")
    part = f"{table}/{next((out / table).iterdir()).name}"
    other = new_part(table)
    for name, copy in [(part, other), (ledger_of(part), ledger_of(other))][: 1 + with_ledger]:
        if where == "another part":
            shutil.copy(out / name, out / copy)
        else:
            pq.write_table(pa.concat_tables([pq.read_table(out / name)] * 2), out / name)
    assert extract(music, out, observer=(notes := Notes()), **options).processed == 0
    assert (stored(out), stored(out, "failures")) == before and "twice" in notes


def test_of_two_copies_that_of_todays_file_stays(music, out, tmp_path):
    extract(music, tmp_path / "earlier")
    write_wav(music / "rock/a.wav", song(2))
    extract(music, out)
    before = stored(out)
    shutil.copytree(tmp_path / "earlier", out, dirs_exist_ok=True)
    assert extract(music, out).processed == 0
    assert stored(out) == before


def test_parts_of_other_settings_are_named(music, out, tmp_path):
    extract(music, out)
    extract(music, tmp_path / "other", features={"mfcc": {"mel_bands": 30}})
    shutil.copytree(tmp_path / "other/features", out / "features", dirs_exist_ok=True)
    for action in (lambda: extract(music, out), lambda: mirdask.read_features(out)):
        with pytest.raises(mirdask.MirdaskError, match="other settings"):
            action()


@pytest.mark.parametrize("reader", READERS)
def test_a_whole_change_between_any_two_steps_of_a_reader(music, out, monkeypatch, reader):
    extract(music, out)
    writer = open_folder(out)
    reshuffle(writer, 1)
    for step in itertools.count():
        calls = itertools.count()

        def interrupted(real, step=step, calls=calls):
            def call(self, *arguments):
                if self is not writer and next(calls) == step:
                    reshuffle(writer, step)
                return real(self, *arguments)

            return call

        with monkeypatch.context() as patch:
            for name in ("open", "files"):
                patch.setattr(LocalFolder, name, interrupted(getattr(LocalFolder, name)))
            assert READERS[reader](out) == 6, step
        if next(calls) <= step:
            break
    assert step > 10


def test_readers_between_any_two_steps_of_a_change(music, out, monkeypatch):
    extract(music, out)
    writer, counts = open_folder(out), []
    writer.check_lock = lambda: counts.extend(read(out) for read in READERS.values())
    for turn in range(2):
        reshuffle(writer, turn)
    assert len(counts) > 100 and set(counts) == {6}


def test_readers_beside_a_busy_writer(music, out):
    extract(music, out)
    done, turns = threading.Event(), itertools.count()

    def churn():
        while not done.wait(0.01):
            reshuffle(open_folder(out), next(turns))

    (thread := threading.Thread(target=churn)).start()
    try:
        counts = {read(out) for _ in range(15) for read in READERS.values()}
    finally:
        done.set()
        thread.join()
    assert counts == {6} and next(turns) > 3


@pytest.mark.boundary
def test_a_lazy_frame_and_a_query_outlive_the_parts_that_they_began_with(music, out):
    extract(music, out)
    reshuffle(open_folder(out), 1)
    eager, lazy = mirdask.read_features(out), mirdask.read_features(out, lazy=True)
    with run_query(out, "select track_id from features order by 1") as (_, rows):
        reshuffle(open_folder(out), 0)
        assert [row[0] for row in rows] == list(eager.track_id)
    assert lazy.compute().sort_values("track_id", ignore_index=True).equals(eager)
    assert Tables(out).counts().tracks == 6
