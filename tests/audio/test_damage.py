"""Damaged, misleading and oversized files give a warning or a failure, and never a crash."""

import csv
import http.server
import struct
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mirdask import TrackError
from mirdask.audio.limits import Limits
from mirdask.job.file import load_job
from mirdask.store.format.outcomes import Extracted, Failed
from tests.support.audio import decode, encode, write_wav
from tests.support.runs import column, extract, stored
from tests.support.signals import RATE, song
from tests.support.worker import outcomes_of

CODECS = {
    "wav": ("pcm_s16le", "wav"),
    "aiff": ("pcm_s16be", "aiff"),
    "au": ("pcm_s16be", "au"),
    "flac": ("flac", "flac"),
    "mp3": ("libmp3lame", "mp3"),
    "opus": ("libopus", "opus"),
    "m4a": ("aac", "ipod"),
    "wma": ("wmav2", "asf"),
    "wv": ("wavpack", "wv"),
    "mka": ("flac", "matroska"),
}


@pytest.fixture(scope="module")
def valid(tmp_path_factory):
    """Return the bytes of six seconds of music in each format, by extension."""
    folder, files = tmp_path_factory.mktemp("valid"), {}
    for name, (codec, container) in CODECS.items():
        options = {"movflags": "faststart"} if name == "m4a" else None
        path = encode(folder / name, song(6, 48_000), 48_000, codec, container, options=options)
        files[name] = path.read_bytes()
    return files


def reason_of(path, **limits):
    """Return the reason of the failure that decoding the file must give."""
    with pytest.raises(TrackError) as raised:
        decode(path, **limits)
    return raised.value.reason


def test_awkward_files_give_their_outcomes(awkward, out):
    # cmm needs 8.2 s, and would add a warning of its own to the shorter files.
    extract(awkward.with_suffix(""), out, features="mfcc,osc,omsc")
    rows, reasons = {r["track_id"]: r for r in stored(out)}, column(out, "reason", "failures")
    expected = list(csv.DictReader(awkward.read_text().splitlines()))
    assert len(rows) + len(reasons) == len(expected)
    for case in expected:
        assert reasons.get(case["file"], "row") == case["outcome"], case
        if case["outcome"] == "row":
            row = rows[case["file"]]
            assert row["duration_s"] == pytest.approx(float(case["seconds"]), abs=0.15), case
            assert case["warns"] in ("either", "yes" if row["warnings"] else "no"), case


