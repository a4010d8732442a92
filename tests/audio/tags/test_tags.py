"""Tags are read from every kind of block, and a broken tag never costs the audio."""

import io
import itertools
import random
import subprocess
import sys
import zlib

import av
import numpy as np
import pytest

from mirdask.audio.tags.genres import numbered_genre
from tests.audio import tag_blocks as make
from tests.audio.tag_blocks import frame, id3v1, id3v2, id3v2_of
from tests.support.audio import decode, encode
from tests.support.signals import song

# Ways to add a block to a file, from the innermost to the outermost.
BLOCKS = {
    "comments": make.with_comments,
    "items": make.with_items,
    "descriptors": make.with_descriptors,
    "info": lambda data, fields: make.with_chunk(data, b"LIST", make.info(fields)),
    "chunk": lambda data, fields: make.with_chunk(data, b"id3 ", id3v2(fields)),
    "2.2": lambda data, fields: id3v2(fields, 2) + data,
    "2.3": lambda data, fields: id3v2(fields, 3, padding=99) + data,
    "2.4": lambda data, fields: id3v2(fields) + data,
    "appended": lambda data, fields: data + id3v2(fields, flags=0x10),
    "ape": lambda data, fields: data + make.ape(fields),
}
# The blocks that can be added to a file of any format.
ANYWHERE = ["2.2", "2.3", "2.4", "appended", "ape"]
# The blocks that lie inside each format.
NATIVE = {
    **{name: [] for name in ("mp3", "aac", "wv", "opus", "mka", "au")},
    **{name: ["info", "chunk"] for name in ("wav", "rf64")},
    "aiff": ["chunk"],
    "flac": ["comments"],
    "m4a": ["items"],
    "wma": ["descriptors"],
}
SEVERAL = {"artist": ["AC/DC", "Björk", "AC/DC", "Steins;Gate"], "genre": ["80s", "電子", "80S"]}
JOINED = ("AC/DC; Björk; Steins;Gate", "80s; 電子")


def tags(audio):
    """Return the artist and the genre, after asserting that the decode gave no warning."""
    assert audio.info.warnings == []
    return audio.info.artist, audio.info.genre


@pytest.mark.parametrize("name", NATIVE)
def test_every_value_is_kept_once_and_the_audio_is_untouched(untagged, read, name):
    expected = read(untagged[name]).samples
    for block in NATIVE[name] + ANYWHERE:
        audio = read(BLOCKS[block](untagged[name], SEVERAL))
        assert tags(audio) == JOINED, block
        np.testing.assert_array_equal(audio.samples, expected)


@pytest.mark.parametrize("codec", ["libopus", "flac"])
def test_several_values_in_ogg(tmp_path, codec):
    # FFmpeg writes each key once, so the others get their names afterwards.
    fields = {"x": "x" * 70_000, "genre": "80s", "GENRF": "Pop", "artist": "A;B"}
    path = encode(tmp_path / "a", song(0.5, 48_000), 48_000, codec, "ogg", tags=fields)
    path.write_bytes(make.with_ogg_checksums(path.read_bytes().replace(b"GENRF", b"GENRE")))
    assert tags(decode(path)) == ("A;B", "80s; Pop")


@pytest.mark.parametrize("name", ["mp3", "wav", "aiff", "flac", "m4a", "wma", "wv"])
def test_one_block_fills_in_what_another_lacks(untagged, read, name):
    artist, genre, blocks = {"artist": ["Trio"]}, {"genre": ["Rock"]}, NATIVE[name] + ANYWHERE
    for inner, outer in itertools.combinations(blocks, 2):
        for first, second in ((artist, genre), (genre, artist)):
            data = BLOCKS[outer](BLOCKS[inner](untagged[name], first), second)
            assert tags(read(data)) == ("Trio", "Rock"), (inner, outer)
    for block in blocks:
        for fields, last in ((artist, id3v1(b"Tri", 17)), (genre, id3v1(b"Trio", 12))):
            assert tags(read(BLOCKS[block](untagged[name], fields) + last)) == ("Trio", "Rock")


def test_the_formats_own_block_comes_first_and_the_album_artist_last(untagged, read):
    flac = make.with_comments(untagged["flac"], {"genre": ["Jazz"], "albumartist": ["Various"]})
    assert tags(read(id3v2({"genre": ["Pop"]}) + flac)) == ("Various", "Jazz")
    assert tags(read(flac + id3v1(b"Trio"))) == ("Trio", "Jazz")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *((name, name) for name in ("80s", "2 Step", "1980", "8-bit", "(Live) Jazz", "R&B/Soul")),
        *((number, "Rock") for number in ("17", "(17)", "(17)Rock", "017")),
        ("(17)Hard Rock", "Rock; Hard Rock"),
        ("(17)80", "Rock; 80"),
        ("(51)(39)", "Techno-Industrial; Noise"),
        ("17\0Dub\08", "Rock; Dub; Jazz"),
        ("(RX)", "Remix"),
        ("(4)(CR)((sort of)", "Disco; Cover; (sort of)"),
        ("(255)", None),
    ],
)
def test_id3_genres(untagged, read, written, meant):
    assert tags(read(id3v2({"genre": [written]}) + untagged["mp3"])) == (None, meant)


def test_genre_numbers(untagged, read):
    for number in range(256):
        with av.open(io.BytesIO(untagged["mp3"] + id3v1(genre=number))) as file:
            assert numbered_genre(number) == file.metadata.get("genre", "")
    numbered = make.atom(b"gnre", make.atom(b"data", bytes(9) + b"\x12"))
    assert tags(read(make.with_items(untagged["m4a"], {}, numbered))) == (None, "Rock")
    assert tags(read(make.with_comments(untagged["flac"], {"genre": ["17"]}))) == (None, "17")
    assert tags(read(untagged["mp3"] + b"TAG" + bytes(125))) == (None, None)


