"""Windows and frames."""

import json

import librosa
import numpy as np
import pyarrow.parquet as pq
import pytest

import mirdask
from mirdask import MirdaskError, UsageError
from mirdask.features import analysis
from mirdask.job.file import load_job
from tests.support.audio import write_wav
from tests.support.runs import cli, column, extract, stored
from tests.support.signals import RATE, song
from tests.support.worker import outcomes_of

SHORT = {"windows": {"seconds": 3, "hop": 2}}


def test_each_window_has_the_values_of_its_own_samples(tmp_path, out):
    signal, families = song(26), "mfcc,osc,omsc,cmm,harmony"
    write_wav(tmp_path / "m/mix.wav", signal, subtype="FLOAT")
    write_wav(tmp_path / "m/short.wav", song(2))
    summary = extract(tmp_path / "m", out, features=families, segments="windows")
    assert (summary.tracks, summary.rows, summary.hours * 3600) == (2, 5, pytest.approx(28))
    *windows, short = stored(out)
    starts = [row["spans"][0][0] for row in windows]
    assert starts == pytest.approx([0, 5, 10, 15], abs=0.006) and short["spans"] == [[0, 2]]
    start, end = (round(RATE * edge) for edge in windows[2]["spans"][0])
    alone = mirdask.compute_features(signal[start:end], RATE, features=families)
    assert {name: windows[2][name] for name in alone} == pytest.approx(alone, rel=1e-4, abs=1e-4)
    assert extract(tmp_path / "m", out, features=families, segments="windows").rows == 5


def test_overlapping_windows_share_their_spectra(tmp_path, monkeypatch):
    frames, rfft = [], analysis.rfft
    monkeypatch.setattr(analysis, "rfft", lambda rows: frames.append(len(rows)) or rfft(rows))
    settings = load_job({"features": "mfcc", "segments": {"windows": {"hop": 1}}}).extraction
    file = str(write_wav(tmp_path / "a.wav", song(20)))
    (done,) = outcomes_of(file, settings)
    assert len(done.segments) == 11 and sum(frames) == (20 * RATE - 512) // 256 + 1


@pytest.mark.slow
def test_training_votes_by_track_and_predicting_gives_a_timeline(collection, out, tmp_path):
    extract(collection, out, segments=SHORT)
    headline = mirdask.train(out, folds=3).headline
    assert headline.tracks == np.sum(headline.confusion) == 24 and headline.accuracy > 0.4
    assert mirdask.evaluate(mirdask.read_features(out), folds=3).headline == headline
    voted = mirdask.predict(out, out)
    assert len(voted) == 24 and sum(one.track_id.startswith(one.label) for one in voted) > 20
    signals = [librosa.load(next((collection / genre).iterdir()))[0] for genre in ("funk", "rock")]
    write_wav(tmp_path / "mix.wav", np.concatenate(signals))
    lines = cli("predict", out, tmp_path / "mix.wav", "--timeline", "--json").stdout.splitlines()
    moments = [json.loads(line) for line in lines]
    assert [round(one["start_s"]) for one in moments] == list(range(0, 16, 2))
    assert (moments[1]["label"], moments[-2]["label"]) == ("funk", "rock")


@pytest.mark.slow
def test_frames_are_librosas_and_chroma_starts_at_c(tmp_path, out):
    signal = song(2)
    write_wav(tmp_path / "m/a.wav", signal, subtype="FLOAT")
    write_wav(tmp_path / "m/e.wav", 0.5 * np.sin(2 * np.pi * 659.26 * np.arange(RATE) / RATE))
    extract(tmp_path / "m", out, frames="osc,chroma,logmel,mfcc")
    shape = {"n_fft": 512, "hop_length": 256, "n_mels": 40, "center": False}
    mel = librosa.power_to_db(librosa.feature.melspectrogram(y=signal, **shape), top_db=None)
    np.testing.assert_allclose(mirdask.read_frames(out, "a.wav", "logmel"), mel.T, atol=0.01)
    means = mirdask.read_frames(out, "a.wav", "mfcc").mean(axis=0)
    assert means[3] == pytest.approx(column(out, "mfcc_mean_3")["a.wav"], abs=1e-3)
    assert set(mirdask.read_frames(out, "e.wav", "chroma").argmax(axis=1)) == {4}
    assert mirdask.read_frames(out, "a.wav", "time_s")[1, 0] == pytest.approx(512 / RATE)
    assert mirdask.read_frames(out, "a.wav").shape == (mel.shape[1], 20 + 40 + 12 + 16)
    with pytest.raises(UsageError, match="no frames of"):
        mirdask.read_frames(out, "b.wav")


def test_frames_follow_their_tracks(music, out, tmp_path):
    def held(folder=out):
        table = pq.read_table(folder / "frames")
        return set(table["track_id"].to_pylist()), table.num_columns - 2

    extract(music, out)
    extract(music, out, frames="chroma")
    (music / "jazz").rename(music / "swing")
    (music / "rock/a.wav").unlink()
    write_wav(music / "rock/new.wav", song(1, seed=9))
    assert extract(music, out, prune=True).processed == 1
    ids = set(column(out, "label"))
    assert held() == (ids, 12) and not list(out.glob("state/staging/*"))
    with pytest.raises(MirdaskError, match="frames with other settings"):
        extract(music, out, frames="mfcc")
    extract(music, out, features=None, frames="mfcc", add=True)
    mirdask.merge(tmp_path / "merged", out)
    assert held() == held(tmp_path / "merged") == (ids, 32)
    extract(music, out, features=None, frames="mfcc,chroma", drop=True)
    assert not list(out.glob("frames/*"))


def test_a_worker_that_sees_out_hands_the_driver_only_a_name(music, tmp_path):
    job, file = load_job({"features": "mfcc", "frames": "logmel"}), str(music / "rock/a.wav")
    (tmp_path / "marker").touch()
    results = [
        outcomes_of(
            file, job.extraction, track_ids=["a"], frames=job.frames, staging_marker=str(mark)
        )
        for mark in (tmp_path / "marker", tmp_path / "elsewhere")
    ]
    (near,), (far,) = results
    assert (tmp_path / near.frames.rpartition("/")[2]).read_bytes() == far.frames
