"""Recognising files that have an audio extension but hold something else.

Such files are common in large collections: a failed download leaves an error page, and a clone
leaves Git LFS pointers. The failure then says what the file is, and what to do about it.
"""

import re
from uuid import UUID

from mirdask.audio.boxes import ASF_HEADER, asf_objects, is_mp4, mp4_atoms
from mirdask.audio.byte_range import ByteRange
from mirdask.errors import TrackError
from mirdask.text import marked_encoding

# Remedies that several formats share.
_UNPACK = "unpack it and use what is inside"
_DOWNLOAD = "the download probably failed, so check the link and any login, and download it again"
_REPLACE = "replace it with the audio, or remove it"

#: For each binary format: a pattern for its first bytes, what it is, and the remedy.
_BINARY_FORMATS = (
    (rb"\x1f\x8b\x08", "gzip-compressed data", "decompress it with `gunzip < FILE > NEW`"),
    (rb"BZh[1-9]1AY&SY", "bzip2-compressed data", "decompress it with `bunzip2 < FILE > NEW`"),
    (rb"\xfd7zXZ\0", "xz-compressed data", "decompress it with `unxz < FILE > NEW`"),
    (rb"\x28\xb5\x2f\xfd", "zstd-compressed data", "decompress it with `unzstd < FILE > NEW`"),
    (rb"\x04\x22\x4d\x18", "LZ4-compressed data", "decompress it with `unlz4 < FILE > NEW`"),
    (rb"PK(\x03\x04|\x05\x06|\x07\x08)", "a zip archive", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb".{257}ustar(\x0000|  \0)", "a tar archive", _UNPACK),
    (rb"\xff\xd8\xff[\xc0-\xfe]", "a JPEG image", _REPLACE),
    (rb"\x89PNG\r\n", "a PNG image", _REPLACE),
    (rb"GIF8[79]a", "a GIF image", _REPLACE),
    (rb"RIFF....WEBP", "a WebP image", _REPLACE),
    (rb"BM....\0\0\0\0....[\x0c\x28\x6c\x7c]\0\0\0", "a BMP image", _REPLACE),
    (rb"II\*\0|MM\0\*", "a TIFF image", _REPLACE),
    (rb"....ftyp(hei[cx]|avif|mif1)", "a HEIF or AVIF image", _REPLACE),
    (rb"%PDF-", "a PDF document", _REPLACE),
    (rb"MThd\0\0\0\x06|RIFF....RMID", "a MIDI score", "render it with a synthesiser"),
    (rb"\0\x05\x16\x07", "an AppleDouble file of macOS metadata", "use the file that it describes"),
    (rb"book\0\0\0\0mark", "a macOS alias", "use the file that it points to"),
    (rb"L\0\0\0\x01\x14\x02\0", "a Windows shortcut", "use the file that it points to"),
    (rb"CTENFDAM", "a NetEase download protected by DRM", "use an unprotected copy"),
)
#: For each text format: a pattern for its beginning, what it is, and the remedy. The first match
#: counts, so HTML comes before XML.
_TEXT_FORMATS = (
    (
        r"version https://(git-lfs|hawser)\.github\.com/spec",
        "a Git LFS pointer",
        "run `git lfs pull` in its repository",
    ),
    (
        r"\S*/annex/objects/",
        "a git-annex pointer",
        "run `git annex get` or `datalad get` in its repository",
    ),
    (
        r"(?=<).*?<(!doctype html|html|head|body|title|h1|script)\b|<(!doctype html|html|h1|p>)",
        "an HTML page",
        _DOWNLOAD,
    ),
    (r"<(\?xml|\w+[\s>])", "an XML document", _DOWNLOAD),
    (r'\{\s*["}]|\[\s*[{"\]]', "a JSON document", _DOWNLOAD),
    (r"#EXTM3U|\[playlist\]|ffconcat ", "a playlist", "use the files that it lists"),
)
#: All the binary patterns in one, so that a real audio file costs a single match.
_ANY_BINARY_FORMAT = re.compile(b"|".join(pattern for pattern, _, _ in _BINARY_FORMATS), re.DOTALL)
#: Control characters that text does not hold. Tabs, line ends and the escape are not among them.
_BINARY_CHARACTER = re.compile(r"[\0-\x08\x0e-\x1a]")
_REPLACEMENT_CHARACTER = "\ufffd"
#: How much is read at each place where a file is examined.
_PROBE_BYTES = 1024

