"""Fixtures for the tests that build audio files byte by byte."""

import pytest

from tests.support.audio import decode, encode, write_wav
from tests.support.signals import song

# For each extension: the codec, the container, and the container's options.
ENCODED = {
    "mp3": ("libmp3lame", "mp3", {"id3v2_version": "0"}),
    "aac": ("aac", "adts", {}),
    "flac": ("flac", "flac", {}),
    "opus": ("libopus", "opus", {}),
    "m4a": ("aac", "ipod", {}),
    "wma": ("wmav2", "asf", {}),
    "wv": ("wavpack", "wv", {"fflags": "bitexact"}),
    "mka": ("flac", "matroska", {}),
}


@pytest.fixture(scope="session")
def untagged(tmp_path_factory):
    """Return the bytes of half a second of music in each format, by extension."""
    path = tmp_path_factory.mktemp("untagged") / "a"
    signal = song(0.5, 48_000)
    files = {}
    for name, (codec, container, options) in ENCODED.items():
        files[name] = encode(path, signal, 48_000, codec, container, options=options).read_bytes()
    for name in ("wav", "aiff", "au", "rf64", "w64", "caf"):
        files[name] = write_wav(path, signal, 48_000, file_format=name.upper()).read_bytes()
    return files


@pytest.fixture
def read(tmp_path):
    """Return a function that writes bytes to a file and decodes that file."""

    def decoded(data, name="track"):
        (tmp_path / name).write_bytes(data)
        return decode(tmp_path / name)

    return decoded
