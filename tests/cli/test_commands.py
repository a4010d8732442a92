"""The commands, run as real processes: their output, their messages and their exit statuses."""

import csv
import io
import json
import os
import pty
import re
import shutil
import subprocess
from contextlib import suppress

import pandas as pd
import pytest
import soundfile

import mirdask
from mirdask.features import FAMILIES
from mirdask.job.file import shipped_jobs
from mirdask.job.training import MODEL_KINDS
from mirdask.summary import METHODS
from tests.support.audio import write_wav
from tests.support.runs import COMMAND, ROOT, cli, stored
from tests.support.signals import song

RESULT_KEYS = "features segment model group_by accuracy interval balanced_accuracy labels confusion"


@pytest.mark.slow
@pytest.mark.boundary
def test_extract_then_train(collection, tmp_path):
    extracted = cli("extract", collection, "my out", cwd=tmp_path)
    assert "24 tracks" in extracted.stdout
    assert extracted.stderr.endswith("Next: mirdask train 'my out'\n")
    assert "24/24 tracks" in extracted.stderr and "\x1b" not in extracted.stderr
    flags = ["--features", "mfcc,osc", "--features", "cmm", "--model", "lda-nn,svm", "--folds", "3"]
    scores = json.loads(cli("train", tmp_path / "my out", *flags, "--json").stdout)
    assert scores == json.loads((tmp_path / "my out/scores.json").read_text())
    first = scores["results"][0]
    assert len(scores["results"]) == 2 * 2 * 2 and set(RESULT_KEYS.split()) <= set(first)
    assert (first["features"], first["model"], first["group_by"]) == (
        ["mfcc", "osc"],
        "lda-nn",
        "artist",
    )
    assert first["accuracy"] == sum(first["confusion"][index][index] for index in range(4)) / 24
    assert first["interval"][0] < first["accuracy"] <= first["interval"][1]


@pytest.mark.slow
def test_the_demo_is_synthetic_and_not_trivial(tmp_path):
    dsingle = cli("demo", cwd=tmp_path)
    headline = json.loads((tmp_path / "mirdask-demo/scores.json").read_text())["results"][0]
    assert "synthetic" in dsingle.stderr and 0.5 < headline["accuracy"] < 0.95
    assert f"{headline['accuracy']:.1%}" in dsingle.stdout and "95% interval" in dsingle.stdout
    assert "folder of its own" in cli("demo", tmp_path, status=2).stderr


@pytest.mark.parametrize(
    ("job", "flags", "comparisons"),
    [
        ("lee2007", ["--repeats", "1"], 12),
        ("nagathil2010", ["--repeats", "1"], 3),
        ("raposo2015", [], 7),
    ],
)
@pytest.mark.slow
def test_a_papers_job_gives_its_table(collection, out, job, flags, comparisons):
    results = json.loads(cli("run", job, collection, out, *flags, "--json").stdout)["results"]
    assert [result["group_by"] for result in results] == ["artist", "none"] * comparisons


def test_a_terminal_gets_a_bar(music, out):
    reading_end, terminal = pty.openpty()
    command = [*COMMAND, "extract", music, out, "--features", "mfcc", "--scheduler", "threads"]
    variables = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stderr=terminal, stdout=subprocess.DEVNULL, env=variables):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(reading_end, 4096):
                shown += chunk
    os.close(reading_end)
    assert all(part in shown.decode() for part in ("━", "6/6 tracks", "a second", "left"))


