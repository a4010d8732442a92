"""Signals whose tempo or key is known, and some that have none."""

import numpy as np
from scipy.signal import lfilter

from tests.support.signals import RATE, clock, noise


def _struck(sounds, times, seconds):
    signal = np.zeros(round((seconds + 2) * RATE), np.float32)
    for sound, time in zip(sounds, times, strict=True):
        signal[round(time * RATE) :][: len(sound)] += sound
    return signal[: round(seconds * RATE)]


def metronome(bpm, seconds, accent=1.0):
    """Short pips, of which every fourth is `accent` times as loud."""
    pip = 0.3 * np.sin(2 * np.pi * 1000 * clock(0.05)) * np.exp(-120 * clock(0.05))
    times = np.arange(0.1, seconds, 60 / bpm)
    return _struck([pip * (1 if n % 4 else accent) for n in range(len(times))], times, seconds)


def drums(bpm, seconds, seed=0):
    """Bass drum and snare in turn on the beats, and a hi-hat on the eighths."""
    time, times = clock(0.25), np.arange(0, seconds, 30 / bpm)
    kick = 0.6 * np.sin(2 * np.pi * (50 * time + 2 * (1 - np.exp(-30 * time)))) * np.exp(-18 * time)
    snare = (noise(0.25, level=0.2, seed=seed) + 0.2 * np.sin(1200 * time)) * np.exp(-25 * time)
    hat = np.gradient(noise(0.25, seed=seed + 1)) * np.exp(-70 * time)
    return _struck([hat + (kick, 0, snare, 0)[n % 4] for n in range(len(times))], times, seconds)


def chords(tonic, triads, seconds, partials=4, cents=0, length=1.25):
    """Triads, as semitones above the tonic, which is counted from the C below middle C."""
    time, sounds = clock(length), []
    for triad in triads:
        hertz = 130.81 * 2 ** ((tonic + np.array(triad) + cents / 100) / 12)
        phases = 2 * np.pi * np.outer(hertz, time)
        waves = sum(0.6**n * np.sin(n * phases).sum(axis=0) for n in range(1, partials + 1))
        sounds.append(0.1 * waves * np.minimum(1, 50 * time) * np.exp(-2 * time))
    return np.resize(np.concatenate(sounds), round(seconds * RATE)).astype(np.float32)


def drone(seconds, hertz=110.0):
    waves = (np.sin(2 * np.pi * hertz * n * clock(seconds)) / n for n in range(1, 9))
    return (0.2 * sum(waves)).astype(np.float32)


def rumble(seconds, seed=0):
    return lfilter([0.1], [1, -0.98], noise(seconds, seed=seed)).astype(np.float32)


def babble(seconds, seed=0):
    """Syllables of uneven length and gliding pitch, with pauses."""
    random, parts = np.random.default_rng(seed), []
    while sum(map(len, parts)) < seconds * RATE:
        length = round(random.uniform(0.08, 0.35) * RATE)
        pitch = np.linspace(*random.uniform(100, 180, 2), length)
        voice = np.cumsum(pitch / RATE) % 1 - 0.5 + 0.05 * random.standard_normal(length)
        formant = 2 * np.pi * random.uniform(300, 1500) / RATE
        vowel = lfilter([0.02], [1, -1.9 * np.cos(formant), 0.9], voice) * np.hanning(length)
        parts += [vowel, np.zeros(round(random.exponential(0.08) * RATE))]
    return np.concatenate(parts)[: round(seconds * RATE)].astype(np.float32)
