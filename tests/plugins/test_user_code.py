"""Families and summarisers from outside."""

import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import skops.io
import soundfile

import mirdask
from mirdask import MirdaskError, UsageError
from mirdask.features import FAMILIES, family_class
from tests.support.audio import write_wav
from tests.support.processes import Cluster
from tests.support.runs import ROOT, Notes, cli, column, environment, extract, stored
from tests.support.signals import song

PIP = [sys.executable, "-m", "pip"]
MINE = """
import functools
import numpy as np
from helper import GAIN

@functools.cache
def scale():
    return GAIN

def level(signal, sample_rate):
    signal *= scale()
    return {"rms": signal.std(), "ends": signal[[0, -1]]}
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/helper.py").write_text("GAIN = 2\n")
    (tmp_path / "code/mine.py").write_text(MINE)
    yield tmp_path / "code/mine.py"
    sys.modules.pop("helper", None)
    sys.path[:] = [path for path in sys.path if path != str(tmp_path / "code")]


@pytest.mark.slow
def test_a_function_in_a_file_and_what_counts_as_changing_it(music, out, mine, tmp_path):
    flags = ["--features", f"{mine}:level,mfcc", "--scheduler", "threads"]
    cli("extract", music, out, *flags)
    signal = soundfile.read(music / "rock/a.wav", dtype="float32")[0]
    row = stored(out)[3]
    assert (row["level_rms"], row["level_ends_1"]) == pytest.approx(
        (2 * signal.std(), 2 * signal[-1])
    )
    assert row["mfcc_mean_0"] == mirdask.compute_features(music / "rock/a.wav")["mfcc_mean_0"]
    mine.write_text(f"# A comment\n{MINE}\ndef other(signal, rate):\n    return 1\n")
    (mine.parent / "job.toml").write_text('features = ["mfcc", "mine.py:level"]')
    assert (
        "Nothing to extract" in cli("extract", music, out, "--job", mine.parent / "job.toml").stdout
    )
    (mine.parent / "helper.py").write_text("GAIN = 4.0\n")
    refusal = cli("extract", music, out, *flags, status=1).stderr
    assert "code of features.level has changed" in refusal
    assert f"--redo --features {mine}:level" in refusal
    cli("extract", music, out, "--redo", "--features", f"{mine}:level", *flags[2:])
    assert stored(out)[3]["level_rms"] == 2 * row["level_rms"]


@pytest.mark.slow
@pytest.mark.boundary
def test_code_reaches_workers_that_do_not_have_it(music, out, mine, tmp_path):
    script = f"""
        import shutil, sys, mirdask
        from mine import level
        OFFSET = 7
        def plus(signal, rate):
            return len(signal) / rate + OFFSET
        features = {{"plus": plus, "level": level, "anon": lambda signal, rate: [rate]}}
        mirdask.extract({str(music)!r}, {str(out)!r}, features=features, scheduler=sys.argv[1])
    """
    (mine.parent / "script.py").write_text(textwrap.dedent(script))
    with Cluster(tmp_path) as cluster:
        cluster.add_workers()
        command = [sys.executable, mine.parent / "script.py", cluster.address]
        subprocess.run(command, check=True, env=environment())
    assert {(row["plus"], row["anon_0"]) for row in stored(out)} == {(8, 22_050)}
    assert all(column(out, "level_rms").values())


@pytest.mark.slow
def test_tables_and_models_never_run_the_code_that_they_name(music, out, mine):
    cli("extract", music, out, "--features", f"{mine}:level", "--scheduler", "threads")
    mine.write_text(f"open({str(out / 'ran')!r}, 'w')\n{MINE}")
    mirdask.train(out, folds=3)
    assert mirdask.evaluate(mirdask.read_features(out), folds=3).headline.features == ["level"]
    assert len(mirdask.predict(out, out)) == 6
    assert f"--features {mine}:level" in cli("predict", out, music / "rock/a.wav", status=2).stderr
    model = skops.io.load(out / "model.skops")
    header = json.loads(model["header"])
    header["settings"]["features"] = {"level": {"code": f"{mine}:level"}}
    skops.io.dump(model | {"header": json.dumps(header)}, out.parent / "crafted.skops")
    with pytest.raises(MirdaskError, match="incomplete"):
        mirdask.predict(out.parent / "crafted.skops", music)
    assert not (out / "ran").exists()
    given = mirdask.predict(out, music, features=f"{mine}:level", scheduler="threads")
    assert given == mirdask.predict(out, out)
    mine.write_text(MINE.replace("std", "max"))
    with pytest.raises(UsageError, match="not the code that made"):
        mirdask.predict(out, music, features=f"{mine}:level")


@pytest.mark.slow
def test_an_exception_is_shown_once_and_stops_a_run_that_it_always_fails(music, out, tmp_path):
    for seed in range(3):
        write_wav(music / f"soul/{seed}.wav", song(2, seed=seed))
    (file := tmp_path / "f.py").write_text(
        "def picky(signal, rate):\n    return 1 / (2 * rate - len(signal))\n"
        "def broken(signal, rate):\n    return signal.nothing\n"
    )
    failed = cli(
        "extract",
        music,
        out,
        "--features",
        f"{file}:broken",
        "--workers",
        1,
        status=1,
        traceback=True,
    )
    assert failed.stderr.count("signal.nothing") == 1 and "first 8 tracks" in failed.stderr
    assert str(ROOT) not in failed.stderr and not list(out.glob("f*/*"))
    summary = extract(music, out, features=f"{file}:picky", observer=(notes := Notes()))
    assert (summary.tracks, summary.failures) == (6, {"crashed": 3})
    assert sum("Traceback" in line for line in notes) == 1
    assert "ZeroDivisionError" in stored(out, "failures")[0]["message"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda signal, _: signal[::2_000], "must not change their length"),
        (lambda signal, _: {f"n{len(signal)}": 1}, "must not change their names"),
        (lambda signal, _: np.ones((3, 4)), r"matrix of the shape \(3, 4\)"),
        (lambda signal, _: "loud", "returned str"),
        (lambda signal, _: None, "returned NoneType"),
    ],
)
def test_results_that_fit_no_table(music, out, function, message):
    write_wav(music / "jazz/b.wav", song(2))
    with pytest.raises(MirdaskError, match=message):
        extract(music, out, features={"mine": function})


def test_a_function_in_this_process_and_in_a_bag(music):
    def seconds(signal, rate):
        return len(signal) / rate

    assert mirdask.compute_features(music / "rock/a.wav", features=seconds) == {"seconds": 1}
    assert mirdask.FeatureTransformer([seconds]).fit_transform([music / "rock/a.wav"]) == [[1]]
    bag = mirdask.feature_bag(music, features=[seconds])
    assert bag.pluck("seconds").compute(scheduler="threads") == [1] * 6


@pytest.mark.slow
def test_a_real_package_of_a_family_and_a_summariser(music, out, tmp_path):
    site, package = tmp_path / "site", ROOT / "tests/support/plugin"
    install = ["install", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([*PIP, *install, package], check=True, capture_output=True)
    (job := tmp_path / "job.toml").write_text(
        "[features.centroid]\npercentile = 90\n[features.mfcc]\n[segments.loudest]\nseconds = 0.5"
    )
    cli("extract", music, out, "--job", job, "--workers", 1, PYTHONPATH=f"{site}:{ROOT}")
    row = stored(out)[0]
    assert row["centroid_register"] == ("high" if row["centroid_hertz"] > 2_000 else "low")
    assert np.diff(row["spans"]) == pytest.approx(0.5)
    scores = json.loads(cli("train", out, "--folds", 3, "--json").stdout)
    assert scores["results"][0]["features"] == ["mfcc", "centroid"]
    assert "give it yourself: --features" in cli("predict", out, music, status=2).stderr
    flags = ["--features", "centroid", "--segments", "loudest", "--workers", 1]
    cli("predict", out, music, *flags, PYTHONPATH=f"{site}:{ROOT}")


@pytest.mark.parametrize("name", sorted(set(FAMILIES) - {"embedding"}))
def test_the_built_in_families_pass_the_public_check(name):
    assert mirdask.check_family(family_class(name)(), seconds=10) is None


def test_the_check_finds_a_family_that_miscounts():
    class Short(mirdask.Family):
        def columns(self, grid):
            return ["a", "b"]

        def compute(self, analysis):
            return np.ones(1)

    with pytest.raises(UsageError, match="gave 1 values for 2 columns"):
        mirdask.check_family(Short())
