"""Writing audio files in any format."""

import io

import av
import numpy as np
import soundfile

from mirdask.audio.decode import decode_file
from mirdask.audio.limits import Limits
from tests.support.signals import RATE


def write_wav(path, samples, rate=RATE, subtype="PCM_16", file_format="WAV", **tags):
    path.parent.mkdir(parents=True, exist_ok=True)
    channels = 1 if samples.ndim == 1 else samples.shape[1]
    data = io.BytesIO()
    with soundfile.SoundFile(data, "w", rate, channels, subtype, format=file_format) as file:
        for name, value in tags.items():
            setattr(file, name, value)
        for first in range(0, len(samples), 10_000):  # Vorbis cannot take much at once
            file.write(samples[first : first + 10_000])
    path.write_bytes(data.getvalue())
    return path


def encode(path, samples, rate, codec, container, *, tags=None, options=None, cover=False, bits=0):
    """`samples` is (frames,) or (frames, channels). `options` are the container's."""
    planar = np.ascontiguousarray(np.atleast_2d(samples.T), np.float32)
    layout = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}[len(planar)]
    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w", container, container_options=options or {}) as file:
        file.metadata.update(tags or {})
        stream = file.add_stream(codec, rate, layout=layout)
        stream.bit_rate = bits or 64_000 * len(planar)
        if cover:
            _attach_picture(file)
        frame = av.AudioFrame.from_ndarray(planar, "fltp", layout)
        frame.sample_rate, frame.pts = rate, 0
        file.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def _attach_picture(file):
    picture = file.add_stream("png", width=16, height=16, pix_fmt="rgb24")
    picture.disposition = av.stream.Disposition.attached_pic
    frame = av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8), "rgb24")
    file.mux([*picture.encode(frame), *picture.encode(None)])


def decode(path, **limits):
    return decode_file(str(path), RATE, Limits(**limits))
