"""An offset and dither count as silence, but very quiet music does not."""

import numpy as np
import pytest

from mirdask import TrackError
from tests.support.audio import decode, write_wav
from tests.support.signals import RATE, song, tone

# The subtype, the file format, and the bits of the steps that the test signal is made of.
FORMATS = [
    ("PCM_16", "WAV", 16),
    ("PCM_24", "FLAC", 16),
    ("PCM_U8", "WAV", 8),
    ("PCM_U8", "W64", 8),
]


def write_steps(path, steps, subtype, file_format, bits):
    """Write a signal that is given in quantisation steps of audio with `bits` bits."""
    samples = (np.round(steps) * 2 ** (16 - bits)).astype(np.int16)
    return write_wav(path, samples, RATE, subtype, file_format)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("dither", [0, 1])
@pytest.mark.parametrize("offsets", [[0], [-120], [40.4], [100, -30], [50, -50], [0, 9, 70]])
def test_an_offset_is_silence(tmp_path, offsets, dither, kind):
    steps = offsets + dither * np.random.default_rng(0).triangular(-1, 0, 1, (70_000, len(offsets)))
    with pytest.raises(TrackError) as raised:
        decode(write_steps(tmp_path / "a", steps, *kind))
    assert raised.value.reason == "silent"


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("offset", [0, 100])
def test_very_quiet_music_is_not_silence(tmp_path, offset, kind):
    swing = 1 if kind[2] == 8 else 2
    audio = decode(write_steps(tmp_path / "a", offset + tone(220, 1, level=swing), *kind))
    assert np.ptp(audio.samples) == 2 * swing * 2.0 ** (1 - kind[2])


def test_offsets_neither_hide_channels_that_cancel_nor_pass_for_them(tmp_path):
    music = song(1) / 50
    for right, cancels in ((0.5 - music, True), (music - 0.5, False)):
        path = write_wav(tmp_path / "a", np.column_stack([0.5 + music, right]), subtype="FLOAT")
        audio = decode(path)
        assert audio.samples.std() == pytest.approx(music.std(), rel=0.01)
        assert bool(audio.info.warnings) == cancels
