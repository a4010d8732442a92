"""DTS, Dolby and MPEG streams stored as PCM samples are decoded, or named in a failure."""

import io
from functools import cache

import av
import numpy as np
import pytest

from mirdask import TrackError
from tests.support.audio import decode, encode, write_wav
from tests.support.signals import RATE, noise, song, tone

SPDIF_RATE = 48_000
# A codec, the container that packs it, and the rate of the samples that hold it.
STREAMS = {
    "DTS": ("dca", "dts", SPDIF_RATE),
    "DTS 14": ("dca", "dts", SPDIF_RATE),
    "AC-3": ("ac3", "ac3", SPDIF_RATE),
    "E-AC-3": ("eac3", "eac3", SPDIF_RATE),
    "DTS bursts": ("dca", "spdif", SPDIF_RATE),
    "AC-3 bursts": ("ac3", "spdif", SPDIF_RATE),
    "E-AC-3 bursts": ("eac3", "spdif", 4 * SPDIF_RATE),
    "MP2 bursts": ("mp2", "spdif", SPDIF_RATE),
}


def dts_of(lowest_band):
    """Build a mono DTS stream bit by bit, because PyAV has no DTS encoder.

    Its frames hold only the lowest of the 32 bands, as plain 8-bit numbers.
    """
    size, frames = 1_792, []
    header = f"{0x7FFE8001:032b}1{31:05b}0{15:07b}{size - 1:014b}{0:06b}{13:04b}{22:05b}"
    header += f"{0:014b}{7:04b}{0:011b}"  # no options, and the encoder's version
    header += f"{1:04b}{0:03b}{0:05b}{1:05b}{0:05b}{6:03b}{6:03b}" + "1" * 24  # no Huffman codes
    for halves in np.round(lowest_band * 200).astype(np.int8).view(np.uint8).reshape(-1, 2, 8):
        bits = header
        for half in halves:
            bits += f"{0:07b}{11:05b}{0:05b}{109:07b}"  # the bands' bits, and a scale factor
            bits += "".join(f"{sample:08b}" for sample in half) + "1" * 16
        frames.append(int(bits.ljust(8 * size, "0"), 2).to_bytes(size))
    return b"".join(frames)


