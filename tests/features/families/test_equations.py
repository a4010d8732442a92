import librosa
import numpy as np
import pytest

from mirdask import compute_features
from tests.features.families import literal
from tests.support.audio import decode
from tests.support.signals import RATE, song

FROM_PAPERS = ["mfcc", "osc", "omsc", "cmm", "cmrare", "mb_mfcc", "fado", "msa"]


def assert_close(ours, reference, rel=1e-3):
    assert ours.keys() == reference.keys()
    for name, value in reference.items():
        # Fitting a polynomial of order ten magnifies float32's rounding.
        slack = 2e-3 if name.startswith("cmrare") else 1e-4 if "mfcc" in name else 1e-5
        assert ours[name] == pytest.approx(value, rel=rel, abs=slack), name


@pytest.mark.parametrize("family", FROM_PAPERS)
def test_family_equals_its_equations(family):
    signal = song(14)
    assert_close(compute_features(signal, RATE, features=family), getattr(literal, family)(signal))


@pytest.mark.parametrize("family", FROM_PAPERS)
def test_family_equals_its_equations_on_real_music(family, emotify):
    signal = decode(sorted(emotify.glob("rock/*.mp3"))[0]).samples[: 20 * RATE]
    ours = compute_features(signal, RATE, features=family)
    assert_close(ours, getattr(literal, family)(signal), rel=2e-3)


@pytest.mark.parametrize("family", ["cmm", "mb_mfcc"])
def test_long_tracks_are_read_in_their_central_minute(family):
    signal = np.concatenate([song(5, seed=1), song(60), song(5, seed=2)])
    assert_close(
        compute_features(signal, RATE, features=family), getattr(literal, family)(song(60))
    )


def test_lee2007_uses_the_papers_own_frames():
    signal = song(9, 44_100)
    ours = compute_features(signal, 44_100, features="osc,omsc", job="lee2007")
    assert_close(ours, literal.osc(signal, 44_100, 1024) | literal.omsc(signal, 44_100, 1024))


def test_mfcc_equals_librosas():
    signal = song(5)
    mel = librosa.feature.melspectrogram(
        y=signal, sr=RATE, n_fft=512, hop_length=256, n_mels=40, center=False
    )
    frames = librosa.feature.mfcc(S=librosa.power_to_db(mel, top_db=None), n_mfcc=20)
    assert_close(compute_features(signal, RATE, features="mfcc"), literal.moments("mfcc", frames.T))
