import json
import shutil

import numpy as np
import pytest
import soxr

import mirdask
from mirdask.dedup.by_features import component_labels
from mirdask.dedup.by_fingerprint import _better_copy, _IndexedTrack
from mirdask.dedup.fingerprint_index import NEIGHBOURS, temporary_index
from mirdask.dedup.fingerprint_match import matches
from mirdask.features.families.fingerprint import TrackFingerprint
from tests.support.audio import decode, encode, write_wav
from tests.support.runs import cli, extract, stored
from tests.support.signals import RATE, clicks, clock, noise, tone


def tune(seconds, seed):
    """Chords of random partials that die away, over a quiet floor."""
    random, mix = np.random.default_rng(seed), noise(seconds, level=0.002, seed=seed)
    time = clock(0.6)
    for start in random.integers(len(mix), size=round(5 * seconds)):
        chord = np.sin(2 * np.pi * random.uniform(150, 3_500, (6, 1)) * time).sum(axis=0)
        mix[start : start + len(time)] += (0.03 * chord * np.exp(-8 * time))[: len(mix) - start]
    return mix


def silence(seconds):
    return np.zeros(round(seconds * RATE), np.float32)


def packed(signal):
    return mirdask.compute_features(signal, RATE, features="fingerprint")["fingerprint_data"]


def matched(*fingerprints):
    with temporary_index() as index:
        numbers = [index.add(TrackFingerprint.unpacked(data)) for data in fingerprints]
        return list(matches(index, np.array(numbers)))


@pytest.mark.slow
def test_a_table_of_fingerprints_alone_resumes_and_shows_its_copies(tmp_path, out):
    music, signal = tmp_path / "music", tune(25, 0)
    write_wav(music / "a.wav", signal)
    write_wav(music / "other.wav", tune(25, 1))
    write_wav(music / "tone.wav", tone(440, 12))
    extract(music, out, features="fingerprint")
    assert mirdask.duplicates(out) == []
    assert cli("duplicates", out, "--json").stdout == ""
    write_wav(music / "b\x1b.wav", signal[200_001:])
    padded = np.concatenate([silence(2.5), 0.2 * signal, silence(4)])
    write_wav(music / "c.wav", soxr.resample(padded, RATE, 16_000), 16_000)
    extract(music, out, features="fingerprint")
    assert len(stored(out)) == 5
    pairs = [json.loads(line) for line in cli("duplicates", out, "--json").stdout.splitlines()]
    assert pairs == [pair._asdict() for pair in mirdask.duplicates(out)]
    assert [(p["a"][0], p["b"][0], p["best"][0], p["why"]) for p in pairs] == [
        ("a", "b", "a", "longer"),
        ("a", "c", "a", "higher sample rate"),
        ("b", "c", "c", "longer"),
    ]
    assert [p["offset_s"] for p in pairs] == pytest.approx([9.07, -2.5, -11.57], abs=0.03)
    assert [p["overlap_s"] for p in pairs] == pytest.approx([15.9, 25, 15.9], abs=0.3)
    assert "b\\x1b" in cli("duplicates", out).stdout
    assert "--add --features mfcc" in cli("train", out, status=2).stderr


def test_the_command_says_how_to_add_fingerprints(music, out):
    extract(music, out)
    assert "--add --features fingerprint" in cli("duplicates", out, status=2).stderr
    cli("extract", music, out, "--add", "--features", "fingerprint", "--scheduler", "synchronous")
    assert all(row["fingerprint_data"] for row in stored(out))
    assert mirdask.duplicates(out) == []


@pytest.mark.parametrize(
    "options", [{"segments": "windows"}, {"job": {"analysis": {"sample_rate": 16_000}}}]
)
def test_windows_and_other_rates_give_the_same_offset(options, tmp_path, out):
    write_wav(tmp_path / "music/a.wav", tune(35, 0))
    write_wav(tmp_path / "music/b.wav", tune(35, 0)[300_000:])
    extract(tmp_path / "music", out, features="fingerprint", **options)
    (pair,) = mirdask.duplicates(out)
    assert pair.offset_s == pytest.approx(13.61, abs=0.05)
    assert 19 < pair.overlap_s < 22


def test_shared_silence_and_short_samples_make_no_pair():
    sample = tune(4, 9)
    parts = ([silence(15), sample, silence(15), tune(6, seed)] for seed in range(3))
    assert matched(*(packed(np.concatenate(own)) for own in parts)) == []
    assert packed(tone(440, 12)) is None
    assert matched(*(packed(clicks(bpm, 12) + noise(12, seed=bpm)) for bpm in (120, 121))) == []


