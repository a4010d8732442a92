import numpy as np
import pytest
from scipy.linalg import logm
from scipy.ndimage import median_filter

from mirdask import compute_features
from mirdask.features.families import hpss
from tests.support.music import drone, metronome
from tests.support.signals import RATE, song


def values_of(signal, family, stem=""):
    found = compute_features(signal, RATE, features=family)
    return np.array([value for name, value in found.items() if stem in name])


def test_running_medians_are_scipys():
    rows = np.random.default_rng(0).random((700, 40), np.float32)
    np.testing.assert_array_equal(hpss._medians(rows, 9), median_filter(rows, (1, 9)))


def test_a_drone_is_harmonic_and_pips_are_not():
    assert values_of(drone(5), "hpss", "share_mean")[1] > 0.5
    assert values_of(metronome(120, 5), "hpss", "share_mean").max() < 0.1


def test_motion_is_the_log_covariance_of_librosas_mfcc_changes():
    import librosa

    signal = song(6).astype(np.float32)
    mel = librosa.feature.melspectrogram(
        y=signal, sr=RATE, n_fft=1024, hop_length=512, n_mels=96, center=False
    )
    mfcc = librosa.feature.mfcc(S=librosa.power_to_db(mel), n_mfcc=13)
    expected = logm(np.cov(mfcc[:, 2:] - mfcc[:, :-2], ddof=0) + 1e-3 * np.eye(13))
    assert values_of(signal, "motion") == pytest.approx(expected[np.triu_indices(13)], abs=1e-3)
