"""Uncompressed audio through libsndfile. FFmpeg is faster on FLAC, and safer on MP3."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import closing

import numpy as np
import soundfile

from mirdask.audio.byte_range import Window
from mirdask.audio.framing import Framing
from mirdask.audio.limits import Limits
from mirdask.audio.stream import BLOCK_FRAMES, STEP_16_BIT, Block, DecodeInfo, RefusedError

_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"FORM", b".snd")
# Integers are read as integers: libsndfile's own conversion to floats is several times slower.
_TYPES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW"), ("int16", 2.0**-15)),
    **dict.fromkeys(("PCM_24", "PCM_32"), ("int32", 2.0**-31)),
    **dict.fromkeys(("FLOAT", "DOUBLE"), ("float32", 1.0)),
}
_COARSE_STEPS = {"PCM_S8": 2.0**-7, "PCM_U8": 2.0**-7, "ULAW": 2.0**-12, "ALAW": 2.0**-11}
# FFmpeg's name for it, byte order aside, and the bytes of a sample.
_CODECS = {f"PCM_{bits}": (f"pcm_s{bits}", bits // 8) for bits in (16, 24, 32)}
_CODECS |= {"PCM_S8": ("pcm_s8", 1), "PCM_U8": ("pcm_u8", 1), "FLOAT": ("pcm_f32", 4)}
_CODECS |= {"DOUBLE": ("pcm_f64", 8), "ULAW": ("pcm_mulaw", 1), "ALAW": ("pcm_alaw", 1)}
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905
_MP3_IN_WAV = b"\x55\x00"


def is_pcm(file: Window, framing: Framing) -> bool:
    head = file.at(0, 22)
    return head[:4] in _MAGIC and head[20:22] != _MP3_IN_WAV and not framing.overruns_header


class PcmSeeker:
    """Raises RefusedError, even midway, on anything unexpected."""

    def __init__(
        self, file: Window, findings: DecodeInfo, is_worth: Callable[[float], bool] = lambda _: True
    ) -> None:
        self._layout = _layout(file.at(0, 4096))
        file.file.seek(0)
        try:
            # On failure libsndfile closes the descriptor whatever it is told, so it gets its own.
            sound = soundfile.SoundFile(file.part(0) if file.start else os.dup(file.file.fileno()))
        except soundfile.SoundFileError:
            raise RefusedError from None
        self._sound, self.frames = sound, int(sound.frames)
        self.sample_rate, self.channels = int(sound.samplerate), int(sound.channels)
        if not (sound.subtype in _TYPES and self.frames and is_worth(self.seconds)):
            self.close()
            raise RefusedError
        findings.codec, width = _CODECS[sound.subtype]
        findings.lossless = not findings.codec.endswith("law")
        findings.coded_bytes = self.frames * self.channels * width
        findings.add_tags([("artist", sound.artist), ("genre", sound.genre)])

    @property
    def seconds(self) -> float:
        return self.frames / self.sample_rate

    def read(self, start: int, stop: int) -> Iterator[Block]:
        number_type, scale = _TYPES[self._sound.subtype]
        step = _COARSE_STEPS.get(self._sound.subtype, STEP_16_BIT)
        buffer = np.empty((BLOCK_FRAMES, self.channels), number_type)
        try:
            self._sound.seek(start)
            for at in range(start, stop, BLOCK_FRAMES):
                block = buffer[: stop - at]
                if self._sound.buffer_read_into(block, number_type) != len(block):
                    raise RefusedError
                yield Block(block.T, self.sample_rate, scale, step, self._layout)
        except soundfile.SoundFileError:
            raise RefusedError from None

    def close(self) -> None:
        self._sound.close()


def read_pcm(file: Window, limits: Limits, findings: DecodeInfo) -> Iterator[Block]:
    with closing(PcmSeeker(file, findings)) as tape:
        limits.check_format(tape.sample_rate, tape.channels)
        limits.check_length(tape.seconds)
        yield from tape.read(0, tape.frames)


def _layout(head: bytes) -> tuple[str, ...]:
    """From the channel mask of an extensible WAV file."""
    found = re.search(rb"fmt ....\xfe\xff.{18}(....)", head, re.DOTALL)
    mask = int.from_bytes(found[1], "little") if found else 0
    return tuple(name for bit, name in enumerate(_SPEAKERS) if mask >> bit & 1)
