"""Healthy files of every format, sample rate and channel count decode to the right signal."""

import shutil
import subprocess

import av
import numpy as np
import pytest
import soxr

from mirdask import compute_features
from tests.support.audio import decode, encode, write_wav
from tests.support.signals import RATE, song, tone


def assert_is_the_tone(audio, seconds, slack=0.0):
    """Assert that the audio is `seconds` of 440 Hz at half of full scale, without warnings."""
    assert audio.duration_s == pytest.approx(seconds, abs=slack + 1e-4)
    assert len(audio.samples) / RATE == pytest.approx(audio.duration_s, abs=1e-3)
    middle = audio.samples[RATE // 2 : RATE // 2 + RATE]
    assert np.abs(np.fft.rfft(middle)).argmax() == 440
    assert middle.std() == pytest.approx(0.5 / np.sqrt(2), rel=0.1)
    assert audio.info.warnings == []


@pytest.mark.parametrize(
    ("file_format", "subtype"),
    [
        *(("WAV", kind) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("WAV", kind) for kind in ("ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM")),
        *(("AIFF", kind) for kind in ("PCM_S8", "PCM_16", "PCM_24", "FLOAT")),
        *((kind, "PCM_16") for kind in ("AU", "RF64", "W64", "CAF", "WAVEX", "FLAC", "NIST")),
        ("FLAC", "PCM_24"),
        ("OGG", "VORBIS"),
    ],
)
def test_sample_types(tmp_path, file_format, subtype):
    stereo = np.column_stack([tone(440, 2, 44_100)] * 2)
    audio = decode(write_wav(tmp_path / "track.wav", stereo, 44_100, subtype, file_format))
    assert (audio.sample_rate, audio.channels) == (44_100, 2)
    assert_is_the_tone(audio, 2, slack=0.05 if "ADPCM" in subtype else 0)


@pytest.mark.parametrize(
    ("codec", "container", "channels"),
    [
        ("libmp3lame", "mp3", 2),
        ("libmp3lame", "wav", 2),
        ("mp2", "mp2", 1),
        ("aac", "ipod", 2),
        ("aac", "adts", 2),
        ("alac", "ipod", 2),
        ("libopus", "opus", 2),
        ("libopus", "webm", 2),
        ("wmav2", "asf", 2),
        ("wavpack", "wv", 8),
        ("tta", "tta", 2),
        ("ac3", "ac3", 6),
        ("flac", "ogg", 1),
        ("flac", "matroska", 6),
    ],
)
def test_codecs_whatever_the_extension(tmp_path, codec, container, channels):
    samples = np.column_stack([tone(440, 2, 48_000)] * channels)
    if codec == "ac3":  # its bass channel cannot carry the tone
        samples *= np.array([1.2, 1.2, 1.2, 0, 1.2, 1.2], np.float32)
    audio = decode(encode(tmp_path / "track.flac", samples, 48_000, codec, container))
    assert (audio.sample_rate, audio.channels) == (48_000, channels)
    assert_is_the_tone(audio, 2, slack=0.06)


@pytest.mark.parametrize(
    ("command", "name"), [(["mpcenc", "--silent"], "track.mpc"), (["speexenc"], "track.spx")]
)
def test_codecs_that_ffmpeg_only_reads(tmp_path, command, name):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    source = write_wav(tmp_path / "source.wav", tone(440, 2, 32_000), 32_000)
    subprocess.run([*command, source, tmp_path / name], check=True, capture_output=True)
    audio = decode(tmp_path / name)
    assert audio.duration_s == pytest.approx(2, abs=0.1)
    assert np.abs(np.fft.rfft(audio.samples[RATE // 2 :][:RATE])).argmax() == 440
    assert audio.info.warnings == []


@pytest.mark.parametrize(
    ("rate", "channels"), [(4_000, 1), (11_025, 3), (384_000, 2), (44_101, 16)]
)
def test_rates_and_channels(tmp_path, rate, channels):
    samples = np.zeros((2 * rate, channels), np.float32)
    samples[:, -1] = tone(440, 2, rate) * channels  # the mean of the channels is the tone
    audio = decode(write_wav(tmp_path / "track.wav", samples, rate, "FLOAT"))
    assert (audio.sample_rate, audio.channels) == (rate, channels)
    assert_is_the_tone(audio, 2)


def test_the_signal_is_the_resampled_mean_wherever_it_is_kept(tmp_path):
    stereo = np.column_stack([song(5, 44_100, seed) for seed in (0, 1)])
    path = write_wav(tmp_path / "track.wav", stereo, 44_100, "FLOAT")
    expected = soxr.resample(stereo.mean(axis=1), 44_100, RATE, quality="HQ")
    np.testing.assert_allclose(decode(path).samples, expected, atol=1e-6)
    spilled = {"limits": {"signal_memory_mb": 0.2}}
    assert compute_features(path, job=spilled) == compute_features(path)


@pytest.mark.parametrize(("codec", "container"), [("libmp3lame", "mp3"), ("flac", "flac")])
def test_cover_art_and_tags(tmp_path, codec, container):
    tags = {"artist": " Björk  ", "genre": "電子"}
    path = encode(tmp_path / "a", tone(440, 2), RATE, codec, container, tags=tags, cover=True)
    audio = decode(path)
    assert (audio.info.artist, audio.info.genre) == ("Björk", "電子")
    assert_is_the_tone(audio, 2, slack=0.03)


@pytest.mark.parametrize("file_format", ["WAV", "FLAC"])
def test_tags_in_a_broken_encoding(tmp_path, file_format):
    path = write_wav(tmp_path / "a", tone(440, 2), file_format=file_format, artist="Bj?rk")
    path.write_bytes(path.read_bytes().replace(b"Bj?rk", b"Bj\xf6rk"))
    assert decode(path).info.artist == "Björk"


def test_trailing_tags_are_no_damage(tmp_path):
    path = encode(tmp_path / "a.mp3", tone(440, 2), RATE, "libmp3lame", "mp3")
    path.write_bytes(path.read_bytes() + b"TAG" + b"Title".ljust(30) + b"Caf\xe9".ljust(95, b"\0"))
    assert decode(path).info.artist == "Café"
    assert_is_the_tone(decode(path), 2, slack=0.03)


@pytest.mark.parametrize(("codec", "container"), [("flac", "matroska"), ("alac", "mp4")])
@pytest.mark.parametrize("defaults", [(), (0,), (1,), (2,), (1, 2)])
def test_the_default_stream_of_several_is_read(tmp_path, codec, container, defaults):
    with av.open(str(tmp_path / "a"), "w", container) as file:
        streams = [file.add_stream(codec, RATE, layout="mono") for _ in range(3)]
        for index in defaults:
            streams[index].disposition = av.stream.Disposition.default
        for index, stream in enumerate(streams):
            signal = tone(440, 2) if index == min(defaults, default=0) else tone(880, 3)
            frame = av.AudioFrame.from_ndarray(signal[None], "fltp", "mono")
            frame.sample_rate, frame.pts = RATE, 0
            file.mux([*stream.encode(frame), *stream.encode(None)])
    assert_is_the_tone(decode(tmp_path / "a"), 2)


def test_chained_ogg_is_read_to_its_end(tmp_path):
    first = write_wav(tmp_path / "1", tone(440, 2, 44_100), 44_100, "VORBIS", "OGG")
    second = encode(
        tmp_path / "2", np.column_stack([tone(880, 3, 48_000)] * 2), 48_000, "libopus", "opus"
    )
    (tmp_path / "chain.ogg").write_bytes(first.read_bytes() * 2 + second.read_bytes())
    audio = decode(tmp_path / "chain.ogg")
    assert audio.duration_s == pytest.approx(7, abs=0.02)
    assert np.abs(np.fft.rfft(audio.samples[5 * RATE : 6 * RATE])).argmax() == 880
    assert "changes midway" in audio.info.warnings[0]


@pytest.mark.parametrize(("codec", "container"), [("libmp3lame", "mp3"), ("aac", "adts")])
def test_a_stream_that_changes_format_keeps_its_pitch(tmp_path, codec, container):
    bare = {"write_xing": "0", "id3v2_version": "0"} if container == "mp3" else None
    stereo = np.column_stack([tone(440, 3, 48_000)] * 2)
    first = encode(tmp_path / "1", tone(440, 2, 32_000), 32_000, codec, container, options=bare)
    second = encode(tmp_path / "2", stereo, 48_000, codec, container, options=bare)
    (tmp_path / "both").write_bytes(first.read_bytes() + second.read_bytes())
    audio = decode(tmp_path / "both")
    assert audio.duration_s == pytest.approx(5, abs=0.15)
    assert np.abs(np.fft.rfft(audio.samples[3 * RATE : 4 * RATE])).argmax() == 440
    assert any("changes midway" in warning for warning in audio.info.warnings)


def test_one_song_gives_close_features_in_every_format(tmp_path):
    signal = song(10, 44_100)
    higher = soxr.resample(signal, 44_100, 48_000, quality="VHQ")
    reference = compute_features(write_wav(tmp_path / "a.wav", signal, 44_100))
    for path, tolerance in (
        (write_wav(tmp_path / "a.flac", signal, 44_100, file_format="FLAC"), 1e-4),
        (write_wav(tmp_path / "b.wav", higher, 48_000), 1e-3),
        (encode(tmp_path / "a.mp3", signal, 44_100, "libmp3lame", "mp3", bits=256_000), 0.02),
    ):
        values = compute_features(path)
        assert np.median([abs(values[k] / reference[k] - 1) for k in reference]) < tolerance


def test_a_signal_that_is_still_in_use_is_not_reused(tmp_path):
    first, second = (write_wav(tmp_path / f"{n}", song(1, seed=n), subtype="FLOAT") for n in (0, 1))
    in_use = decode(first).samples[100:200]
    np.testing.assert_array_equal(decode(second).samples, song(1, seed=1))
    np.testing.assert_array_equal(in_use, song(1)[100:200])
