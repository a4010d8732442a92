"""A file that is not audio fails with a message that says what the file is."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from mirdask import TrackError
from tests.audio.tag_blocks import id3v2, with_object

PAGE = "\n<!DOCTYPE html>\n<html><title>403 Forbidden</title></html>"
FILLING = bytes(range(256)) * 8
# A file's bytes, and a pattern that its failure message must match.
NOT_AUDIO = [
    (b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "LFS.*git lfs pull"),
    (b"/annex/objects/MD5E-s1--00.mp3\n", "git annex get"),
    (b"../../.git/annex/objects/Xk/2P/MD5E-s1--00.mp3/MD5E-s1--00.mp3", "git annex get"),
    *((PAGE.encode(codec), "HTML.*download it again") for codec in ("utf-8-sig", "utf-16")),
    (b'<?xml version="1.0"?><!-- x --><html xmlns="x"></html>', "HTML"),
    (b'<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>', "XML"),
    (b'{\n "error": "quota"}', "JSON"),
    (b"404: Not Found", "text that begins '404: Not Found'"),
    (bytes(9_000), "blank"),
    (id3v2({"artist": ["Trio"]}), "only a tag"),
    (b"\x28\xb5\x2f\xfd" + FILLING, "zstd"),
    (b"7z\xbc\xaf\x27\x1c" + FILLING, "7z"),
    (b"Rar!\x1a\x07\1\0" + FILLING, "RAR"),
    (b"\xff\xd8\xff\xe0" + FILLING, "JPEG"),
    (b"\x89PNG\r\n\x1a\n" + FILLING, "PNG"),
    (b"RIFF\0\x08\0\0WEBP" + FILLING, "WebP"),
    (b"%PDF-1.7\n" + FILLING, "PDF"),
    (b"MThd\0\0\0\6" + FILLING, "MIDI"),
    (b"\0\5\x16\7\0\2\0\0Mac OS X" + FILLING, "AppleDouble"),
]


def assert_undecodable(read, data, message):
    """Assert that the bytes fail with this message, whichever extension their file has."""
    for name in ("track.mp3", "track.wav"):
        with pytest.raises(TrackError, match=message) as raised:
            read(data, name)
        assert raised.value.reason == "undecodable"


@pytest.mark.parametrize(("data", "message"), NOT_AUDIO, ids=[row[1] for row in NOT_AUDIO])
def test_the_failure_says_what_the_file_is(read, data, message):
    assert_undecodable(read, data, message)


def test_packed_audio_is_not_searched_for_fragments(read, untagged):
    mp3, zipped, tarred = untagged["mp3"] * 5, io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.mp3", mp3)
    with tarfile.open(fileobj=tarred, mode="w") as archive:
        member = tarfile.TarInfo("a.mp3")
        member.size = len(mp3)
        archive.addfile(member, io.BytesIO(mp3))
    assert_undecodable(read, gzip.compress(mp3, 0), "gzip.*gunzip")
    assert_undecodable(read, bz2.compress(mp3), "bzip2")
    assert_undecodable(read, lzma.compress(mp3), "xz")
    assert_undecodable(read, zipped.getvalue(), "zip archive.*unpack")
    assert_undecodable(read, tarred.getvalue(), "tar archive")


def test_drm(read, untagged):
    for codec in (b"drms", b"enca", b"aavd"):
        assert_undecodable(read, untagged["m4a"].replace(b"mp4a", codec), "DRM")
    protected = with_object(untagged["wma"], "2211b3fb-bd23-11d2-b4b7-00a0c955fc6e", bytes(16))
    assert_undecodable(read, protected, "DRM")


def test_audio_after_a_servers_warning_is_still_audio(read, untagged):
    assert read(PAGE.encode() * 30 + untagged["mp3"] * 4, "track.mp3").duration_s > 1.9