@pytest.mark.parametrize("name", CODECS)
def test_a_file_cut_short_warns(tmp_path, valid, name):
    (tmp_path / "a").write_bytes(valid[name][: len(valid[name]) * 6 // 10])
    audio = decode(tmp_path / "a")
    assert 2 < audio.duration_s < 4.5
    assert audio.info.warnings


@pytest.mark.parametrize("name", ["flac", "mp3", "opus", "m4a", "wma", "wv", "mka"])
def test_a_hole_warns_and_the_rest_is_read(tmp_path, valid, name):
    data, middle = bytearray(valid[name]), len(valid[name]) // 2
    data[middle : middle + 4_000] = bytes(4_000)
    (tmp_path / "a").write_bytes(data)
    audio = decode(tmp_path / "a")
    assert audio.duration_s > (1.9 if name == "wv" else 2.4)  # FFmpeg cannot resume WavPack
    assert audio.info.warnings


@settings(max_examples=250)
@given(st.sampled_from(list(CODECS)), st.data())
def test_damage_gives_a_row_or_a_failure(tmp_path_factory, valid, name, choices):
    data = bytearray(valid[name])
    place = st.integers(0, 120) | st.integers(0, len(data) - 1)
    for at, junk in choices.draw(st.lists(st.tuples(place, st.binary(min_size=1)), max_size=5)):
        data[at : at + len(junk)] = junk
    path = tmp_path_factory.getbasetemp() / f"damaged.{name}"
    path.write_bytes(data[: choices.draw(st.none() | place)])
    settings = load_job({"features": "mfcc"}).extraction
    (outcome,) = outcomes_of(path, settings, Limits(max_seconds=300))
    assert isinstance(outcome, Extracted | Failed)


def test_what_is_no_audio_has_its_reason(tmp_path):
    (tmp_path / "empty").touch()
    (tmp_path / "page.mp3").write_text("<html>Not found</html>" * 50)
    assert reason_of(tmp_path / "absent") == "missing"
    assert reason_of(tmp_path) == "unreadable"
    assert reason_of(tmp_path / "empty") == "empty"
    assert reason_of(tmp_path / "page.mp3") == "undecodable"
    assert reason_of(write_wav(tmp_path / "quiet", np.zeros(RATE))) == "silent"
    assert reason_of(write_wav(tmp_path / "none", np.zeros(0))) == "empty"


def test_nan_samples_become_zeros_with_a_warning(tmp_path):
    signal = song(1)
    signal[[5, 50]] = np.nan, np.inf
    audio = decode(write_wav(tmp_path / "a.wav", signal, subtype="FLOAT"))
    np.testing.assert_array_equal(audio.samples, np.nan_to_num(signal, posinf=0))
    assert audio.info.warnings == ["replaced 2 NaN or infinite samples by zero"]


def test_channels_that_cancel_give_the_first(tmp_path):
    audio = decode(write_wav(tmp_path / "a", np.column_stack([song(1), -song(1)]), subtype="FLOAT"))
    np.testing.assert_array_equal(audio.samples, song(1))
    assert "cancel" in audio.info.warnings[0]


@pytest.mark.parametrize(
    ("claimed", "warns"), [(0, False), (0xFFFFFFFF, False), (2_000, True), (2**31 + 2, True)]
)
def test_a_wav_is_as_long_as_its_audio_whatever_the_header_says(tmp_path, claimed, warns):
    data = bytearray(write_wav(tmp_path / "a.wav", song(3)).read_bytes())
    data[40:44] = struct.pack("<I", claimed)  # the length of the data chunk
    (tmp_path / "a.wav").write_bytes(data)
    audio = decode(tmp_path / "a.wav")
    assert audio.duration_s == 3
    assert bool(audio.info.warnings) == warns


def flac_claiming(path, signal, samples):
    """Write a FLAC file whose STREAMINFO block states a wrong number of samples."""
    data = bytearray(write_wav(path, signal, file_format="FLAC").read_bytes())
    data[22:26] = struct.pack(">I", samples)
    path.write_bytes(data)
    return path


def test_a_header_that_claims_days_does_not_fail_a_short_track(tmp_path):
    audio = decode(flac_claiming(tmp_path / "a.flac", song(3), 2**32 - 1), max_seconds=10)
    assert audio.duration_s == 3
    assert "audio is missing" in audio.info.warnings[0]


def test_a_header_that_hides_the_length_fails_in_bounded_memory(tmp_path):
    path = flac_claiming(tmp_path / "a.flac", np.full(600 * RATE, 1_000, np.int16), RATE)
    tracemalloc.start()
    reason = reason_of(path, max_seconds=400, signal_memory_mb=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert reason == "too_long"
    assert peak < 400 * RATE * 4 / 3


@pytest.mark.parametrize("name", ["wav", "mp3"])
def test_limits(tmp_path, valid, name):
    (tmp_path / "a").write_bytes(valid[name])
    assert reason_of(tmp_path / "a", max_seconds=4) == "too_long"
    assert reason_of(tmp_path / "a", max_sample_rate=44_100) == "undecodable"
    assert reason_of(write_wav(tmp_path / "b", np.column_stack([song(1)] * 33))) == "undecodable"
    assert decode(tmp_path / "b", max_channels=33).channels == 33


@pytest.mark.parametrize("extension", ["mp3", "m3u8"])
@pytest.mark.parametrize(
    "script",
    [
        "ffconcat version 1.0\nfile {target}\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n{target}\n#EXT-X-ENDLIST\n",
        "[playlist]\nFile1={target}\n",
    ],
)
def test_a_playlist_opens_nothing_else(tmp_path, monkeypatch, valid, script, extension):
    requests = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "real.mp3").write_bytes(valid["mp3"])
    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for target in ("real.mp3", f"http://127.0.0.1:{server.server_port}/real.mp3"):
            (tmp_path / f"list.{extension}").write_text(script.format(target=target))
            assert reason_of(tmp_path / f"list.{extension}") == "undecodable"
        server.shutdown()
    assert requests == []
