"""Synthesising short tracks of drums, bass and chords in four styles.

The styles overlap, and each artist has a sound of their own. So, as with real music, a model makes
some mistakes, and does better on artists that it has heard before.
"""

from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats

SAMPLE_RATE = 22_050
_STEPS_PER_BEAT = 4
_STEPS_PER_BAR = 16
_BARS_IN_PROGRESSION = 4
#: Every drum hit and every note is one second long, including its decay.
_SOUND_SAMPLES = SAMPLE_RATE

_PATTERN_FIELDS = ("kick", "snare", "hat", "bass", "chords")
#: The chance that an artist takes a pattern from another style.
_BORROWING_CHANCE = 0.3
_MAX_BRIGHTNESS = 0.9

_LOWEST_KEY_HZ = 55  # the note A1
_MINOR_PENTATONIC_SEMITONES = [0, 3, 5, 7, 10]
_MINOR_TRIAD_RATIOS = (1, 1.2, 1.5)
_HARMONICS = 8
_NOISE_FLOOR = 0.002


class Style(NamedTuple):
    """How a genre, or one artist, plays.

    A pattern has one character for each step, which is a sixteenth note: `x` plays and `.` rests.
    It repeats until the bar is full, and starts again with each bar.
    """

    #: In beats per minute.
    tempo: float
    # The pattern of each instrument.
    kick: str
    snare: str
    hat: str
    bass: str
    chords: str
    #: The gain of the three drums.
    drums: float
    #: The amplitude of each harmonic of a chord, as a share of the harmonic below it.
    brightness: float
    #: The time constant of a chord's decay, in seconds.
    sustain: float


class _Voice(NamedTuple):
    """One instrument in one bar: when it plays, and the samples that it plays."""

    pattern: str
    sound: Floats


STYLES = {
    "ballad": Style(84, "x.......x.", "....x...", "x...", "x.......", "x.......", 0.4, 0.45, 0.8),
    "dance": Style(122, "x...", "....x...", "..x.", "..x.", "x..x..x.", 1.0, 0.65, 0.2),
    "funk": Style(104, "x..x..x...", "....x..x", "x", "x..x.x..", "..x..x..", 0.8, 0.55, 0.15),
    "rock": Style(116, "x.....x.", "....x...", "x.", "x.", "x.x.", 0.8, 0.7, 0.4),
}


def draw_artist(style: Style, random: np.random.Generator) -> Style:
    """Return a style as one artist plays it: with every number varied, and some patterns borrowed.

    The patterns come from one randomly chosen style, which may be the artist's own.
    """
    influence = list(STYLES.values())[random.integers(len(STYLES))]
    borrowed = {}
    for instrument in _PATTERN_FIELDS:
        if random.random() < _BORROWING_CHANCE:
            borrowed[instrument] = getattr(influence, instrument)
    return style._replace(
        **borrowed,
        tempo=style.tempo * random.lognormal(0, 0.08),
        drums=style.drums * random.lognormal(0, 0.35),
        brightness=min(style.brightness * random.lognormal(0, 0.15), _MAX_BRIGHTNESS),
        sustain=style.sustain * random.lognormal(0, 0.4),
    )


def play(style: Style, seconds: float, random: np.random.Generator) -> Floats:
    """Synthesise one mono track at `SAMPLE_RATE`, whose peak is below full scale.

    The key, the chords and the level are random, and the tempo varies a little from the style's.
    """
    tempo = style.tempo * random.lognormal(0, 0.05)
    step_seconds = 60 / tempo / _STEPS_PER_BEAT
    time = np.arange(_SOUND_SAMPLES) / SAMPLE_RATE
    drums = _drum_voices(style, time, random)
    bars = [drums + _tonal_voices(style, time, root) for root in _draw_chord_roots(random)]

    # The mix has extra room at its end, into which the last sounds decay.
    length = round(seconds * SAMPLE_RATE)
    mix = _NOISE_FLOOR * random.standard_normal(length + _SOUND_SAMPLES)
    for step in range(int(seconds / step_seconds)):
        start = round(step * step_seconds * SAMPLE_RATE)
        bar, step_in_bar = divmod(step, _STEPS_PER_BAR)
        for pattern, sound in bars[bar % len(bars)]:
            if pattern[step_in_bar % len(pattern)] == "x":
                mix[start : start + _SOUND_SAMPLES] += sound * random.uniform(0.7, 1)
    peak = random.uniform(0.4, 0.9)
    track: Floats = mix[:length] * peak / np.abs(mix).max()
    return track


def _drum_voices(style: Style, time: Floats, random: np.random.Generator) -> list[_Voice]:
    """Return the kick, the snare and the hi-hat. `time` is the time of each sample, in seconds."""
    noise = random.standard_normal(len(time) + 1)
    # The kick is a sine that falls from 140 to 50 Hz. The snare is white noise, and the hi-hat is
    # the differences of that noise, which are brighter. Each has an exponential decay.
    kick = np.sin(2 * np.pi * (50 * time - 3 * np.exp(-30 * time))) * np.exp(-14 * time)
    snare = 0.35 * noise[1:] * np.exp(-22 * time)
    hat = 0.1 * np.diff(noise) * np.exp(-70 * time)
    return [
        _Voice(style.kick, style.drums * kick),
        _Voice(style.snare, style.drums * snare),
        _Voice(style.hat, style.drums * hat),
    ]


def _draw_chord_roots(random: np.random.Generator) -> Floats:
    """Choose a key, and return the root of each bar's chord in that key, in Hz."""
    key_hz = _LOWEST_KEY_HZ * 2 ** (random.integers(12) / 12)
    semitones = random.choice(_MINOR_PENTATONIC_SEMITONES, _BARS_IN_PROGRESSION)
    roots: Floats = key_hz * 2 ** (semitones / 12)
    return roots


def _tonal_voices(style: Style, time: Floats, root_hz: float) -> list[_Voice]:
    """Return a bass note on the root, and a minor chord two octaves above it."""
    bass = 0.4 * _note(time, root_hz, brightness=0.5) * np.exp(-6 * time)
    triad = sum(_note(time, 4 * root_hz * ratio, style.brightness) for ratio in _MINOR_TRIAD_RATIOS)
    # The last factor reaches zero where the sound ends, so that a long sustain makes no click.
    chord = 0.13 * triad * np.exp(-time / style.sustain) * (1 - time)
    return [_Voice(style.bass, bass), _Voice(style.chords, chord)]


def _note(time: Floats, hertz: float, brightness: float) -> Floats:
    """Return a steady tone in which each harmonic has `brightness` times the previous amplitude."""
    harmonics = np.arange(1, _HARMONICS + 1, dtype=np.float32)
    amplitudes = brightness ** (harmonics - 1)
    phases = (2 * np.pi * hertz * time).astype(np.float32)
    note: Floats = amplitudes @ np.sin(harmonics[:, None] * phases)
    return note
