"""The exit waits for the threads in which Arrow reads a remote table through Python."""

import gc
import subprocess
import sys
import threading
from uuid import uuid4

import pytest
from fsspec.implementations.memory import MemoryFile

import mirdask
from mirdask.store.backend import arrow_shutdown
from tests.support.runs import environment, extract, wait_for

PROLOGUE = """
import atexit, gc, io, threading, time
atexit.register(lambda: print(len(arrow_shutdown._loans), "held"))  # runs last
from mirdask.store.backend import arrow_shutdown
"""


def printed_by(script):
    command = [sys.executable, "-c", PROLOGUE + script]
    done = subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("taken", ["", ".read(2)"], ids=["file", "bytes"])
def test_the_exit_waits_for_a_thread_that_holds_a_file_or_its_bytes(taken):
    script = f"""
def hold(thing):
    time.sleep(0.5)
    print("let go")
things = [arrow_shutdown.LentFile(io.BytesIO(b"abc")){taken}]
threading.Thread(target=hold, args=[things.pop()], daemon=True).start()
"""
    assert printed_by(script) == "let go\n0 held\n"


def test_the_exit_gives_up_on_a_file_that_is_never_let_go():
    assert printed_by("kept = arrow_shutdown.LentFile(io.BytesIO())") == "1 held\n"


def test_frozen_garbage_does_not_hold_up_the_exit():
    script = """
cycle = [arrow_shutdown.LentFile(io.BytesIO())]
cycle.append(cycle)
gc.freeze()
del cycle
"""
    assert printed_by(script) == "0 held\n"


@pytest.mark.parametrize(
    "read",
    [mirdask.read_features, lambda out: mirdask.query(out, "select * from features")],
    ids=["read_features", "query"],
)
def test_arrows_threads_read_only_lent_files_and_a_result_holds_none(music, read, monkeypatch):
    extract(music, remote := f"memory://{uuid4().hex}")
    before, lent, plain_read = set(arrow_shutdown._loans), [], MemoryFile.read

    def watched_read(file, size=-1):
        if threading.current_thread() is not caller:
            lent.append(bool(arrow_shutdown._loans - before))
        return plain_read(file, size)

    def all_returned():
        gc.collect()
        return arrow_shutdown._loans <= before

    caller = threading.current_thread()
    monkeypatch.setattr(MemoryFile, "read", watched_read)
    rows = read(remote)
    assert lent and all(lent)
    wait_for(all_returned)
    assert len(rows) == 6
