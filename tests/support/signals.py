"""Signals whose features are known."""

import numpy as np

RATE = 22_050


def clock(seconds, rate=RATE):
    return np.arange(round(seconds * rate)) / rate


def tone(hertz, seconds, rate=RATE, level=0.5):
    return (level * np.sin(2 * np.pi * hertz * clock(seconds, rate))).astype(np.float32)


def noise(seconds, rate=RATE, level=0.1, seed=0):
    random = np.random.default_rng(seed)
    return (level * random.standard_normal(round(seconds * rate))).astype(np.float32)


def clicks(bpm, seconds):
    """Bursts of noise that die away, over a quiet floor."""
    decay = np.exp(-25 * (clock(seconds) % (60 / bpm)))
    return (noise(seconds, level=0.25) * (decay + 0.01)).astype(np.float32)


def song(seconds, rate=RATE, seed=0):
    """Partials that swell at rates of their own, and pulsing noise: something in every band."""
    random, time = np.random.default_rng(seed), clock(seconds, rate)
    mix = noise(seconds, rate, 0.03, seed) * (1.2 + np.sin(2 * np.pi * 2.3 * time))
    for hertz in np.geomspace(60, 3_500, 7) * random.uniform(0.9, 1.1, 7):
        swell = 1.1 + np.sin(2 * np.pi * random.uniform(0.3, 6) * time)
        mix += 0.04 * swell * np.sin(2 * np.pi * hertz * time)
    return mix.astype(np.float32)


def texture(seed, seconds):
    """Noise with a colour of its own, which stands for one section of a song."""
    spectrum = np.fft.rfft(noise(seconds, seed=seed))
    decibels = np.random.default_rng(seed).uniform(-25, 5, 14)
    hertz = np.linspace(0, RATE / 2, len(spectrum))
    gain = 10 ** (np.interp(hertz, np.geomspace(80, RATE / 2, 14), decibels) / 20)
    return np.fft.irfft(spectrum * gain, round(seconds * RATE)).astype(np.float32)
