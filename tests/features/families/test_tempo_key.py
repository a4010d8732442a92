import numpy as np
import pandas as pd
import pytest
import soxr

from mirdask import TrackError, compute_features
from mirdask.features.families.key import TONICS, camelot
from tests.conftest import path_from
from tests.support.music import babble, chords, drone, drums, metronome, rumble
from tests.support.signals import RATE, clicks, noise, tone

PROGRESSIONS = [
    ("major", [(0, 4, 7), (0, 5, 9), (2, 7, 11), (0, 4, 7)]),
    ("major", [(0, 4, 7), (7, 11, 14), (9, 12, 16), (5, 9, 12)]),
    ("major", [(2, 5, 9), (7, 11, 14), (0, 4, 7), (0, 4, 7)]),
    ("minor", [(0, 3, 7), (0, 5, 8), (2, 7, 11), (0, 3, 7)]),
    ("minor", [(0, 3, 7), (5, 8, 12), (7, 10, 14), (0, 3, 7)]),
]


def tempo(signal):
    return compute_features(signal, RATE, features="tempo")


def key(signal):
    return compute_features(signal, RATE, features="key")


@pytest.mark.parametrize("bpm", [45, 60, 72.5, 90, 120, 128, 151, 174, 200, 240])
def test_a_click_track_gives_its_tempo(bpm):
    for signal in (metronome(bpm, 10), metronome(bpm, 20, accent=2), clicks(bpm, 10)):
        values = tempo(signal)
        assert values["tempo_bpm"] == pytest.approx(bpm, rel=0.003)
        assert values["tempo_onset_rate"] == pytest.approx(bpm / 60, abs=0.2)
        assert min(values["tempo_confidence"], values["tempo_pulse_clarity"]) > 0.7


@pytest.mark.parametrize("bpm", [80, 95, 110, 124, 140, 160])
def test_the_beat_of_a_drum_pattern_is_not_its_hi_hat(bpm):
    values = tempo(drums(bpm, 15))
    assert values["tempo_bpm"] == pytest.approx(bpm, rel=0.003)
    assert abs(np.log2(values["tempo_second_bpm"] / bpm)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("seconds", [10, 30])
def test_noise_drones_and_speech_have_no_tempo(seconds):
    beating = drone(seconds) + drone(seconds, 110.7)
    for signal in (noise(seconds), rumble(seconds), drone(seconds), beating, babble(seconds)):
        values = tempo(signal)
        assert values["tempo_bpm"] is values["tempo_confidence"] is None
        assert values["tempo_pulse_clarity"] < 0.35


@pytest.mark.parametrize("partials", [1, 8])
@pytest.mark.parametrize(("mode", "triads"), PROGRESSIONS)
def test_a_progression_gives_its_key(mode, triads, partials):
    found = [key(chords(tonic, triads, 10, partials))["key_name"] for tonic in range(12)]
    assert found == [f"{tonic} {mode}" for tonic in TONICS]


@pytest.mark.parametrize("cents", [-40, -12, 0, 31])
def test_the_tuning_is_found_and_leaves_the_key_alone(cents):
    values = key(chords(9, PROGRESSIONS[3][1], 10, cents=cents))
    assert values["key_tuning_cents"] == pytest.approx(cents, abs=3)
    names = [values[f"key_{name}"] for name in ("name", "tonic", "mode", "camelot")]
    assert names == ["A minor", "A", "minor", "8A"]
    assert values["key_confidence"] > 0.6


def test_camelot_codes_go_round_in_fifths():
    fifths = [(11 + 7 * step) % 12 for step in range(12)]  # from B
    assert [camelot(tonic, minor=False) for tonic in fifths] == [f"{n}B" for n in range(1, 13)]
    assert [camelot((t + 9) % 12, minor=True) for t in fifths] == [f"{n}A" for n in range(1, 13)]


def test_noise_drums_and_one_note_have_no_key(caplog):
    for signal in (noise(10), rumble(30), drums(120, 10), metronome(100, 10), tone(440, 10)):
        values = key(signal)
        assert values["key_name"] is values["key_camelot"] is values["key_confidence"] is None
    assert key(tone(446, 10))["key_tuning_cents"] == pytest.approx(23.4, abs=2)
    assert not caplog.text


@pytest.mark.parametrize(("rate", "gain"), [(8_000, 1), (48_000, 0.01), (96_000, 1)])
def test_neither_depends_on_the_rate_or_the_gain(rate, gain):
    signal = gain * (drums(120, 12) + chords(2, PROGRESSIONS[0][1], 12, length=2))
    job = {"analysis": {"sample_rate": rate}, "features": {"tempo": {}, "key": {}}}
    values = compute_features(soxr.resample(signal, RATE, rate), rate, job=job)
    assert (round(values["tempo_bpm"]), values["key_name"]) == (120, "D major")


@pytest.mark.parametrize("family", ["tempo", "key"])
def test_half_a_second_is_too_short(family):
    with pytest.raises(TrackError) as raised:
        compute_features(noise(0.5), RATE, features=family)
    assert raised.value.reason == "too_short"


@pytest.mark.slow
def test_accuracy_on_annotated_clips():
    table = path_from("MIRDASK_TEST_GTZAN")
    weighted_score = pytest.importorskip("mir_eval.key").weighted_score
    clips = pd.read_csv(table)
    paths = [table.with_suffix("") / path for path in clips.path]
    found = pd.DataFrame([compute_features(path, features="tempo,key") for path in paths])
    ratios = (found.tempo_bpm / clips.true_bpm).to_numpy()[:, None] / [1, 2, 3, 1 / 2, 1 / 3]
    right = np.abs(ratios - 1) <= 0.04
    assert right[:, 0].mean() > 0.70
    assert right.any(axis=1).mean() > 0.88
    assert right[found.tempo_confidence > 0.7, 0].mean() > 0.8
    keyed = clips.true_key.notna()
    scores = map(weighted_score, clips.true_key[keyed], found.key_name[keyed].fillna("X"))
    assert np.mean(list(scores)) > 0.72
    assert found.tempo_bpm.isna().mean() < 0.05
    assert found.key_name[keyed].isna().mean() < 0.01
