"""Runs on real `dask scheduler` and `dask worker` processes, and the ways in which they fail."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, Security

import mirdask
from mirdask import MirdaskError
from tests.support import faults
from tests.support.audio import write_wav
from tests.support.processes import Cluster, family_of
from tests.support.runs import Notes, cli, column, extract, start, stored, wait_for
from tests.support.signals import song

pytestmark = pytest.mark.xdist_group("remote")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as running:
        running.add_workers(2)
        yield running


@pytest.fixture
def rows(music, tmp_path):
    """The rows of a local extraction, which every other way of running must equal."""
    extract(music, tmp_path / "local")
    return stored(tmp_path / "local")


@pytest.mark.parametrize("way", ["address", "file", "configuration"])
@pytest.mark.slow
def test_every_way_to_name_a_scheduler(cluster, music, out, rows, way):
    flags = {
        "address": ["--scheduler", cluster.address],
        "file": ["--scheduler-file", cluster.file],
    }
    variables = {} if way in flags else {"DASK_SCHEDULER_ADDRESS": cluster.address}
    done = cli("extract", music, out, "--features", "mfcc", *flags.get(way, []), **variables)
    assert "Started" not in done.stderr
    assert stored(out) == rows
    assert all(process.poll() is None for process in cluster.processes)


@pytest.mark.slow
@pytest.mark.boundary
def test_the_users_client_does_the_work_and_lives_on(cluster, collection, out):
    with Client(cluster.address, set_as_default=False) as client:

        def executed():
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        before = executed()
        extract(collection, out, client=client)
        extracted = executed()
        remote = mirdask.evaluate(out, client=client, model="lda,svm", folds=3)
        assert before < extracted < executed()
        assert client.submit(abs, -1).result() == 1
    assert remote == mirdask.evaluate(out, model="lda,svm", folds=3)


@pytest.mark.slow
@pytest.mark.boundary
def test_a_crashing_track_costs_the_cluster_no_worker(cluster, music, out, rows):
    write_wav(music / "rock/segfault.wav", song(1))
    faults.run(music, out, scheduler=cluster.address)
    assert column(out, "reason", "failures") == {"rock/segfault.wav": "crashed"}
    assert stored(out) == rows
    assert all(process.poll() is None for process in cluster.processes)


def test_workers_that_cannot_see_the_source_are_named(cluster, music, out, monkeypatch):
    if not os.path.isdir("/proc/self/cwd"):
        pytest.skip("needs /proc")
    monkeypatch.chdir(music)  # so the path below means another folder to each process
    with pytest.raises(MirdaskError, match=r"tcp://127.0.0.1:\d+ cannot see the source"):
        extract("/proc/self/cwd", out, scheduler=cluster.address)
    assert not list(out.glob("failures/*"))


@pytest.mark.slow
def test_a_scheduler_without_suitable_workers(tmp_path, music, out):
    (tmp_path / "old/mirdask").mkdir(parents=True)
    (tmp_path / "old/mirdask/__init__.py").write_text('__version__ = "0.0.1"')
    with Cluster(tmp_path) as own_cluster:
        with pytest.raises(MirdaskError, match="has no workers"):
            extract(music, out, scheduler=own_cluster.address)
        own_cluster.add_workers(PYTHONPATH=tmp_path / "old")
        with pytest.raises(MirdaskError, match=r"tcp://127.0.0.1:\d+ \(0\.0\.1\)"):
            extract(music, out, scheduler=own_cluster.address)


@pytest.mark.slow
def test_an_unreachable_scheduler(music, out):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        failed = cli("extract", music, out, "--scheduler", address, status=1)
    assert f"Cannot reach the Dask scheduler at {address}" in failed.stderr
    assert len(failed.stderr.splitlines()) == 1


@pytest.mark.slow
def test_all_workers_gone_and_back_later(tmp_path, slow_music, out):
    music, rows = slow_music
    notes = Notes()
    with ThreadPoolExecutor() as pool, Cluster(tmp_path) as own_cluster:
        workers = own_cluster.add_workers(2)
        running = pool.submit(faults.run, music, out, scheduler=own_cluster.address, observer=notes)
        wait_for(lambda: any(out.glob("features/*")))
        for process in [process for worker in workers for process in family_of(worker)]:
            process.kill()
        wait_for(lambda: "no workers now" in notes)
        own_cluster.add_workers(2)
        running.result(timeout=120)
    assert (stored(out), stored(out, "failures")) == (rows, [])


@pytest.mark.slow
def test_a_lost_scheduler_keeps_what_was_finished(tmp_path, slow_music, out):
    music, rows = slow_music
    with Cluster(tmp_path) as own_cluster:
        own_cluster.add_workers()
        driver = start(
            [*faults.PROGRAM, music, out, json.dumps({"scheduler": own_cluster.address})]
        )
        wait_for(lambda: any(out.glob("features/*")))
        own_cluster.scheduler.kill()
        assert "connection to the Dask scheduler was lost" in driver.communicate(timeout=100)[1]
    assert 0 < extract(music, out).processed < len(rows)
    assert stored(out) == rows


@pytest.mark.slow
@pytest.mark.boundary
def test_mutual_tls(tmp_path, music, out, rows):
    keys = Security.temporary()
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    cert.write_text(keys.tls_client_cert)
    key.write_text(keys.tls_client_key)
    flags = ["--protocol", "tls", "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key]
    trusting = {"DASK_DISTRIBUTED__COMM__TLS__CA_FILE": cert}
    client_keys = {
        "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT": cert,
        "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY": key,
    }
    with Cluster(tmp_path, *flags) as own_cluster:
        own_cluster.add_workers()
        arguments = [
            "extract",
            music,
            out,
            "--features",
            "mfcc",
            "--scheduler",
            own_cluster.address,
        ]
        assert own_cluster.address.startswith("tls://127.0.0.1")
        assert "distributed.comm.tls" in cli(*arguments, status=1, **trusting).stderr
        cli(*arguments, **trusting, **client_keys)
    assert stored(out) == rows


def test_the_default_number_of_workers_follows_the_affinity():
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("needs CPU affinity")
    code = "from mirdask.cluster.options import DaskOptions; print(DaskOptions().local_workers)"
    one_core = {min(os.sched_getaffinity(0))}
    printed = subprocess.check_output(
        [sys.executable, "-c", code], preexec_fn=lambda: os.sched_setaffinity(0, one_core)
    )
    assert printed == b"1\n"


@pytest.mark.slow
def test_a_local_cluster_stays_on_the_loopback_address(slow_music, out):
    driver = start([*faults.PROGRAM, slow_music[0], out, '{"workers": 2}'], OPENBLAS_NUM_THREADS=4)
    wait_for(lambda: any(out.glob("features/*")))
    family = family_of(driver)
    sockets = [sock for process in family for sock in process.net_connections()]
    threads = [process.environ()["OPENBLAS_NUM_THREADS"] for process in family[1:]]
    driver.kill()
    driver.communicate()
    assert sum(sock.status == "LISTEN" for sock in sockets) >= 4
    assert {end.ip for sock in sockets for end in (sock.laddr, sock.raddr) if end} == {"127.0.0.1"}
    assert threads == ["1", "1"]


@pytest.mark.slow
def test_the_scheduler_needs_no_mirdask(tmp_path, collection, out):
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare/mirdask.py").write_text("raise ModuleNotFoundError('mirdask')")
    with Cluster(tmp_path, PYTHONPATH=tmp_path / "bare") as own_cluster:
        own_cluster.add_workers()
        assert extract(collection, out, scheduler=own_cluster.address).tracks == 24
        assert mirdask.evaluate(out, scheduler=own_cluster.address, folds=2).headline.tracks == 24
