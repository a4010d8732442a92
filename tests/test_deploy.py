"""No Docker or Kubernetes runs here. The files meet their schemas, and their commands are run."""

import json
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import pytest
import yaml

import mirdask
from mirdask.job.file import load_job
from tests.support.runs import ROOT, environment, stored, wait_for

COMPOSE = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
DASK_JOB = yaml.safe_load((ROOT / "deploy/daskjob.yaml").read_text())
DOCKERFILE = [
    line.split() for line in (ROOT / "deploy/Dockerfile").read_text().splitlines() if line
]


def published(package, path):
    return Path(distribution(package).locate_file(path)).read_text()


def closed(schema):
    """Kubernetes drops unknown keys in silence. Here they are errors."""
    if isinstance(schema.get("items"), dict):
        closed(schema["items"])
    for inner in schema.get("properties", {}).values():
        schema.setdefault("additionalProperties", False)
        closed(inner)
    return schema


def test_the_compose_file_meets_its_schema():
    path = "check_jsonschema/builtin_schemas/vendor/compose-spec.json"
    jsonschema.validate(COMPOSE, json.loads(published("check-jsonschema", path)))
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", ())]
    assert ports == ["127.0.0.1:8787:8787"]


@pytest.mark.slow
def test_the_dask_job_meets_the_operators_schema():
    path = "dask_kubernetes/operator/deployment/helm/dask-kubernetes-operator/crds/daskjob.yaml"
    definition = yaml.safe_load(published("dask-kubernetes", path))["spec"]
    (version,) = definition["versions"]
    assert DASK_JOB["apiVersion"] == f"{definition['group']}/{version['name']}"
    schema = closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    jsonschema.validate(DASK_JOB["spec"], schema)


def test_every_file_names_the_image_that_the_instructions_build():
    (built,) = re.findall(r"docker build .*-t (\S+)", (ROOT / "deploy/Dockerfile").read_text())
    assert built == f"mirdask:{mirdask.__version__}"
    for name in ("Dockerfile", "compose.yaml", "daskjob.yaml"):
        assert set(re.findall(r"mirdask:\d[\w.]*", (ROOT / "deploy" / name).read_text())) == {built}
    assert {service["image"] for service in COMPOSE["services"].values()} == {built}
    assert sum("build" in service for service in COMPOSE["services"].values()) == 1


def test_a_run_waits_for_its_workers_and_is_never_restarted():
    pod, service = DASK_JOB["spec"]["job"]["spec"], COMPOSE["services"]["run"]
    assert pod["restartPolicy"] == "Never" and "restart" not in service
    variables = {one["name"]: one["value"] for one in pod["containers"][0]["env"]}
    for given in (variables, service["environment"]):
        assert float(given["MIRDASK_WAIT_SECONDS"]) >= 60
    selector = DASK_JOB["spec"]["cluster"]["spec"]["scheduler"]["service"]["selector"]
    assert selector["dask.org/cluster-name"] == DASK_JOB["metadata"]["name"]


def test_the_slurm_job_is_the_genre_recipe():
    job, genre = load_job(ROOT / "deploy/slurm.toml"), load_job("genre")
    assert job.cluster and (job.extraction, job.models) == (genre.extraction, genre.models)


def commands_of(deployment):
    if deployment == "compose":
        return [COMPOSE["services"][name]["command"] for name in ("scheduler", "worker", "run")]
    cluster = DASK_JOB["spec"]["cluster"]["spec"]
    pods = cluster["scheduler"], cluster["worker"], DASK_JOB["spec"]["job"]
    return [pod["spec"]["containers"][0]["command"] for pod in pods]


@pytest.mark.parametrize("deployment", ["compose", "kubernetes"])
@pytest.mark.slow
def test_the_commands_do_the_job(deployment, collection, tmp_path, out):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    places = {"/music": collection, "/out": out, "$(DASK_WORKER_NAME)": "worker-1"}
    scheduler, worker, run = (
        [sys.executable, "-m", *(str(places.get(word, word)) for word in command)]
        for command in commands_of(deployment)
    )
    loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    shared = {"env": environment(DASK_SCHEDULER_ADDRESS=f"tcp://127.0.0.1:{port}"), "cwd": tmp_path}
    log = tmp_path / "cluster.log"
    with log.open("a") as file:
        servers = [
            subprocess.Popen(command, stderr=file, **shared)
            for command in ([*worker, *loopback], [*scheduler, *loopback, f"--port={port}"])
        ]
    try:
        wait_for(lambda: "Registered to" in log.read_text())
        done = subprocess.run(
            [*run, "--repeats=1", "--model=lda"], capture_output=True, text=True, **shared
        )
    finally:
        for server in servers:
            server.terminate()
            server.wait()
    assert done.returncode == 0 and "Started" not in done.stderr, done.stderr
    assert len(stored(out)) == 24 and (out / "model.skops").exists()


@pytest.mark.slow
def test_what_the_image_copies_builds_a_wheel_that_runs_anywhere(tmp_path, music, out):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in (name for words in DOCKERFILE if words[0] == "COPY" for name in words[1:-1]):
        assert f"!{name}" in (ROOT / ".dockerignore").read_text().split()
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert (site / "mirdask/py.typed").exists()
    command = [sys.executable, "-m", "mirdask", "run", "lee2007", music, out, "--features=mfcc"]
    options = {"env": environment(PYTHONPATH=site), "cwd": tmp_path, "text": True}
    subprocess.run(command, check=True, capture_output=True, **options)
    found = subprocess.check_output(
        [sys.executable, "-c", "import mirdask; print(mirdask)"], **options
    )
    assert str(site) in found and (out / "report.html").exists()
    assert [words[1] for words in DOCKERFILE if words[0] == "USER"] == ["1000"]
