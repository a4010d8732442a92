"""Writing spans of a track as audio."""

import io
import os
from collections.abc import Iterator, Sequence

import numpy as np
import soundfile
import soxr

from mirdask.arrays import Floats
from mirdask.audio.decode import stream_file
from mirdask.audio.limits import Limits
from mirdask.audio.sources.opening import open_source
from mirdask.audio.stream import Block, DecodeInfo
from mirdask.errors import UsageError

FADE_SECONDS = 0.005
_FORMATS = {".wav": "WAV", ".flac": "FLAC"}
_MOST_FLAC_CHANNELS = 8


def clip_format(path: str) -> str:
    extension = os.path.splitext(path)[1].lower()
    if extension not in _FORMATS:
        raise UsageError(f"Cannot tell the format of {path}. End its name in .wav or .flac.")
    return _FORMATS[extension]


def encode_analysed(samples: Floats, sample_rate: int) -> bytes:
    """The very samples that were analysed, as a mono 16-bit WAV file."""
    return _encode(samples, sample_rate, "WAV", "PCM_16")


def cut_spans(
    location: str, spans: Sequence[tuple[float, float]], limits: Limits
) -> tuple[list[Floats], Block]:
    """The (frames, channels) of each span, and the first block, whose format they have."""

    def cut(blocks: Iterator[Block], _: DecodeInfo) -> tuple[list[Floats], Block]:
        pieces: list[list[Floats]] = [[] for _ in spans]
        first, clock = None, 0.0
        for block in blocks:
            first = first or block
            for piece, span in zip(pieces, spans, strict=True):
                start, stop = (max(0, round((edge - clock) * block.sample_rate)) for edge in span)
                if block.samples[:, start:stop].size:
                    piece.append(_conform(block, slice(start, stop), first))
            clock += block.samples.shape[1] / block.sample_rate
            if clock >= spans[-1][1]:
                break
        assert first is not None, "the spans came from this file"
        return [np.concatenate(piece) for piece in pieces if piece], first

    with open_source(location, limits) as file:
        return stream_file(file, location, limits, cut)


def encode_for_listening(
    location: str, spans: Sequence[tuple[float, float]], file_format: str, limits: Limits
) -> bytes:
    """The spans (in seconds) at the source's own rate and channels, faded at every cut."""
    pieces, first = cut_spans(location, spans, limits)
    if file_format == "FLAC" and len(first.samples) > _MOST_FLAC_CHANNELS:
        raise UsageError(f"FLAC cannot hold {len(first.samples)} channels. Write a .wav clip.")
    clip = np.concatenate([_fade(piece, first.sample_rate) for piece in pieces])
    subtype = "PCM_24" if first.samples.dtype == np.int32 else "PCM_16"
    return _encode(clip, first.sample_rate, file_format, subtype)


def _conform(block: Block, part: slice, first: Block) -> Floats:
    """Part of a block as (frames, channels), in the format that the stream began with."""
    samples: Floats = np.nan_to_num(block.samples[:, part].T * block.scale).astype(np.float32)
    if samples.shape[1] != len(first.samples):
        samples = np.repeat(samples.mean(axis=1, keepdims=True), len(first.samples), axis=1)
    if block.sample_rate != first.sample_rate:
        samples = soxr.resample(samples, block.sample_rate, first.sample_rate)
    return samples


def _fade(piece: Floats, sample_rate: int) -> Floats:
    length = min(round(FADE_SECONDS * sample_rate), len(piece) // 2)
    ramp = np.linspace(0, 1, length, endpoint=False, dtype=np.float32)[:, None]
    piece[:length] *= ramp
    piece[len(piece) - length :] *= ramp[::-1]
    return piece


def _encode(samples: Floats, sample_rate: int, file_format: str, subtype: str) -> bytes:
    encoded = io.BytesIO()
    bounded = np.clip(np.nan_to_num(samples), -1, 1)
    channels = 1 if samples.ndim == 1 else samples.shape[1]
    with soundfile.SoundFile(
        encoded, "w", sample_rate, channels, subtype, format=file_format
    ) as file:
        file.software = "mirdask"  # by which a later run knows that it may replace the clip
        file.write(bounded)
    return encoded.getvalue()
