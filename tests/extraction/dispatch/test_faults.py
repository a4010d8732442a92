"""Each fault is real, and the finished table must equal that of an undisturbed run."""

import json
import multiprocessing
import os
import resource
import shutil
import signal
import subprocess
from contextlib import suppress

import pyarrow.parquet as pq
import pytest

from mirdask import MirdaskError, read_features
from tests.support import faults
from tests.support.audio import write_wav
from tests.support.processes import family_of
from tests.support.runs import (
    COMMAND,
    cli,
    column,
    environment,
    extract,
    is_alive,
    start,
    stored,
    wait_for,
)
from tests.support.signals import song


def has_rows(out):
    return any((out / "features").glob("*.parquet"))


@pytest.mark.slow
def test_sigkill_at_every_step_of_commits_and_merges(tmp_path, out):
    music, before = tmp_path / "music", tmp_path / "before"
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([__name__, "dask.bag"])

    def run(target, step=None):
        driver = processes.Process(target=faults.run_until_step, args=(music, target, step))
        driver.start()
        driver.join()
        return driver.exitcode

    for name in "ab":
        write_wav(music / f"rock/{name}.wav", song(0.5))
    run(before)
    for name in "ac":  # one row to replace, and one to add
        write_wav(music / f"rock/{name}.wav", song(0.6))
    run(tmp_path / "undisturbed")
    for step in range(1, 200):
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(before, out)
        if (status := run(out, step)) == 0:
            break
        assert status == -signal.SIGKILL
        parts = [pq.read_table(part) for part in (out / "features").iterdir()]
        seen = [track_id for part in parts for track_id in part["track_id"].to_pylist()]
        assert len(seen) == len(set(seen))
        assert {"rock/a.wav", "rock/b.wav"} <= set(read_features(out).track_id)
        assert run(out) == 0
        assert stored(out) == stored(tmp_path / "undisturbed"), step
        assert not list((out / "state/staging").iterdir())
    assert 20 < step < 199


@pytest.mark.slow
def test_a_live_run_locks_and_a_killed_one_leaves_nothing_behind(slow_music, out):
    music, rows = slow_music
    driver = start([*faults.PROGRAM, music, out, '{"workers": 1}'])
    wait_for(lambda: has_rows(out))
    driver.send_signal(signal.SIGSTOP)
    family = family_of(driver)
    try:
        with pytest.raises(MirdaskError, match="Another run is writing"):
            extract(music, out)
        assert json.loads(cli("status", out, "--json").stdout)["running"]
    finally:
        driver.kill()
        driver.communicate()
    assert len(family) > 1
    wait_for(lambda: not any(map(is_alive, family)))
    assert "incomplete" in cli("status", out).stdout
    assert 0 < extract(music, out).processed < len(rows)
    assert stored(out) == rows


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_an_interrupt_commits_and_says_how_to_go_on(tmp_path, out, number):
    track = write_wav(tmp_path / "track.wav", song(60))
    (tmp_path / "music").mkdir()
    for copy in range(400):
        os.link(track, tmp_path / f"music/{copy}.wav")
    arguments = ["extract", tmp_path / "music", out, "--features", "mfcc", "--workers", "2"]
    driver = subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: has_rows(out))
    family = family_of(driver)
    driver.send_signal(number)
    messages = driver.communicate()[1]
    assert driver.returncode == 130
    assert messages.endswith("Run the same command to go on.\n") and "Traceback" not in messages
    assert len(family) > 1 and not any(map(is_alive, family))
    kept = len(stored(out))
    assert extract(tmp_path / "music", out, workers=2).processed == 400 - kept < 400
    assert len(column(out, "duration_s")) == 400


@pytest.mark.parametrize("where", [{"workers": 2}, {"scheduler": "threads"}])
@pytest.mark.slow
def test_only_the_culprit_is_blamed_for_a_crash_or_a_hang(music, out, where):
    extract(music, out.with_name("undisturbed"))
    for name in ("jazz/segfault.wav", "rock/hang.wav"):
        write_wav(music / name, song(1))
    faults.run(music, out, timeout=4, **where)
    reasons = column(out, "reason", "failures")
    assert reasons == {"jazz/segfault.wav": "crashed", "rock/hang.wav": "timeout"}
    assert stored(out) == stored(out.with_name("undisturbed"))
    assert extract(music, out, retry_failed=True).tracks == 8


@pytest.mark.slow
def test_killed_local_workers_blame_no_track(slow_music, out):
    music, rows = slow_music
    driver = start([*faults.PROGRAM, music, out, '{"workers": 2}'])
    wait_for(lambda: has_rows(out))
    workers = family_of(driver)[1:]
    for worker in workers:
        with suppress(ProcessLookupError):
            worker.kill()
    driver.communicate()
    assert workers and driver.returncode == 0
    assert (stored(out), stored(out, "failures")) == (rows, [])


def test_a_full_disk_loses_nothing(music, out):
    extract(music, out)
    before = stored(out)
    write_wav(music / "rock/a.wav", song(2))
    full = subprocess.run(
        [*COMMAND, "extract", music, out, "--features", "mfcc"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5_000, 5_000)),
    )
    assert full.returncode == 1
    assert "Cannot write to" in full.stderr and "Free some space" in full.stderr
    assert stored(out) == before
    assert extract(music, out).processed == 1


def test_an_unwritable_out_is_a_clear_error(music):
    assert "Cannot write to" in cli("extract", music, music / "rock/a.wav/out", status=1).stderr
