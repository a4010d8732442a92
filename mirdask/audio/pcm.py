"""Uncompressed audio through libsndfile. FFmpeg is faster on FLAC, and safer on MP3."""

import os
from collections.abc import Iterator
from typing import IO

import numpy as np
import soundfile

from mirdask.audio.containers import inspect
from mirdask.audio.limits import Limits
from mirdask.audio.source import read_at
from mirdask.audio.stream import BLOCK_FRAMES, Block, Findings, RefusedError

_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"FORM", b".snd")
# Integers are read as integers: libsndfile's own conversion to floats is several times slower.
_TYPES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW"), ("int16", 2.0**-15)),
    **dict.fromkeys(("PCM_24", "PCM_32"), ("int32", 2.0**-31)),
    **dict.fromkeys(("FLOAT", "DOUBLE"), ("float32", 1.0)),
}
_MP3_IN_WAV = b"\x55\x00"


def read_pcm(file: IO[bytes], name: str, limits: Limits, findings: Findings) -> Iterator[Block]:
    """Yield the file's blocks. Raises RefusedError, even midway, on anything unexpected."""
    head = read_at(file, 0, 22)
    if head[:4] not in _MAGIC or head[20:22] == _MP3_IN_WAV:
        raise RefusedError
    framing = inspect(file)
    if framing.overruns_header:
        raise RefusedError
    findings.warnings += framing.warnings
    file.seek(0)
    try:
        # On failure libsndfile closes the descriptor whatever it is told, so it gets its own.
        with soundfile.SoundFile(os.dup(file.fileno())) as sound:
            yield from _blocks(sound, limits)
            tags = {"artist": sound.artist, "genre": sound.genre}
    except soundfile.SoundFileError:
        raise RefusedError from None
    if framing.has_id3_chunk or any("\ufffd" in tag for tag in tags.values()):
        from mirdask.audio.ffmpeg import read_tags

        read_tags(file, name, findings)
    findings.add_tags(tags.items())


def _blocks(sound: soundfile.SoundFile, limits: Limits) -> Iterator[Block]:
    if sound.subtype not in _TYPES or not sound.frames:
        raise RefusedError
    limits.check_format(sound.samplerate, sound.channels)
    limits.check_length(sound.frames / sound.samplerate)
    number_type, scale = _TYPES[sound.subtype]
    buffer = np.empty((BLOCK_FRAMES, sound.channels), number_type)
    total = 0
    while frames := len(sound.read(out=buffer)):
        total += frames
        yield Block(buffer[:frames].T, sound.samplerate, scale)
    if total != sound.frames:
        raise RefusedError
