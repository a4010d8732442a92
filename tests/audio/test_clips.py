"""The clips that `summarize` writes for listening."""

import numpy as np
import pytest
import soundfile

from mirdask import UsageError, summarize
from tests.support.audio import write_wav
from tests.support.signals import song


@pytest.mark.parametrize("extension", ["wav", "FLAC"])
def test_a_clip_is_the_sources_own_audio_with_faded_joins(tmp_path, extension):
    stereo = np.column_stack([song(30, 48_000, seed) for seed in (0, 1)])
    track, clip = write_wav(tmp_path / "a.wav", stereo, 48_000), tmp_path / f"new/clip.{extension}"
    spans = summarize(track, seconds=10, clip=clip)
    heard, rate = soundfile.read(clip)
    assert soundfile.info(clip).format == extension.upper()
    assert rate == 48_000 and heard.shape == pytest.approx((480_000, 2), abs=len(spans) // 2)
    assert len(spans) > 1
    position = 0
    for start, end in spans:
        piece = stereo[round(start * rate) : round(end * rate)]
        clipped = heard[position : position + len(piece)]
        position += len(piece)
        np.testing.assert_allclose(clipped[240:-240], piece[240:-240], atol=1e-4)
        assert not clipped[[0, -1]].any()


def test_a_clip_never_replaces_its_track(tmp_path):
    track = write_wav(tmp_path / "a.wav", song(2))
    (tmp_path / "link.wav").symlink_to(track)
    before = track.read_bytes()
    with pytest.raises(UsageError, match="destroy the input"):
        summarize(track, seconds=1, clip=tmp_path / "link.wav")
    with pytest.raises(UsageError, match=r"\.wav or \.flac"):
        summarize(track, clip=tmp_path / "clip.mp3")
    assert track.read_bytes() == before