def test_short_tracks_match_only_as_wholes():
    short = tune(5, 0)
    longer = np.concatenate([short, tune(10, 1)])
    assert [one[:2] for one in matched(*map(packed, (short, 0.5 * short, longer)))] == [(0, 1)]


def test_many_copies_form_one_set_of_few_pairs():
    pairs = np.array([one[:2] for one in matched(*[packed(tune(10, 0))] * 300)])
    assert len(pairs) <= 300 * NEIGHBOURS
    assert not component_labels(300, pairs).any()


def test_a_long_track_has_no_seams_and_few_bytes():
    signal = tune(120, 0)
    whole, end = (
        TrackFingerprint.unpacked(packed(one)) for one in (signal, signal[1_000 * 2_048 :])
    )
    assert np.bitwise_count(whole.words[1_000:] ^ end.words).sum() < 5
    assert len(whole.packed()) < 2 * 5_000


def test_damaged_bytes_are_refused():
    data = packed(tune(3, 0))
    for damaged in (b"", data[:-4], b"\x02" + data[1:], data[:-4] + b"\xff" * 4):
        with pytest.raises(ValueError, match="not a fingerprint"):
            TrackFingerprint.unpacked(damaged)


@pytest.mark.parametrize(
    ("facts", "why"),
    [
        ({"warnings": (["cut off"], []), "format_lossless": (1, 0)}, "no warnings"),
        ({"loudness_bandwidth_hz": (16_000, 20_000), "format_lossless": (1, 0)}, "wider band"),
        ({"loudness_bandwidth_hz": (None, 20_000), "format_lossless": (0, 1)}, "lossless"),
        ({"format_bit_rate": (128, 160), "format_codec": ("mp3", "mp3")}, "higher bit rate"),
        (
            {"format_bit_rate": (1_411, 800), "format_lossless": (1, 1), "channels": (1, 2)},
            "more channels",
        ),
    ],
)
def test_the_better_copy(facts, why):
    a, b = (
        _IndexedTrack("ab"[at], at, 60, {k: own[at] for k, own in facts.items()}) for at in (0, 1)
    )
    assert _better_copy(a, b, "full") == _better_copy(b, a, "full") == ("b", why)


@pytest.mark.slow
def test_training_keeps_the_excerpts_of_a_recording_together(tmp_path, out):
    music, whole = tmp_path / "music", tune(24, 99)
    for seed in range(8):
        write_wav(music / f"genre{seed % 2}/{seed}.wav", tune(9, seed))
    write_wav(music / "genre0/start.wav", whole[: 11 * RATE])
    write_wav(music / "genre0/end.wav", whole[-11 * RATE :])
    write_wav(music / "unlabelled.wav", whole)
    for name in ("brief", "brief-too"):
        write_wav(music / f"genre1/{name}.wav", tune(0.5, 50))
    job = {"features": {"mfcc": {}, "fingerprint": {}}}
    extract(music, out, features=None, job=job)
    sets = mirdask.train(out, folds=2, job=job).duplicates
    assert sets == [
        ["genre0/end.wav", "genre0/start.wav"],
        ["genre1/brief-too.wav", "genre1/brief.wav"],
    ]
    assert mirdask.evaluate(mirdask.read_features(out), folds=2).duplicates == sets
    assert "genre" in cli("predict", out, music / "genre0/0.wav").stdout
    with pytest.raises(mirdask.UsageError, match="holds no numbers"):
        mirdask.evaluate(out, features="fingerprint")


def test_real_repeats_copies_and_excerpts(emotify, tmp_path, out):
    music, expected = tmp_path / "music", {("54", "80"), ("63", "66"), ("70", "76")}
    music.mkdir()
    for name in ("classical/54", "classical/80", "rock/63", "rock/66", "rock/70", "rock/76"):
        shutil.copy(emotify / f"{name}.mp3", music)
    for number, path in enumerate(sorted((emotify / "pop").iterdir())[:4]):
        signal, start = decode(path).samples[:], 300_001 + 777 * number
        shutil.copy(path, music / f"pop{number}.mp3")
        excerpt = 0.3 * signal[start : start + 10 * RATE]
        encode(music / f"ten{number}.m4a", excerpt, RATE, "aac", "mp4", bits=48_000)
        expected.add((f"pop{number}", f"ten{number}"))
    extract(music, out, features="fingerprint")
    assert {(pair.a[:-4], pair.b[:-4]) for pair in mirdask.duplicates(out)} == expected