#: The path to the atoms that describe the codec of each stream in an MP4 file.
_MP4_CODEC_PATH = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")
#: The codec names of protected audio: FairPlay, Common Encryption and Audible.
_MP4_DRM_CODECS = (b"drms", b"enca", b"aavd")
_ASF_DRM_OBJECTS = (
    UUID("2211b3fb-bd23-11d2-b4b7-00a0c955fc6e").bytes_le,  # Content Encryption
    UUID("298ae614-2622-4c17-b935-dae07ee9289c").bytes_le,  # Extended Content Encryption
)


def check_could_be_audio(file: ByteRange) -> None:
    """Raise `TrackError` if the file is in a known format that is not audio, or has DRM.

    Call this before FFmpeg sees the file. FFmpeg would find fragments of audio in an archive,
    and would decode a protected file to noise.
    """
    head = file.read_at(0, _PROBE_BYTES)
    if _has_drm(file, head):
        raise TrackError(
            "undecodable",
            "it is protected by DRM and cannot be decoded; replace it with an unprotected copy",
        )
    if _ANY_BINARY_FORMAT.match(head):
        for signature, description, remedy in _BINARY_FORMATS:
            if re.match(signature, head, re.DOTALL):
                raise _not_audio_error(description, remedy)
    if text := _leading_text(file, head):
        for pattern, description, remedy in _TEXT_FORMATS:
            if re.match(pattern, text, re.DOTALL | re.IGNORECASE):
                raise _not_audio_error(description, remedy)


def undecodable_error(file: ByteRange, ffmpeg_message: str) -> TrackError:
    """Return the most helpful error for a file in which FFmpeg found no audio."""
    if not file.size:  # nothing was left after the leading tags
        return _not_audio_error("only a tag", "copy or download it again")
    head = file.read_at(0, _PROBE_BYTES)
    tail = file.read_at(max(file.size - _PROBE_BYTES, 0), _PROBE_BYTES)
    if not any(head + tail):
        return _not_audio_error(
            "blank (zero bytes at both ends)", "finish or repeat its copy or download"
        )
    if text := _leading_text(file, head):
        return _not_audio_error(f"text that begins {text[:40]!a}", _DOWNLOAD)
    return TrackError(
        "undecodable", f"not audio that FFmpeg can read ({ffmpeg_message}); replace it"
    )


def _not_audio_error(description: str, remedy: str) -> TrackError:
    return TrackError("undecodable", f"it is {description}, not audio; {remedy}")


def _leading_text(file: ByteRange, head: bytes) -> str:
    """Return the beginning of a text file, or an empty string if the file is not text.

    The middle and the end of a UTF-8 file are examined too, because real audio may follow a
    warning that a web server printed.
    """
    encoding = marked_encoding(head) or "utf-8"
    text = head.decode(encoding, "replace")
    if _BINARY_CHARACTER.search(text) or text.count(_REPLACEMENT_CHARACTER) > len(text) // 4:
        return ""
    if encoding.startswith("utf-8"):
        for position in (file.size // 2, max(file.size - _PROBE_BYTES, 0)):
            if _BINARY_CHARACTER.search(file.read_at(position, _PROBE_BYTES).decode("latin-1")):
                return ""
    elif not text[:8].isascii():  # nearly any bytes are valid UTF-16, so ask for more evidence
        return ""
    return text.lstrip()


def _has_drm(file: ByteRange, head: bytes) -> bool:
    """Tell whether the file is an ASF (WMA) or MP4 file whose audio is encrypted."""
    if head.startswith(ASF_HEADER):
        return any(guid in _ASF_DRM_OBJECTS for guid, _ in asf_objects(file))
    if is_mp4(head):
        return any(codec in _MP4_DRM_CODECS for codec, _ in mp4_atoms(file, *_MP4_CODEC_PATH))
    return False
