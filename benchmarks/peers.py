"""What mirdask is measured against. As a program: python -m benchmarks.peers NAME FOLDER WORKERS

Each peer gets mirdask's rate, frames and filters, and computes MFCC and spectral contrast, or as
much of that as it can.
"""

import sys
from pathlib import Path

RATE, FRAME, HOP = 22_050, 512, 256


def _moments(*series):
    return [statistic for one in series for statistic in (one.mean(axis=1), one.std(axis=1))]


def librosa_middle(path):
    import librosa

    return librosa_track(path, offset=max(0, librosa.get_duration(path=path) / 2 - 15), duration=30)


def librosa_track(path, **stretch):
    import librosa

    signal, _ = librosa.load(path, sr=RATE, **stretch)
    magnitude = abs(librosa.stft(signal, n_fft=FRAME, hop_length=HOP, center=False))
    mel = librosa.feature.melspectrogram(S=magnitude**2, sr=RATE, n_mels=40)
    mfcc = librosa.feature.mfcc(S=librosa.power_to_db(mel, top_db=None), n_mfcc=20)
    contrast = librosa.feature.spectral_contrast(
        S=magnitude, sr=RATE, fmin=100, n_bands=7, quantile=0.2
    )
    return _moments(mfcc, contrast)


def essentia_track(path):
    """The streaming mode, which has no Python loop, with the quickest sinc resampler."""
    import essentia
    import essentia.streaming as steps

    essentia.log.infoActive = essentia.log.warningActive = False
    loader = steps.MonoLoader(filename=path, sampleRate=RATE, resampleQuality=2)
    cutter = steps.FrameCutter(frameSize=FRAME, hopSize=HOP)
    window, spectrum, pool = steps.Windowing(type="hann"), steps.Spectrum(), essentia.Pool()
    shared = {"sampleRate": RATE, "highFrequencyBound": RATE / 2}
    mfcc = steps.MFCC(inputSize=FRAME // 2 + 1, numberCoefficients=20, **shared)
    contrast = steps.SpectralContrast(frameSize=FRAME, numberBands=8, **shared)
    loader.audio >> cutter.signal
    cutter.frame >> window.frame >> spectrum.frame
    spectrum.spectrum >> mfcc.spectrum
    spectrum.spectrum >> contrast.spectrum
    mfcc.bands >> None
    contrast.spectralValley >> None
    mfcc.mfcc >> (pool, "mfcc")
    contrast.spectralContrast >> (pool, "contrast")
    essentia.run(loader)
    return _moments(pool["mfcc"].T, pool["contrast"].T)


def sonara_track(path):
    """MFCC alone: sonara has no function for spectral contrast."""
    import sonara

    signal, rate = sonara.load(path, sr=RATE)
    return _moments(sonara.mfcc(y=signal, sr=rate, n_fft=FRAME, hop_length=HOP, n_mels=40))


def floor_track(path):
    """Decoding, the downmix, resampling and the windowed FFT, block by block, and nothing else."""
    import numpy as np
    import scipy.fft
    import soxr

    window, halves = np.hanning(FRAME).astype(np.float32), np.full(2, 0.5, np.float32)
    resampler, rest = soxr.ResampleStream(44_100, RATE, 1), np.empty(0, np.float32)
    for block in _stereo_blocks(path):
        mono = halves @ block.astype(np.float32, copy=False)
        signal = rest = np.concatenate([rest, resampler.resample_chunk(mono)])
        if len(signal) >= FRAME:
            frames = np.lib.stride_tricks.sliding_window_view(signal, FRAME)[::HOP]
            scipy.fft.rfft(frames * window)
            rest = signal[len(frames) * HOP :]


def _stereo_blocks(path, length=1 << 16):
    import av
    import numpy as np
    import soundfile

    if path.endswith(".wav"):
        with soundfile.SoundFile(path) as file:
            buffer = np.empty((length, 2), np.int16)
            while len(block := file.read(out=buffer)):
                yield block.T
        return
    with av.open(path) as container:
        fifo, stream = av.AudioFifo(), container.streams.audio[0]
        stream.codec_context.thread_count = 1
        for frame in container.decode(stream):
            frame.pts = None
            fifo.write(frame)
            if fifo.samples >= length:
                block = fifo.read().to_ndarray()
                yield block if len(block) == 2 else block.reshape(-1, 2).T


PEERS = {"librosa": librosa_track, "essentia": essentia_track, "sonara": sonara_track}

if __name__ == "__main__":
    import os

    from joblib import Parallel, delayed

    from benchmarks import peers  # workers must find the function by its module's name

    os.environ["RAYON_NUM_THREADS"] = "1"  # joblib limits BLAS, but does not know Rust's pool
    name, folder, workers = sys.argv[1:]
    paths = sorted(map(str, Path(folder).rglob("*.*")))
    work = peers.PEERS.get(name) or getattr(peers, name)
    results = Parallel(int(workers))(delayed(work)(path) for path in paths)
    assert len(results) == len(paths)
