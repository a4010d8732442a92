"""Uncompressed audio through libsndfile. FFmpeg is faster on FLAC, and safer on MP3."""

import os
from collections.abc import Iterator

import numpy as np
import soundfile

from mirdask.audio.containers import Framing
from mirdask.audio.limits import Limits
from mirdask.audio.stream import BLOCK_FRAMES, STEP_16_BIT, Block, Findings, RefusedError
from mirdask.audio.window import Window

_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"FORM", b".snd")
# Integers are read as integers: libsndfile's own conversion to floats is several times slower.
_TYPES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW"), ("int16", 2.0**-15)),
    **dict.fromkeys(("PCM_24", "PCM_32"), ("int32", 2.0**-31)),
    **dict.fromkeys(("FLOAT", "DOUBLE"), ("float32", 1.0)),
}
_COARSE_STEPS = {"PCM_S8": 2.0**-7, "PCM_U8": 2.0**-7, "ULAW": 2.0**-12, "ALAW": 2.0**-11}
_MP3_IN_WAV = b"\x55\x00"


def is_pcm(file: Window, framing: Framing) -> bool:
    head = file.at(0, 22)
    return head[:4] in _MAGIC and head[20:22] != _MP3_IN_WAV and not framing.overruns_header


def read_pcm(file: Window, limits: Limits, findings: Findings) -> Iterator[Block]:
    """Yield the file's blocks. Raises RefusedError, even midway, on anything unexpected."""
    file.file.seek(0)
    try:
        # On failure libsndfile closes the descriptor whatever it is told, so it gets its own.
        with soundfile.SoundFile(
            file.part(0) if file.start else os.dup(file.file.fileno())
        ) as sound:
            yield from _blocks(sound, limits)
            findings.add_tags([("artist", sound.artist), ("genre", sound.genre)])
    except soundfile.SoundFileError:
        raise RefusedError from None


def _blocks(sound: soundfile.SoundFile, limits: Limits) -> Iterator[Block]:
    if sound.subtype not in _TYPES or not sound.frames:
        raise RefusedError
    limits.check_format(sound.samplerate, sound.channels)
    limits.check_length(sound.frames / sound.samplerate)
    number_type, scale = _TYPES[sound.subtype]
    step = _COARSE_STEPS.get(sound.subtype, STEP_16_BIT)
    buffer = np.empty((BLOCK_FRAMES, sound.channels), number_type)
    total = 0
    while frames := len(sound.read(out=buffer)):
        total += frames
        yield Block(buffer[:frames].T, sound.samplerate, scale, step)
    if total != sound.frames:
        raise RefusedError
