"""Encoding spans of a track as a WAV or FLAC clip.

There are two kinds of clip. `encode_analysed` stores the analysis signal exactly as the families
read it. `encode_for_listening` decodes the file again, to keep its sample rate and its channels.
"""

import io
import os
from collections.abc import Iterator, Sequence

import numpy as np
import soundfile
import soxr

from mirdask.arrays import Floats
from mirdask.audio.limits import Limits
from mirdask.audio.reading import stream_file
from mirdask.audio.sources.opening import open_track_file
from mirdask.audio.stream import Block, DecodeInfo
from mirdask.errors import UsageError

#: The length of the fade at each end of a span, which prevents a click.
FADE_SECONDS = 0.005
_FORMAT_BY_EXTENSION = {".wav": "WAV", ".flac": "FLAC"}
_MAX_FLAC_CHANNELS = 8


def clip_format(path: str) -> str:
    """Return libsndfile's name for the format that the extension of `path` asks for."""
    extension = os.path.splitext(path)[1].lower()
    if extension not in _FORMAT_BY_EXTENSION:
        raise UsageError(f"Cannot tell the format of {path}. End its name in .wav or .flac.")
    return _FORMAT_BY_EXTENSION[extension]


def encode_analysed(samples: Floats, sample_rate: int) -> bytes:
    """Encode samples of the analysis signal as a mono 16-bit WAV file, without fades."""
    return _encode(samples, sample_rate, "WAV", "PCM_16")


def encode_for_listening(
    location: str, spans: Sequence[tuple[float, float]], file_format: str, limits: Limits
) -> bytes:
    """Join spans of a file into a clip that has the file's own sample rate and channels.

    The spans are (start, end) in seconds, and each is faded in and out. The clip has 24 bits if
    the file decodes to 32-bit integers, and 16 bits otherwise.
    """
    pieces, first_block = decode_spans(location, spans, limits)
    if file_format == "FLAC" and first_block.channels > _MAX_FLAC_CHANNELS:
        raise UsageError(f"FLAC cannot hold {first_block.channels} channels. Write a .wav clip.")
    clip = np.concatenate([_fade(piece, first_block.sample_rate) for piece in pieces])
    subtype = "PCM_24" if first_block.samples.dtype == np.int32 else "PCM_16"
    return _encode(clip, first_block.sample_rate, file_format, subtype)


def decode_spans(
    location: str, spans: Sequence[tuple[float, float]], limits: Limits
) -> tuple[list[Floats], Block]:
    """Decode a file up to the end of the last span, and return the audio of each span.

    The spans are (start, end) in seconds, in time order. Each result is (frames, channels), and a
    span without any audio is left out. The file's first block is returned too, because all the
    results have its sample rate and its number of channels.
    """

    def collect(blocks: Iterator[Block], _info: DecodeInfo) -> tuple[list[Floats], Block]:
        pieces_by_span: list[list[Floats]] = [[] for _ in spans]
        _, last_end_s = spans[-1]
        first_block = None
        block_start_s = 0.0
        for block in blocks:
            if first_block is None:
                first_block = block
            for pieces, (start_s, end_s) in zip(pieces_by_span, spans, strict=True):
                start = max(0, round((start_s - block_start_s) * block.sample_rate))
                stop = max(0, round((end_s - block_start_s) * block.sample_rate))
                if block.samples[:, start:stop].size:
                    pieces.append(_convert(block, slice(start, stop), like=first_block))
            block_start_s += block.seconds
            if block_start_s >= last_end_s:
                break
        assert first_block is not None, "the spans came from this file"
        return [np.concatenate(pieces) for pieces in pieces_by_span if pieces], first_block

    with open_track_file(location, limits) as file:
        return stream_file(file, location, limits, collect)


def _convert(block: Block, frames: slice, like: Block) -> Floats:
    """Return frames of `block` as floats, (frames, channels), in the format of the block `like`.

    The formats differ only in a file whose sample rate or channel count changes midway.
    """
    samples: Floats = np.nan_to_num(block.samples[:, frames].T * block.scale).astype(np.float32)
    if block.channels != like.channels:
        samples = np.repeat(samples.mean(axis=1, keepdims=True), like.channels, axis=1)
    if block.sample_rate != like.sample_rate:
        samples = soxr.resample(samples, block.sample_rate, like.sample_rate)
    return samples


def _fade(piece: Floats, sample_rate: int) -> Floats:
    """Fade a (frames, channels) array in and out, in place, and return it."""
    length = min(round(FADE_SECONDS * sample_rate), len(piece) // 2)
    ramp = np.linspace(0, 1, length, endpoint=False, dtype=np.float32)[:, None]
    piece[:length] *= ramp
    piece[len(piece) - length :] *= ramp[::-1]
    return piece


def _encode(samples: Floats, sample_rate: int, file_format: str, subtype: str) -> bytes:
    """Encode a (frames,) or (frames, channels) array, limited to full scale, with libsndfile."""
    encoded = io.BytesIO()
    bounded = np.clip(np.nan_to_num(samples), -1, 1)
    channels = 1 if samples.ndim == 1 else samples.shape[1]
    with soundfile.SoundFile(
        encoded, "w", sample_rate, channels, subtype, format=file_format
    ) as file:
        file.software = "mirdask"  # this tag tells a later run that it may replace the clip
        file.write(bounded)
    return encoded.getvalue()
