"""Reading an open file as blocks of audio: choosing the decoder, and collecting the tags."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, TypeVar

from mirdask.audio.byte_range import ByteRange
from mirdask.audio.decoders.bitstream_detect import (
    BitstreamFoundError,
    SyncPattern,
    Words,
    watch_for_bitstream,
)
from mirdask.audio.decoders.pcm import may_be_pcm, read_pcm
from mirdask.audio.framing import Framing, inspect_framing
from mirdask.audio.limits import Limits
from mirdask.audio.not_audio import check_could_be_audio
from mirdask.audio.sources.opening import unreadable_error
from mirdask.audio.stream import Block, DecodeInfo, NeedsFallbackError
from mirdask.audio.tags import id3
from mirdask.audio.tags.blocks import TaggedFile, read_tag_blocks, split_off_tags

Result = TypeVar("Result")
#: Makes a result from a file's blocks. The `DecodeInfo` is filled in while the blocks are read.
Consumer = Callable[[Iterator[Block], DecodeInfo], Result]
#: Starts to decode a file from its beginning, and records what it learns in the `DecodeInfo`.
_Decoder = Callable[[DecodeInfo], Iterator[Block]]


def stream_file(file: IO[bytes], name: str, limits: Limits, consume: Consumer[Result]) -> Result:
    """Decode `file`, pass its blocks to `consume`, and return what `consume` returns.

    It can turn out midway that the file must be decoded in another way. Then the iterator of
    blocks raises, and `consume` is called again from the start, so it must keep no state between
    calls. Only the extension of `name` is used.
    """
    try:
        return _try_decoders(ByteRange.whole(file, name), limits, consume)
    except OSError as error:
        raise unreadable_error(error) from None


def _try_decoders(file: ByteRange, limits: Limits, consume: Consumer[Result]) -> Result:
    """Decode with libsndfile if the file looks like PCM, and with FFmpeg if not or that fails."""
    tagged = split_off_tags(file)
    content = tagged.content
    framing = inspect_framing(content)

    def libsndfile(info: DecodeInfo) -> Iterator[Block]:
        return read_pcm(content, limits, info)

    def ffmpeg(info: DecodeInfo) -> Iterator[Block]:
        check_could_be_audio(content)
        from mirdask.audio.decoders.ffmpeg import read_ffmpeg

        return read_ffmpeg(content, framing, tagged.audio_end, limits, info)

    if may_be_pcm(content, framing):
        with suppress(NeedsFallbackError):
            return _run_decoder(libsndfile, tagged, framing, limits, consume)
    return _run_decoder(ffmpeg, tagged, framing, limits, consume)


def _run_decoder(
    decoder: _Decoder,
    tagged: TaggedFile,
    framing: Framing,
    limits: Limits,
    consume: Consumer[Result],
) -> Result:
    """Pass one decoder's blocks to `consume`.

    If the samples turn out to be a compressed bitstream, start again and decode the bitstream.
    """
    info = info_before_decoding(tagged, framing)
    try:
        result = consume(watch_for_bitstream(decoder(info), _is_decodable), info)
    except BitstreamFoundError as bitstream:
        from mirdask.audio.decoders.bitstream_decode import read_bitstream

        info = info_before_decoding(tagged, framing)
        result = consume(read_bitstream(decoder(info), bitstream.sync, limits, info), info)
    info.add_tags(id3.read_v1(tagged.id3v1))  # ID3v1 counts last, because it cuts names short
    return result


def info_before_decoding(tagged: TaggedFile, framing: Framing) -> DecodeInfo:
    """Return a new `DecodeInfo` with the framing's warnings and all tags except ID3v1."""
    info = DecodeInfo(warnings=list(framing.warnings))
    for tags in read_tag_blocks(tagged, framing):
        info.add_tags(tags)
    return info


def _is_decodable(sync: SyncPattern, words: Words) -> bool:
    """Call `bitstream_decode.is_decodable`, and import FFmpeg only when that is needed."""
    from mirdask.audio.decoders.bitstream_decode import is_decodable

    return is_decodable(sync, words)
