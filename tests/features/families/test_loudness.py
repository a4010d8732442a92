"""The synthetic cases of EBU Tech 3341 and 3342, and FFmpeg's meter on music."""

from contextlib import suppress

import av
import numpy as np
import pytest
import soundfile

import mirdask
from mirdask.features.dsp import meter
from tests.support.audio import encode, write_wav
from tests.support.runs import extract, stored
from tests.support.signals import song

RATE = 48_000


def measured(audio, rate=RATE, features="loudness"):
    values = mirdask.compute_features(audio, rate, features=features)
    return {name.partition("_")[2]: value for name, value in values.items()}


def tones(*parts, rate=RATE):
    """A stereo 1 kHz tone, at so many dBFS for so many seconds."""
    gains = np.concatenate([np.full(round(s * rate), 10 ** (db / 20)) for db, s in parts])
    return np.tile(gains * np.sin(2 * np.pi * 1_000 * np.arange(len(gains)) / rate), (2, 1))


@pytest.mark.parametrize(
    ("parts", "lufs"),
    [
        ([(-23, 20)], -23),
        ([(-33, 20)], -33),
        ([(-36, 10), (-23, 60), (-36, 10)], -23),
        ([(-72, 10), (-36, 10), (-23, 60), (-36, 10), (-72, 10)], -23),
        ([(-26, 20), (-20, 20.1), (-26, 20)], -23),
    ],
)
def test_integrated_loudness(parts, lufs):
    assert measured(tones(*parts))["lufs"] == pytest.approx(lufs, abs=0.1)


@pytest.mark.parametrize("rate", [11_025, 44_100, 96_000])
def test_any_rate(rate):
    assert measured(tones((-23, 4), rate=rate), rate)["lufs"] == pytest.approx(-23, abs=0.15)


def test_five_channels_and_an_lfe_that_does_not_count():
    five = np.vstack([tones((db, 5))[0] for db in (-28, -28, -24, -30, -30)])
    assert measured(five)["lufs"] == pytest.approx(-23, abs=0.1)
    assert measured(np.insert(five, 3, tones((-6, 5))[0], 0))["lufs"] == pytest.approx(-23, abs=0.1)


@pytest.mark.parametrize(
    ("levels", "lu"),
    [((-20, -30), 10), ((-20, -15), 5), ((-40, -20), 20), ((-50, -35, -20, -35, -50), 15)],
)
def test_loudness_range(levels, lu):
    assert measured(tones(*((db, 20) for db in levels)))["range_lu"] == pytest.approx(lu, abs=0.2)


@pytest.mark.parametrize(
    ("divisor", "degrees", "amplitude"),
    [(4, 0, 0.5), (4, 45, 0.5), (6, 60, 0.5), (8, 67.5, 0.5), (4, 45, 1.41)],
)
def test_true_peak(divisor, degrees, amplitude):
    fade = np.minimum(1, np.minimum(np.arange(2 * RATE), np.arange(2 * RATE)[::-1]) / 480)
    tone = (
        amplitude * fade * np.sin(2 * np.pi * np.arange(2 * RATE) / divisor + np.radians(degrees))
    )
    assert measured(tone)["true_peak_db"] == pytest.approx(20 * np.log10(amplitude), abs=0.1)


def ebur128(path):
    with av.open(str(path)) as file:
        graph = av.filter.Graph()
        source = graph.add_abuffer(template=file.streams.audio[0])
        graph.link_nodes(
            source, graph.add("ebur128", "metadata=1"), graph.add("abuffersink")
        ).configure()
        for frame in file.decode(audio=0):
            graph.push(frame)
            with suppress(av.BlockingIOError):
                while True:
                    last = graph.pull().metadata
    return float(last["lavfi.r128.I"])


@pytest.mark.parametrize(
    ("channels", "codec", "name"),
    [(1, "flac", "flac"), (2, "libmp3lame", "mp3"), (6, "pcm_s16le", "wav"), (6, "ac3", "ac3")],
)
def test_it_agrees_with_ffmpeg(tmp_path, channels, codec, name):
    music = np.column_stack([song(12, seed=seed) / (1 + seed) for seed in range(channels)])
    path = encode(tmp_path / f"a.{name}", music, 44_100, codec, name)
    assert measured(path, None)["lufs"] == pytest.approx(ebur128(path), abs=0.1)


def test_clipping_silence_and_the_bandwidth_of_a_lossy_source(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, (4 * 44_100, 2))
    noise[:11_025], noise[-44_100:], noise[20_000:21_764] = 0, 0, 1
    found = measured(write_wav(tmp_path / "a.wav", noise, 44_100), None)
    assert (found["silence_start_s"], found["silence_end_s"]) == pytest.approx((0.25, 1), abs=0.002)
    assert (found["clipped_share"], found["bandwidth_hz"]) == pytest.approx((0.01, 22_050))
    lossy = soundfile.read(encode(tmp_path / "a.mp3", noise, 44_100, "libmp3lame", "mp3"))[0]
    assert (
        15_500
        < measured(write_wav(tmp_path / "b.wav", lossy, 44_100), None)["bandwidth_hz"]
        < 17_500
    )


def test_each_excerpt_has_its_own_loudness_and_others_pay_nothing(tmp_path, out, monkeypatch):
    write_wav(tmp_path / "a.wav", tones((-20, 3), (-30, 3)).T, RATE)
    (tmp_path / "a.csv").write_text("path,start,end\na.wav,0,3\na.wav,3,6\n")
    extract(tmp_path / "a.csv", out, features="loudness")
    assert [row["loudness_lufs"] for row in stored(out)] == pytest.approx([-20, -30], abs=0.1)
    monkeypatch.setattr(meter.Meter, "add", None)
    assert measured(tmp_path / "a.wav", None, "mfcc")["mean_0"] < 0


@pytest.mark.parametrize(
    ("codec", "container", "name", "lossless"),
    [
        ("libmp3lame", "mp3", "mp3", 0),
        ("flac", "flac", "flac", 1),
        ("aac", "ipod", "aac", 0),
        ("pcm_s16le", "wav", "pcm_s16", 1),
        ("wmav2", "asf", "wmav2", 0),
        ("wavpack", "wv", "wavpack", 1),
    ],
)
def test_tags_and_format(tmp_path, codec, container, name, lossless):
    tags = {
        "title": "Tïtle",
        "album": "Album",
        "WM/Year" if container == "asf" else "date": "1999-05-01",
    }
    path = encode(tmp_path / "a.bin", song(6), 44_100, codec, container, tags=tags, bits=96_000)
    found = measured(path, None, "tag,format")
    assert (found["title"], found["album"], found["year"]) == ("Tïtle", "Album", 1999)
    assert (found["codec"], found["lossless"]) == (name, lossless)
    assert found["bit_rate"] == pytest.approx(8 * path.stat().st_size / 3_000, rel=0.15)
