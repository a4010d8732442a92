"""The papers' equations, one loop an index, in float64. Nothing here comes from mirdask."""

import math

import librosa
import numpy as np
import soxr

RATE = 22_050
EDGES = [0, 100, 200, 400, 800, 1600, 3200, 8000, math.inf]


def spectra(signal, size=512, hop=256):
    """The whole, two-sided DFT of each frame."""
    window = np.array([0.5 * (1 - math.cos(2 * math.pi * n / size)) for n in range(size)])
    starts = range(0, len(signal) - size + 1, hop)
    return np.array([np.fft.fft(signal[at : at + size].astype(float) * window) for at in starts])


def magnitudes(signal, size=512, hop=256):
    return np.abs(spectra(signal, size, hop))[:, : size // 2 + 1]


def modulation(series, size, shift, exponent=1):
    starts = range(0, len(series) - size + 1, shift)
    return np.mean(
        [np.abs(np.fft.fft(series[at : at + size])) ** exponent for at in starts], axis=0
    )


def central(signal, seconds=60):
    start = max(0, (len(signal) - seconds * RATE) // 2)
    return signal[start : start + seconds * RATE]


def mfcc_frames(signal, number):
    filters = librosa.filters.mel(sr=RATE, n_fft=512, n_mels=40, dtype=float)
    levels = 10 * np.log10(np.maximum(magnitudes(signal) ** 2 @ filters.T, 1e-10))
    return np.column_stack(
        [
            math.sqrt((2 if k else 1) / 40)
            * sum(levels[:, b] * math.cos(math.pi * k * (2 * b + 1) / 80) for b in range(40))
            for k in range(number)
        ]
    )


def moments(name, frames):
    return {
        f"{name}_{statistic.__name__}_{index}": statistic(frames[:, index])
        for statistic in (np.mean, np.std)
        for index in range(frames.shape[1])
    }


def mfcc(signal):
    return moments("mfcc", mfcc_frames(signal, 20))


def octave_bins(band, rate=RATE, size=512):
    return [k for k in range(size // 2 + 1) if EDGES[band] <= k * rate / size < EDGES[band + 1]]


def peaks_and_valleys(signal, rate=RATE, size=512):
    """Lee, equations 1 and 2."""
    frames = magnitudes(signal, size, size // 2)
    peaks, valleys = np.zeros((2, len(frames), 8))
    for band in range(8):
        bins = octave_bins(band, rate, size)
        number = max(1, round(0.2 * len(bins)))
        for time, frame in enumerate(frames):
            falling = sorted(frame[bins], reverse=True)
            peaks[time, band] = math.log(max(sum(falling[:number]) / number, 1e-5))
            valleys[time, band] = math.log(max(sum(falling[-number:]) / number, 1e-5))
    return peaks, valleys


def osc(signal, rate=RATE, size=512):
    peaks, valleys = peaks_and_valleys(signal, rate, size)
    return moments("osc_contrast", peaks - valleys) | moments("osc_peak", peaks)


def omsc(signal, rate=RATE, size=512):
    """Lee, equations 4 to 12."""
    frames = magnitudes(signal, size, size // 2)
    contrasts, valleys = np.zeros((2, 16, 8))
    for band in range(8):
        spectrum = modulation(frames[:, octave_bins(band, rate, size)].sum(axis=1), 512, 256)
        for sub in range(16):
            values = spectrum[16 * sub : 16 * (sub + 1)]
            contrasts[sub, band], valleys[sub, band] = max(values) - min(values), min(values)
    return moments("omsc_contrast", contrasts) | moments("omsc_valley", valleys)


def cepstral_modulation(signal, size, shift):
    """Nagathil, equations 1 to 4, indexed [v, q]."""
    resampled = soxr.resample(central(signal), RATE, 16_000, quality="HQ")
    cepstra = np.fft.ifft(np.log(np.maximum(np.abs(spectra(resampled)) ** 2, 1e-10))).real
    return np.column_stack([modulation(cepstra[:, q], size, shift) for q in range(257)])


def cmm(signal):
    x, values = cepstral_modulation(signal, 512, 256), {}

    def y(q1, q2, v):  # equation 5
        return sum(x[v, q1 : q2 + 1]) / (q2 - q1 + 1)

    for i, (q1, q2) in enumerate([(1, 30), (31, 130), (131, 256)]):
        values[f"cmm_rolloff_{i}"] = sum((513 - 3 * v) * v * y(q1, q2, v) for v in range(257))
        for j, (v1, v2) in enumerate([(2, 86), (87, 171), (172, 256)]):
            total = sum(x[v, q] for v in range(v1, v2 + 1) for q in range(q1, q2 + 1))
            values[f"cmm_strength_{3 * i + j}"] = total / (v2 - v1 + 1) / (q2 - q1 + 1)
    ranges = [(5, 22), (11, 44), (22, 87), (44, 175)]
    peaks = [max(range(low, high + 1), key=lambda v: x[v, 0]) for low, high in ranges]
    for i, peak in enumerate(peaks):
        values[f"cmm_rhythm_regularity_{i}"] = peak / (peaks[0] if i else 1)
        values[f"cmm_rhythm_strength_{i}"] = x[peak, 0] / (x[peaks[0], 0] if i else 1)
    linear = [v * y(1, 150, v) for v in range(257)]
    deviation = np.abs(linear - np.polyval(np.polyfit(range(257), linear, 1), range(257)))
    return values | {"cmm_deviation_mean": deviation.mean(), "cmm_deviation_var": deviation.var()}


def cmrare(signal):
    x, axis = cepstral_modulation(signal, 16, 8), [-1 + 2 * (q - 1) / 255 for q in range(1, 257)]
    ratios = {
        "slow": [x[1, q] / x[0, q] for q in range(1, 257)],
        "fast": [sum(x[2:9, q]) / 7 / x[0, q] for q in range(1, 257)],
    }
    return {
        f"cmrare_{name}_{power}": coefficient
        for name, ratio in ratios.items()
        for power, coefficient in enumerate(np.polyfit(axis, ratio, 10)[::-1])
    }


def mb_mfcc(signal):
    values = {}
    for k, series in enumerate(mfcc_frames(central(signal), 13).T):
        values[f"mb_mfcc_mean_{k}"], power = series.mean(), modulation(series, 64, 32, exponent=2)
        for band, (low, high) in enumerate([(1, 2), (3, 15), (20, 43)]):
            inside = [power[v] for v in range(33) if low <= v * RATE / 256 / 64 <= high]
            values[f"mb_mfcc_band{band}_{k}"] = math.log(sum(inside))
    return values


def fado(signal):
    values = {f"fado_mfcc_{k}": mean for k, mean in enumerate(mfcc_frames(signal, 13).mean(axis=0))}
    values["fado_rms"] = math.sqrt(np.mean(signal.astype(float) ** 2))
    frames = magnitudes(signal, 2048, 512)
    for name, low, high in (("low", 20, 100), ("high", 8000, 11025)):
        v = frames[:, [k for k in range(1025) if low <= k * RATE / 2048 <= high]]
        curve = v.mean(axis=1)
        top, bottom, mean = max(curve), min(curve), curve.mean()
        inner = range(1, len(curve) - 1)
        peaks = [t for t in inner if curve[t] > max(curve[t - 1], curve[t + 1], mean)]
        gaps = np.diff(peaks) * 512 / RATE if len(peaks) > 1 else [0]
        own = {
            "maxamp": top,
            "minamp": bottom,
            "above_80": np.mean(v > 0.8 * top),
            "above_15": np.mean(v > 0.15 * top),
            "above_max": np.mean(v > top),
            "below_min": np.mean(v < bottom),
            **{f"peak_distance_{f.__name__}": f(gaps) for f in (np.mean, np.std, np.max)},
        }
        values |= {f"fado_{name}_{key}": value for key, value in own.items()}
    return values


def spectral_envelope(signal):
    """A bin's power is shared among the half-octave bands that its width overlaps."""
    edges, width = [-math.inf, *(62.5 * 2 ** (i / 2) for i in range(15)), math.inf], RATE / 512
    power, bands = magnitudes(signal) ** 2, []
    for band in range(16):
        overlaps = [
            min(edges[band + 1], (k + 0.5) * width) - max(edges[band], (k - 0.5) * width)
            for k in range(257)
        ]
        bands.append(power @ np.maximum(overlaps, 0) / width)
    levels = 10 * np.log10(np.maximum(np.column_stack(bands), 1e-10))
    norms = np.sqrt((levels**2).sum(axis=1, keepdims=True))
    return np.hstack([norms, levels / norms])


def msa(signal):
    peaks, valleys = peaks_and_valleys(signal)
    edges, values = [0, 2, 4, 8, 16, 32, 64, 128, 256], {}
    for name, frames in (
        ("mfcc", mfcc_frames(signal, 20)),
        ("osc", np.hstack([valleys, peaks - valleys])),
        ("nase", spectral_envelope(signal)),
    ):
        contrast, valley = np.zeros((2, frames.shape[1], 8))
        for row, series in enumerate(frames.T):
            spectrum = modulation(series, 512, 256)
            for band in range(8):
                inside = spectrum[edges[band] : edges[band + 1]]
                contrast[row, band], valley[row, band] = max(inside) - min(inside), min(inside)
        for kind, matrix in (("contrast", contrast), ("valley", valley)):
            values |= moments(f"msa_{name}_{kind}_row", matrix.T)
            values |= moments(f"msa_{name}_{kind}_band", matrix)
    return values
