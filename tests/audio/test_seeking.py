"""Decoding only what is used gives what decoding everything gives."""

import csv

import numpy as np
import pytest
import soundfile

from mirdask.audio.limits import Limits
from mirdask.extraction.worker import file
from mirdask.job.file import load_job
from mirdask.store.format.outcomes import Failed
from tests.support.audio import encode
from tests.support.signals import song
from tests.support.worker import outcomes_of

ENDS = {
    "features": "mfcc",
    "segments": {name: {"seconds": 2} for name in ("begin", "middle", "end")},
}
FORMATS = {
    "mp3": ("libmp3lame", "mp3"),
    "flac": ("flac", "flac"),
    "m4a": ("alac", "ipod"),
    "wav": ("pcm_s24le", "wav"),
}


@pytest.fixture
def compare(monkeypatch):
    """Return a function that asserts that seeking and a full decode give the same outcomes.

    The function returns whether seeking fell back to decoding the whole file.
    """
    full_decodes = []
    decode_open = file.decode_open

    def recording_decode_open(*arguments):
        full_decodes.append(arguments)
        return decode_open(*arguments)

    monkeypatch.setattr(file, "decode_open", recording_decode_open)

    def compare(path, job=ENDS, excerpts=(None,)):
        settings = load_job(job).extraction
        full_decodes.clear()
        checked, quick = (
            outcomes_of(path, settings, Limits(full_check=full), excerpts) for full in (True, False)
        )
        for expected, found in zip(checked, quick, strict=True):
            if isinstance(expected, Failed):
                assert found == expected
                continue
            assert found._replace(segments=None) == expected._replace(segments=None)
            for full_row, quick_row in zip(expected.segments, found.segments, strict=True):
                assert full_row._replace(values=None) == quick_row._replace(values=None)
                values = [np.frombuffer(row.values, np.float32) for row in (full_row, quick_row)]
                np.testing.assert_allclose(*values, rtol=1e-3, atol=2e-3)
        return len(full_decodes) == 2

    return compare


def written(path, rate=44_100):
    """Write noisy music in the format that the extension of `path` names, and return `path`."""
    signal = song(20 * rate / 22_050)
    encode(
        path,
        signal + 0.003 * np.random.default_rng(0).standard_normal(len(signal)),
        rate,
        *FORMATS[path.suffix[1:]],
    )
    return path


@pytest.mark.parametrize("rate", [22_050, 44_100, 48_000])
@pytest.mark.parametrize("extension", FORMATS)
def test_segments_by_position(compare, tmp_path, extension, rate):
    assert not compare(written(tmp_path / f"a.{extension}", rate))


def test_excerpts_and_central_families(compare, tmp_path):
    path = written(tmp_path / "a.mp3")
    assert not compare(path, {"features": "mfcc"}, [(0.3, 2), (7.123, 9), (18, None), (30, 31)])
    assert not compare(path, {"features": {"cmm": {"seconds": 9}, "mb_mfcc": {"seconds": 3}}})
    assert compare(path, ENDS | {"features": "mfcc,loudness"})
    assert compare(path, {"features": "mfcc"}, [(0, 10), (10, None)])


@pytest.mark.parametrize("extension", ["mp3", "flac", "wav"])
def test_a_file_that_is_cut_short_is_decoded_whole(compare, tmp_path, extension):
    path = written(tmp_path / f"a.{extension}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    assert compare(path)


@pytest.mark.parametrize("extension", ["mp3", "flac"])
def test_a_file_with_a_hole_in_the_segment_is_decoded_whole(compare, tmp_path, extension):
    path = written(tmp_path / f"a.{extension}")
    data, middle = path.read_bytes(), path.stat().st_size // 2
    path.write_bytes(data[:middle] + bytes(3_000) + data[middle + 3_000 :])
    assert compare(path)


@pytest.mark.parametrize("gains", [(0, 0), (1, -1)])
def test_silence_and_channels_that_cancel_are_decoded_whole(compare, tmp_path, gains):
    soundfile.write(tmp_path / "a.wav", np.outer(song(20), gains), 22_050)
    assert compare(tmp_path / "a.wav")


def test_real_and_awkward_files(compare, awkward, emotify):
    job = {"features": "mfcc", "segments": {"middle": {"seconds": 0.5}, "end": {"seconds": 0.2}}}
    with awkward.open() as file:
        healthy = [row["file"] for row in csv.DictReader(file) if row["warns"] != "yes"]
    assert sum(not compare(awkward.with_suffix("") / name, job) for name in healthy) > 5
    assert not any(compare(path) for path in sorted(emotify.glob("*/*.mp3"))[::20])


def test_a_flac_that_ends_in_silence_still_allows_seeking(compare, tmp_path):
    for seconds in (0.5, 1, 2, 4):
        signal = np.concatenate([song(40), np.zeros(round(seconds * 44_100))])
        encode(tmp_path / "fades.flac", signal, 44_100, *FORMATS["flac"])
        job = {"features": "mfcc", "segments": {"middle": {"seconds": 2}}}
        assert not compare(tmp_path / "fades.flac", job)