NAME = "Sam’s ÿé Trio"
UTF_16 = b"\1" + NAME.encode("utf-16")
UNSYNCHRONISED = UTF_16.replace(b"\xff", b"\xff\0")
LONG = b"\0" + b"x" * 300
# Tags that all give NAME as the artist.
WRITINGS = {
    "Windows-1252": id3v2_of(frame(b"TPE1", b"\0" + NAME.encode("cp1252"))),
    "UTF-8 as Latin-1": id3v2_of(frame(b"TPE1", b"\0" + NAME.encode())),
    "Windows-1252 as UTF-8": id3v2_of(frame(b"TPE1", b"\3" + NAME.encode("cp1252"))),
    "converted as Latin-1": id3v2({"artist": [NAME.encode("cp1252").decode("latin-1")]}),
    "big-endian": id3v2_of(frame(b"TPE1", b"\2" + NAME.encode("utf-16-be") + b"\0")),
    "unsynchronised 2.3": id3v2_of(
        frame(b"TPE1", UTF_16, 3).replace(UTF_16, UNSYNCHRONISED), 3, 0x80
    ),
    "unsynchronised 2.4": id3v2_of(
        frame(b"TPE1", make.seven_bit(len(UTF_16)) + UNSYNCHRONISED, 4, 3)
    ),
    "zlib": id3v2_of(frame(b"TPE1", len(UTF_16).to_bytes(4) + zlib.compress(UTF_16), 3, 0x80), 3),
    "extended 2.3": id3v2_of(b"\0\0\0\6" + bytes(6) + frame(b"TPE1", UTF_16, 3), 3, 0x40),
    "extended 2.4": id3v2_of(b"\0\0\0\6\1\0" + frame(b"TPE1", UTF_16), 4, 0x40),
    "2.4 with plain sizes": id3v2_of(frame(b"TIT2", LONG, 3) + frame(b"TPE1", UTF_16)),
    "custom": id3v2_of(frame(b"TXXX", b"\3ARTIST\0" + NAME.encode())),
    "beside its parts": id3v2_of(frame(b"TPE1", UTF_16) + frame(b"TXXX", b"\3ARTISTS\0Sam")),
}


@pytest.mark.parametrize("writing", WRITINGS)
def test_ways_to_write_an_id3_frame(untagged, read, writing):
    assert tags(read(WRITINGS[writing] + untagged["mp3"])) == (NAME, None)


def test_an_id3v1_name_that_is_cut_inside_a_character(untagged, read):
    assert tags(read(untagged["mp3"] + id3v1(("a" + "ж" * 20).encode())))[0] == "a" + "ж" * 14


@pytest.mark.parametrize("name", [*NATIVE, "w64", "caf"])
def test_audio_is_found_behind_any_id3_tags(untagged, read, name):
    artist, genre = id3v2({"artist": ["Trio"]}, padding=20), {"genre": ["Rock"]}
    both, expected = id3v2({"artist": ["Trio"], **genre}, padding=20), read(untagged[name]).samples
    for tag in (
        artist + id3v2(genre, flags=0x10),
        artist + bytes(5_000) + id3v2(genre, 3),
        *([] if name == "mp3" else [both + bytes(777)]),  # FFmpeg then keeps the encoder's delay
        *(both[:6] + make.seven_bit(size) + both[10:] for size in (3, 1_001, 2**27)),
    ):
        audio = read(tag + untagged[name])
        assert tags(audio) == ("Trio", "Rock")
        assert audio.duration_s == pytest.approx(len(expected) / 22_050, abs=1e-4), tag[:10]


@pytest.mark.parametrize(
    ("name", "block"),
    [
        *(("mp3", block) for block in ANYWHERE),
        *(("wav", block) for block in ("2.3", "info", "chunk", "ape")),
        *(("flac", block) for block in ("2.4", "comments")),
        ("m4a", "items"),
        ("wma", "descriptors"),
    ],
)
def test_a_broken_tag_does_not_cost_the_track(untagged, read, name, block):
    tagged, seconds = BLOCKS[block](untagged[name], SEVERAL), read(untagged[name]).duration_s
    artist = next(filter(tagged.__contains__, (b"AC/DC", "AC/DC".encode("utf-16-le"))))
    first, chance = tagged.index(artist) - 8, random.Random(0)
    for _ in range(40):
        data, at = bytearray(tagged), first + chance.randrange(50)
        data[at : at + 2] = chance.choice([b"\0\0", b"\xff\xff", chance.randbytes(2)])
        assert read(data).duration_s == pytest.approx(seconds, abs=0.06), at - first


def test_a_tagged_wav_does_not_load_ffmpeg(tmp_path, untagged):
    (tmp_path / "a").write_bytes(id3v2(SEVERAL) + BLOCKS["chunk"](untagged["wav"], SEVERAL))
    script = (
        "import sys; from mirdask.audio.decode import Limits, decode_file;"
        "decode_file(sys.argv[1], 22_050, Limits()); assert 'av' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a"], check=True)


def test_an_ape_tag_with_a_wrong_size_swallows_no_audio(untagged, read):
    tag = bytearray(make.ape(SEVERAL))
    tag[-20:-16] = (3_000).to_bytes(4, "little")
    assert read(untagged["mp3"] + tag).duration_s == 0.5
