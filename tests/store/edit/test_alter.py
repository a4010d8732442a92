import itertools
import shutil

import pyarrow.parquet as pq
import pytest

import mirdask
from mirdask import MirdaskError, UsageError
from mirdask.extraction.dispatch import loop
from mirdask.store.backend import folder
from mirdask.store.reader import Tables
from tests.extraction.plan.test_resume import assert_as_if_fresh
from tests.support.audio import write_wav
from tests.support.runs import cli, column, extract, stored
from tests.support.signals import song

BEGIN = {"begin": {"seconds": 0.5}}
WINDOWS = {"windows": {"seconds": 0.6, "hop": 0.3}}


@pytest.fixture
def mixed(music):
    """One track is long enough for omsc, one only for mfcc's frames, and one is broken."""
    write_wav(music / "rock/long.wav", song(7))
    write_wav(music / "rock/tiny.wav", song(0.01))
    (music / "rock/bad.wav").write_text("not audio")
    return music


@pytest.mark.parametrize(
    ("first", "change", "fresh"),
    [
        (
            {"features": "osc"},
            {"features": "omsc,mfcc", "add": True},
            {"features": "mfcc,osc,omsc"},
        ),
        ({"features": "omsc"}, {"features": "mfcc", "add": True}, {"features": "mfcc,omsc"}),
        ({"features": "mfcc,omsc"}, {"features": "mfcc", "drop": True}, {"features": "omsc"}),
        (
            {},
            {"features": {"mfcc": {"coefficients": 5}}, "redo": True},
            {"features": {"mfcc": {"coefficients": 5}}},
        ),
        (
            {"segments": WINDOWS},
            {"features": "omsc", "segments": BEGIN, "add": True},
            {"features": "mfcc,omsc", "segments": WINDOWS | BEGIN},
        ),
        ({"segments": "full,end"}, {"features": None, "segments": "end", "drop": True}, {}),
    ],
)
@pytest.mark.slow
def test_a_changed_table_equals_a_fresh_one(mixed, out, first, change, fresh):
    extract(mixed, out, **first)
    write_wav(mixed / "jazz/new.wav", song(1, seed=9))
    write_wav(mixed / "jazz/a.wav", song(1.5, seed=8))
    extract(mixed, out, **change)
    assert_as_if_fresh(mixed, out, **fresh)
    assert extract(mixed, out, **fresh).processed == 0
    assert not list(out.glob("state/new-*"))


@pytest.mark.slow
def test_only_what_is_missing_is_computed(music, out, tmp_path):
    log = str(tmp_path / "calls")

    def counted(signal, rate):
        with open(log, "a") as file:
            return file.write("x")

    extract(music, out, features=[counted])
    calls = (tmp_path / "calls").read_text()
    assert "--add --features osc" in cli("extract", music, out, "--features=osc", status=1).stderr
    cli("extract", music, out, "--add", "--features=osc", "--workers=1")
    assert extract(music, out, features="osc", add=True).processed == 0
    assert (tmp_path / "calls").read_text() == calls and all(column(out, "osc_peak_std_0").values())
    write_wav(music / "jazz/new.wav", song(1, seed=9))
    with pytest.raises(UsageError, match="give it yourself"):
        extract(music, out, features="osc", add=True)
    assert extract(music, out, features="counted", drop=True).tracks == 7
    assert_as_if_fresh(music, out, features="osc")


@pytest.mark.slow
def test_rows_without_a_file_are_kept_and_filled_when_it_is_back(music, out, tmp_path):
    extract(music, out)
    (music / "rock/a.wav").rename(tmp_path / "away.wav")
    extract(music, out, features="osc", add=True)
    row = stored(out)[3]
    assert row["mfcc_mean_0"] and row["osc_peak_std_0"] is None and "are null" in row["warnings"][0]
    (tmp_path / "away.wav").rename(music / "rock/a.wav")
    assert extract(music, out, features="mfcc,osc").processed == 1
    assert_as_if_fresh(music, out, features="mfcc,osc")


def test_a_manifests_column_makes_way_for_a_familys(music, out):
    (source := music / "list.csv").write_text("path,mine\nrock/a.wav,theirs\n")
    features = {"mine": lambda signal, rate: 1}
    extract(source, out)
    extract(source, out, features=features, add=True)
    assert (stored(out)[0]["mine"], stored(out)[0]["manifest_mine"]) == (1, "theirs")
    extract(source, out, features="mine", drop=True)
    assert_as_if_fresh(source, out)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": True}, "needs a family"),
        ({"features": "osc", "redo": True}, "no family 'osc'"),
        ({"features": {"mfcc": {"coefficients": 5}}, "add": True}, "--redo"),
        ({"features": None, "add": True}, "needs --features"),
        ({"add": True, "drop": True}, "not both"),
    ],
)
def test_wrong_changes_are_refused(music, out, options, message):
    extract(music, out)
    with pytest.raises(MirdaskError, match=message):
        extract(music, out, **options)


class Died(BaseException):
    """Like a kill, it lets nothing further reach the disk."""


@pytest.mark.slow
def test_a_death_at_any_step_loses_nothing_and_shows_one_schema(music, tmp_path, monkeypatch):
    for name in ("jazz/b", "jazz/c", "rock/b", "rock/c"):
        (music / f"{name}.wav").unlink()
    extract(music, tmp_path / "before")
    extract(music, tmp_path / "after", features="mfcc,osc")
    monkeypatch.setattr(loop, "COMMIT_SECONDS", 0)
    for step in itertools.count(1, 2):
        out, steps = (
            shutil.copytree(tmp_path / "before", tmp_path / f"out{step}"),
            itertools.count(1),
        )
        reader = Tables(out)
        with monkeypatch.context() as patch:
            for name in ("move", "remove"):
                real = getattr(folder.LocalFolder, name)

                def mortal(*arguments, real=real, steps=steps, step=step):
                    if next(steps) >= step:
                        raise Died
                    return real(*arguments)

                patch.setattr(folder.LocalFolder, name, mortal)
            try:
                extract(music, out, features="osc", add=True)
                break
            except Died:
                pass
        assert len({len(pq.read_schema(part)) for part in out.glob("features/*")}) <= 1
        assert len(mirdask.read_features(out).dropna(subset="mfcc_mean_0")) == 2
        assert len(reader.read("features")) == 2
        extract(music, out, features="osc", add=True)
        assert stored(out) == stored(tmp_path / "after")
    assert step > 12