@cache
def stream_as_samples(name):
    """Encode two seconds of 440 Hz, and return the stream's bytes as stereo 16-bit samples."""
    (codec, container, _), data = STREAMS[name], io.BytesIO()
    with av.open(data, "w", container) as file:
        if codec == "dca":
            with av.open(
                io.BytesIO(dts_of(tone(440, 2.016, SPDIF_RATE // 32))), format="dts"
            ) as source:
                stream = file.add_stream_from_template(source.streams[0], opaque=True)
                for packet in filter(lambda packet: packet.size, source.demux()):
                    packet.stream = stream
                    file.mux(packet)
        else:
            stream = file.add_stream(codec, SPDIF_RATE, layout="stereo")
            signal = np.stack([tone(440, 2, SPDIF_RATE)] * 2)
            frame = av.AudioFrame.from_ndarray(signal, "fltp", "stereo")
            frame.sample_rate, frame.pts = SPDIF_RATE, 0
            file.mux([*stream.encode(frame), *stream.encode(None)])
    words = np.frombuffer(data.getvalue(), "<i2" if container == "spdif" else ">i2")
    if name == "DTS 14":
        bits = np.unpackbits(words.view(np.uint8)).reshape(-1, 14)
        words = np.packbits(np.hstack([bits[:, :1], bits[:, :1], bits])).view(">i2")
    return words.astype(np.int16).reshape(-1, 2)


def assert_is_the_tone(audio, start=0):
    """Assert that two seconds of 440 Hz begin at the time `start`, and end the audio."""
    assert audio.duration_s == pytest.approx(start + 2, abs=0.05)
    middle = audio.samples[round((start + 0.5) * RATE) :][:RATE]
    assert np.abs(np.fft.rfft(middle)).argmax() == 440
    assert middle.std() == pytest.approx(0.5 / np.sqrt(2), rel=0.1)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("lead", [0, 1.36, 3])
@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_in_a_wav_is_decoded(tmp_path, name, lead, swapped):
    rate, samples = (
        STREAMS[name][2],
        stream_as_samples(name).byteswap() if swapped else stream_as_samples(name),
    )
    samples = np.pad(samples, [(round(lead * rate), 0), (0, 0)])
    audio = decode(write_wav(tmp_path / "a.wav", samples, rate, artist="Trio"))
    assert_is_the_tone(audio, lead)
    assert (audio.info.artist, audio.info.warnings) == ("Trio", [])


@pytest.mark.parametrize("name", ["DTS 14", "AC-3 bursts"])
@pytest.mark.parametrize(
    "storage",
    [
        *((kind, "PCM_16") for kind in ("AIFF", "AU", "W64", "RF64", "CAF", "FLAC")),
        *((kind, "PCM_24") for kind in ("WAV", "FLAC")),
        ("WAV", "FLOAT"),
        ("alac", "ipod"),
    ],
)
def test_any_lossless_format_may_hold_a_stream(tmp_path, name, storage):
    samples = stream_as_samples(name)
    if storage[0].islower():  # an FFmpeg codec, and not a libsndfile format
        path = encode(tmp_path / "a", samples / 2**15, SPDIF_RATE, *storage)
    else:
        samples = samples / 2**15 if storage[1] == "FLOAT" else samples
        path = write_wav(tmp_path / "a", samples, SPDIF_RATE, storage[1], storage[0])
    assert_is_the_tone(decode(path))


def test_a_wav_that_declares_its_bursts(tmp_path, read):
    data = write_wav(tmp_path / "a", stream_as_samples("AC-3 bursts"), SPDIF_RATE).read_bytes()
    assert_is_the_tone(read(data[:20] + b"\x92\0" + data[22:]))


@pytest.mark.parametrize("name", ["DTS 14", "AC-3 bursts"])
def test_sound_beside_a_stream_is_reported(tmp_path, name):
    sound = (np.column_stack([song(4, SPDIF_RATE)] * 2) * 2**15).astype(np.int16)
    for parts in ([sound, stream_as_samples(name)], [stream_as_samples(name), sound]):
        audio = decode(write_wav(tmp_path / "a", np.vstack(parts), SPDIF_RATE))
        assert "only part of the file" in audio.info.warnings[-1]
    audio = decode(
        write_wav(tmp_path / "a", stream_as_samples(name)[100:], SPDIF_RATE)
    )  # cut inside a frame
    assert_is_the_tone(audio)
    assert audio.info.warnings == []


@pytest.mark.parametrize(
    ("preamble", "named"),
    [
        ([0xF872, 0x4E1F, 22, 2_000], "TrueHD"),
        ([0xF872, 0x4E1F, 17, 2_000], "DTS-HD"),
        ([0xF872, 0x4E1F, 1, 16_000], "AC-3"),
        ([0xF872, 0x4E1F, 30, 16_000], "IEC 61937"),
        ([0x6F87, 0x54E1, 60, 16_000], "Dolby E"),
    ],
)
def test_a_stream_that_cannot_be_decoded_is_named(tmp_path, preamble, named):
    burst = np.concatenate([preamble, np.random.default_rng(0).integers(0, 2**16, 1_000)])
    words = np.tile(np.pad(burst, (0, 2_068)), 30).astype(np.uint16).view(np.int16)
    with pytest.raises(TrackError, match=named) as raised:
        decode(write_wav(tmp_path / "a", words.reshape(-1, 2), SPDIF_RATE))
    assert raised.value.reason == "undecodable"


@pytest.mark.parametrize(
    "words",
    [[0x7FFE, 0x8001, 0xFC3C], [0x1FFF, 0xE800, 0x07F1], [0xF872, 0x4E1F, 1], [0x0B77, 5, 0x1C40]],
)
def test_sync_words_in_real_sound_are_no_stream(tmp_path, words):
    samples = (noise(2, level=0.2) * 2**15).astype(np.int16)
    samples.reshape(-1, 900)[:, :3] = np.array(words, np.uint16).view(np.int16)
    audio = decode(write_wav(tmp_path / "a", samples))
    np.testing.assert_array_equal(audio.samples, samples / 2**15)
