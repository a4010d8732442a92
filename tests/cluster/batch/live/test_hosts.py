"""A scheduler, two workers and the driver, each on a host of its own."""

import subprocess
import sys
import time

import pytest

from tests.cluster.batch.live.hosts import ADDRESSES, on, set_link
from tests.support.runs import COMMAND, ROOT, environment, extract, start, stored, wait_for

SCHEDULER = f"tcp://{ADDRESSES['n3']}:8786"


@pytest.fixture
def driver(gate, slow_music, out, tmp_path):
    """The process of an extraction that has committed some tracks and waits at the gate."""

    def dask(host, *words):
        command = [*on(host), sys.executable, "-m", "dask", *words, "--host", ADDRESSES[host]]
        with (tmp_path / f"{host}.log").open("w") as log:
            variables = environment(PYTHONPATH=f"{tmp_path / 'site'}:{ROOT}")
            return subprocess.Popen([*command, "--no-dashboard"], stderr=log, env=variables)

    processes = [dask("n3", "scheduler")]
    processes += [dask(n, "worker", SCHEDULER, "--no-nanny", "--nthreads=1") for n in ("n1", "n2")]
    wait_for(lambda: (tmp_path / "n3.log").read_text().count("Register worker") == 2)
    command = [*COMMAND, "extract", slow_music[0], out, "--features=mfcc", "--scheduler", SCHEDULER]
    processes.append(start(command))
    wait_for(lambda: any(out.glob("features/*")))
    yield processes[-1]
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.parametrize(("host", "seconds"), [("n3", 8), ("n1", 45), ("n3", 45)])
def test_a_link_that_is_cut_and_restored(driver, gate, slow_music, out, host, seconds):
    set_link(host, "down")
    gate.unlink()
    time.sleep(seconds)
    set_link(host, "up")
    messages = driver.communicate(timeout=200)[1]
    if (host, seconds) == ("n3", 45):
        assert driver.returncode == 1 and "connection to the Dask scheduler was lost" in messages
        assert 0 < extract(slow_music[0], out).processed < 28
    else:
        assert driver.returncode == 0, messages
    assert (stored(out), stored(out, "failures")) == (slow_music[1], [])
