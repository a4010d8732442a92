import numpy as np
import pytest

from mirdask import compute_features
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.families.omsc import Omsc
from tests.support.signals import RATE, clicks, clock, noise, song, tone


def series(values, stem, number=8):
    return np.array([values[f"{stem}_{index}"] for index in range(number)])


def test_a_tone_peaks_in_its_octave_with_the_height_of_a_hann_window():
    # Band 5 has 37 bins, so its peak averages 7. On a bin, a tone gives N/4 and twice N/8.
    values = compute_features(tone(50 * RATE / 512, 3, level=1), RATE, features="osc")
    assert series(values, "osc_peak_mean").argmax() == 5
    assert values["osc_peak_mean_5"] == pytest.approx(np.log(256 / 7), abs=1e-3)
    assert values["osc_contrast_mean_5"] > 12


def test_noise_has_the_contrast_of_rayleigh_magnitudes():
    magnitudes = np.sort(np.random.default_rng(0).rayleigh(size=100_000))
    expected = np.log(magnitudes[-20_000:].mean() / magnitudes[:20_000].mean())
    values = compute_features(noise(10), RATE, features="osc")
    assert values["osc_contrast_mean_6"] == pytest.approx(expected, abs=0.05)


def test_gain_moves_only_the_first_mfcc():
    loud, soft = (compute_features(song(2) * gain, RATE, features="mfcc") for gain in (1, 0.1))
    shift = series(loud, "mfcc_mean", 20) - series(soft, "mfcc_mean", 20)
    assert shift == pytest.approx([20 * np.sqrt(40), *[0] * 19], abs=1e-2)


def test_clicks_at_120_bpm():
    values = compute_features(clicks(120, 30), RATE, features="cmm,fado")
    assert values["cmm_rhythm_regularity_0"] == round(2 / (16_000 / 256 / 512))
    assert values["cmm_rhythm_regularity_2"] == pytest.approx(2, abs=0.1)
    assert values["fado_high_peak_distance_mean"] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(("hertz", "mb_band"), [(1.35, 0), (8, 1), (30, 2)])
def test_a_modulated_tone_shows_its_rate(hertz, mb_band):
    signal = tone(1_000, 20) * (1 + 0.8 * np.sin(2 * np.pi * hertz * clock(20))).astype("f4") / 2
    spectrum = Omsc().spectrum(Analysis(signal, Grid()))
    assert spectrum.sum(axis=1).argmax() == 4
    assert 1 + spectrum[4, 1:].argmax() == round(hertz / (RATE / 256 / 512))
    values = compute_features(signal, RATE, features="mb_mfcc")
    assert np.argmax([values[f"mb_mfcc_band{band}_0"] for band in range(3)]) == mb_band


def test_texture_hears_attacks_and_not_gain():
    forward = compute_features(clicks(120, 12), RATE, features="texture")
    backward = compute_features(clicks(120, 12)[::-1], RATE, features="texture")
    assert forward["texture_step_skew_6"] > 1 > -1 > backward["texture_step_skew_6"]
    assert forward["texture_level_coupling_5_6"] > 0.9
    softer = compute_features(clicks(120, 12) / 4, RATE, features="texture")
    assert softer == pytest.approx(forward, abs=2e-3)


def test_harmony_hears_a_chord_whatever_its_key():
    def triad(root):
        notes = sum(tone(root * 2 ** (step / 12), 4, level=0.2) for step in (0, 4, 7))
        return compute_features(notes, RATE, features="harmony")

    in_a, in_d = (
        series(triad(880), "harmony_profile", 12),
        series(triad(1174.66), "harmony_profile", 12),
    )
    assert in_a[:3].sum() > 0.8
    assert in_a == pytest.approx(in_d, abs=0.07)
    flat = compute_features(noise(4), RATE, features="harmony")
    assert flat["harmony_entropy_mean"] == pytest.approx(np.log(12), abs=0.01)
