"""Files under an audio name that hold something else: what each is, and what to do about it."""

import re
from uuid import UUID

from mirdask.audio.boxes import ASF_HEADER, asf_objects, mp4_atoms
from mirdask.audio.byte_range import Window
from mirdask.errors import TrackError
from mirdask.text import marked_encoding

_UNPACK = "unpack it and use what is inside"
_DOWNLOAD = "the download probably failed, so check the link and any login, and download it again"
_REPLACE = "replace it with the audio, or remove it"
_LOCKED = "protected by DRM and cannot be decoded; replace it with an unprotected copy"

_SIGNATURES = (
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
_TEXTS = (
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
_SIGNATURE = re.compile(b"|".join(row[0] for row in _SIGNATURES), re.DOTALL)
_BINARY = re.compile(r"[\0-\x08\x0e-\x1a]")
_SAMPLE_BYTES = 1024
_LOCKED_MP4_CODECS = (b"drms", b"enca", b"aavd")
_ASF_LOCKS = (
    UUID("2211b3fb-bd23-11d2-b4b7-00a0c955fc6e").bytes_le,
    UUID("298ae614-2622-4c17-b935-dae07ee9289c").bytes_le,
)


def refuse_impostor(file: Window) -> None:
    """Asked before FFmpeg is, which finds scraps of audio in an archive, and noise under DRM."""
    head = file.at(0, _SAMPLE_BYTES)
    if _is_locked(file, head):
        raise TrackError("undecodable", f"it is {_LOCKED}")
    if _SIGNATURE.match(head):
        raise next(_error(*row[1:]) for row in _SIGNATURES if re.match(row[0], head, re.DOTALL))
    if text := _text(file, head):
        for pattern, what, remedy in _TEXTS:
            if re.match(pattern, text, re.DOTALL | re.IGNORECASE):
                raise _error(what, remedy)


def undecodable(file: Window, failure: str) -> TrackError:
    """The error for a file in which FFmpeg found no audio."""
    head = file.at(0, _SAMPLE_BYTES)
    if not file.size:
        return _error("only a tag", "copy or download it again")
    if not any(head + file.at(max(file.size - _SAMPLE_BYTES, 0), _SAMPLE_BYTES)):
        return _error("blank (zero bytes at both ends)", "finish or repeat its copy or download")
    if text := _text(file, head):
        return _error(f"text that begins {text[:40]!a}", _DOWNLOAD)
    return TrackError("undecodable", f"not audio that FFmpeg can read ({failure}); replace it")


def _error(what: str, remedy: str) -> TrackError:
    return TrackError("undecodable", f"it is {what}, not audio; {remedy}")


def _text(file: Window, head: bytes) -> str:
    """How the file begins, if both its ends are text: audio may follow a server's warning."""
    encoding = marked_encoding(head) or "utf-8"
    text = head.decode(encoding, "replace")
    if _BINARY.search(text) or text.count("\ufffd") > len(text) // 4:
        return ""
    if encoding.startswith("utf-8"):
        for position in (file.size // 2, max(file.size - _SAMPLE_BYTES, 0)):
            if _BINARY.search(file.at(position, _SAMPLE_BYTES).decode("latin-1")):
                return ""
    elif not text[:8].isascii():  # nearly any bytes pass for UTF-16
        return ""
    return text.lstrip()


def _is_locked(file: Window, head: bytes) -> bool:
    if head.startswith(ASF_HEADER):
        return any(guid in _ASF_LOCKS for guid, _ in asf_objects(file))
    if head[4:8] == b"ftyp":
        codecs = mp4_atoms(file, b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd")
        return any(name in _LOCKED_MP4_CODECS for name, _ in codecs)
    return False
