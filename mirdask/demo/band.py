"""Drums, bass and chords in four styles. The styles overlap, and each artist has a sound."""

from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats

SAMPLE_RATE = 22_050
_STEPS = 16  # to a bar


class Style(NamedTuple):
    tempo: float
    #: Patterns have one character a step.
    kick: str
    snare: str
    hat: str
    bass: str
    chords: str
    drums: float
    #: How slowly the harmonics fall off, from 0 to 1.
    brightness: float
    #: Seconds for a chord to die down.
    sustain: float


STYLES = {
    "ballad": Style(84, "x.......x.", "....x...", "x...", "x.......", "x.......", 0.4, 0.45, 0.8),
    "dance": Style(122, "x...", "....x...", "..x.", "..x.", "x..x..x.", 1.0, 0.65, 0.2),
    "funk": Style(104, "x..x..x...", "....x..x", "x", "x..x.x..", "..x..x..", 0.8, 0.55, 0.15),
    "rock": Style(116, "x.....x.", "....x...", "x.", "x.", "x.x.", 0.8, 0.7, 0.4),
}


def artist_of(style: Style, random: np.random.Generator) -> Style:
    """A style as one artist plays it: off in every number, and with some borrowed patterns."""
    other = list(STYLES.values())[random.integers(len(STYLES))]
    parts = ("kick", "snare", "hat", "bass", "chords")
    borrowed = {part: getattr(other, part) for part in parts if random.random() < 0.3}
    return style._replace(
        **borrowed,
        tempo=style.tempo * random.lognormal(0, 0.08),
        drums=style.drums * random.lognormal(0, 0.35),
        brightness=min(style.brightness * random.lognormal(0, 0.15), 0.9),
        sustain=style.sustain * random.lognormal(0, 0.4),
    )


def play(style: Style, seconds: float, random: np.random.Generator) -> Floats:
    """One mono track, peaking below full scale."""
    step = 60 / (style.tempo * random.lognormal(0, 0.05)) / 4
    time = np.arange(SAMPLE_RATE) / SAMPLE_RATE
    noise = random.standard_normal(len(time) + 1)
    drums = (
        (style.kick, np.sin(2 * np.pi * (50 * time - 3 * np.exp(-30 * time))) * np.exp(-14 * time)),
        (style.snare, 0.35 * noise[1:] * np.exp(-22 * time)),
        (style.hat, 0.1 * np.diff(noise) * np.exp(-70 * time)),
    )
    key = 55 * 2 ** (random.integers(12) / 12)
    bars = []
    for root in key * 2 ** (random.choice([0, 3, 5, 7, 10], 4) / 12):
        chord = sum(_note(time, 4 * root * ratio, style.brightness) for ratio in (1, 1.2, 1.5))
        tonal = (
            (style.bass, 0.4 * _note(time, root, 0.5) * np.exp(-6 * time)),
            (style.chords, 0.13 * chord * np.exp(-time / style.sustain) * (1 - time)),
        )
        bars.append([*((pattern, style.drums * sound) for pattern, sound in drums), *tonal])
    mix = 0.002 * random.standard_normal(round(seconds * SAMPLE_RATE) + len(time))
    for index in range(int(seconds / step)):
        start = round(index * step * SAMPLE_RATE)
        for pattern, sound in bars[index // _STEPS % len(bars)]:
            if pattern[index % _STEPS % len(pattern)] == "x":
                mix[start : start + len(time)] += sound * random.uniform(0.7, 1)
    track: Floats = mix[: -len(time)] * random.uniform(0.4, 0.9) / np.abs(mix).max()
    return track


def _note(time: Floats, hertz: float, brightness: float) -> Floats:
    harmonics = np.arange(1, 9, dtype=np.float32)
    phases = (2 * np.pi * hertz * time).astype(np.float32)
    note: Floats = brightness ** (harmonics - 1) @ np.sin(harmonics[:, None] * phases)
    return note