@pytest.mark.slow
@pytest.mark.boundary
def test_exit_statuses(music, out, tmp_path):
    (music / "rock/bad.mp3").write_bytes(b"\xff\xfb" * 9_000)
    quick = ["--features", "mfcc", "--scheduler", "threads"]
    dsingle = cli("extract", music, out, *quick)
    assert "1 undecodable" in dsingle.stdout and len(dsingle.stderr.splitlines()) == 3
    cli("extract", music, out, *quick, "--strict", status=1)
    unusable = cli("extract", music / "rock/bad.mp3", tmp_path / "none", status=1)
    assert "no track could be used" in unusable.stderr


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["extract", "."], "OUT"),
        (["extract", "absent", "out"], "no folder or file"),
        (["extract", ".", "out", "--features", "mfc"], "Did you mean 'mfcc'"),
        (["extract", ".", "out", "--scheduler", "thread"], "Did you mean 'threads'"),
        (["extract", ".", "out", "--workers", "0"], "1 or more"),
        (["run", "genre", ".", "out", "--model", "smv"], "Did you mean 'svm'"),
        (["extract", ".", "."], "folder of its own"),
        (["predict", "m", ".", "--json", "--output", "a.csv"], "both csv and json"),
        (["train", "."], "holds no mirdask table"),
        (["predict", "absent.skops", "."], "Cannot read a model"),
        (["plot", "a.wav", "a.txt"], ".png"),
    ],
)
@pytest.mark.slow
def test_a_wrong_call_is_explained_and_writes_nothing(tmp_path, arguments, phrase):
    assert phrase in cli(*arguments, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.boundary
def test_predict(trained, tmp_path):
    track = next(trained.with_name("music").glob("funk/*.flac"))
    single = cli("predict", trained / "model.skops", track, "--json")
    assert json.loads(single.stdout)["label"] == "funk" and single.stderr == ""
    cli("predict", trained, trained, "--output", tmp_path / "p.parquet")
    cli("predict", trained, trained, "--output", tmp_path / "p.csv", "--strict", status=1)
    tables = pd.read_parquet(tmp_path / "p.parquet"), pd.read_csv(tmp_path / "p.csv")
    pd.testing.assert_frame_equal(*tables)
    assert len(tables[0]) == 25


@pytest.mark.slow
@pytest.mark.boundary
def test_query(trained):
    sql = "select label, count(*) as n from features group by 1 order by 1 limit 2"
    assert cli("query", trained, sql).stdout == "label   n\nballad  6\ndance   6\n"
    assert cli("query", trained, sql, "--format", "csv").stdout == "label,n\nballad,6\ndance,6\n"
    listed = cli(
        "query", trained, "select reason, 'nan'::real as x from failures", "--format", "json"
    )
    assert json.loads(listed.stdout) == [{"reason": "undecodable", "x": None}]
    assert "lable" in cli("query", trained, "select lable from features", status=2).stderr


def test_similar(trained, tmp_path):
    track_id = stored(trained)[0]["track_id"]
    neighbours = json.loads(
        cli("similar", trained, track_id, "--count", "3", "--format", "json").stdout
    )
    assert len(neighbours) == 3 and track_id not in [row["track_id"] for row in neighbours]
    assert (
        neighbours[0]["label"] == "ballad" and neighbours[0]["distance"] < neighbours[2]["distance"]
    )
    copy = shutil.copy(trained.with_name("music") / track_id, tmp_path)
    first = next(
        csv.DictReader(io.StringIO(cli("similar", trained, copy, "--format", "csv").stdout))
    )
    assert (first["track_id"], first["distance"]) == (track_id, "0.0")


def test_status(trained):
    lines = [" ".join(line.split()) for line in cli("status", trained).stdout.splitlines()]
    assert {"Run complete", "funk 6", "undecodable 1"} <= set(lines)
    assert "features.mfcc coefficients 20, mel_bands 40" in lines


def test_summarize_prints_its_spans(tmp_path):
    track, clip = write_wav(tmp_path / "a.wav", song(30)), tmp_path / "clip.flac"
    lines = cli("summarize", track, clip, "--method", "lsa", "--seconds", "10").stdout.splitlines()
    spans = [tuple(map(float, line.split())) for line in lines[1:]]
    assert spans == mirdask.summarize(track, method="lsa", seconds=10)
    assert soundfile.info(clip).duration == 10


def test_help_names_every_choice():
    text = cli("extract", "--help").stdout + cli("run", "--help").stdout
    unwrapped = re.sub(r"-\n +", "-", text)  # A line may break at the hyphen of a name.
    words = set(re.findall(r"[\w-]+", unwrapped))
    assert {*FAMILIES, *METHODS, *MODEL_KINDS, *shipped_jobs()} <= words


def test_a_repeated_list_flag_means_all_its_values(music, out):
    flags = [
        "--features",
        "mfcc+osc",
        "--features",
        "fado",
        "--segments",
        "end",
        "--segments",
        "full",
    ]
    cli("extract", music / "rock/a.wav", out, *flags)
    settings = json.loads((out / "run.json").read_text())["settings"]
    assert [*settings["features"], *settings["segments"]] == ["mfcc", "osc", "fado", "end", "full"]


def test_status_shows_a_users_family_without_its_internal_fields():
    shown = cli("status", ROOT / "tests/fixtures/user-code/out").stdout
    assert "code mine.py:" in shown
    assert "telling" not in shown and "logged" not in shown
