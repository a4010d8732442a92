"""Tempo and key against published annotations. As a program, it fits both families' weights:

    python -m benchmarks.catalogue CSV

The CSV has `path`, `artist`, `true_bpm` and `true_key`, and lies beside a folder of its name.
"""

import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from mirdask.audio.decode import decode_file
from mirdask.audio.limits import Limits
from mirdask.features.analysis import Analysis, Grid
from mirdask.features.dsp import onsets, pitches
from mirdask.features.families import key, tempo

RATE, FOLDS = 22_050, 5
LEVELS = (1, 2, 3, 1 / 2, 1 / 3)
KEYS = [f"{tonic} {mode}" for mode in key.MODES for tonic in key.TONICS]
# Semitones from the tonic to each chord's root; "m" marks a minor triad.
CADENCES = {
    "major": ["0 5 7 0", "0 9m 5 7 0", "0 7 9m 5 0", "0 2m 7 0", "0 5 0 7"],
    "minor": ["0m 5m 7 0m", "0m 5m 7m 0m", "0m 8 10 0m", "0m 8 3 10 0m", "0m 8 5m 7"],
}


def decoded(table, clips, rate=RATE):
    for path in clips.path:
        yield decode_file(str(table.with_suffix("") / path), rate, Limits()).samples[:]


def near(true, bpm, levels=(1,)):
    """Whether a tempo is within 4% of the annotation at one of these levels. Null is wrong."""
    import mir_eval

    return bpm > 0 and any(
        mir_eval.tempo.detection(np.full(2, true * level), 1.0, np.full(2, bpm), tol=0.04)[1]
        for level in levels
    )


def percentages(clips, tempi, keys):
    import mir_eval

    scores = [
        [near(true, bpm, levels) for true, bpm in zip(clips.true_bpm, tempi, strict=True)]
        for levels in ((1,), LEVELS)
    ]
    pairs = zip(clips.true_key, keys, strict=True)
    known = [(true, found) for true, found in pairs if pd.notna(true)]
    scores.append([mir_eval.key.weighted_score(true, found or "X") for true, found in known])
    return [f"{100 * np.mean(one):.1f}" if any(one) else "none" for one in scores]


def programs():
    """Each one's sample rate, and its function from a signal to a tempo and a key."""
    import essentia.standard
    import librosa
    import sonara

    rhythm = essentia.standard.RhythmExtractor2013(method="degara")
    tonal = essentia.standard.KeyExtractor()

    def with_mirdask(signal):
        analysis = Analysis(signal, Grid())
        return tempo.Tempo().compute(analysis)[0], key.Key().compute(analysis).others[0]

    def with_librosa(signal):
        return librosa.feature.tempo(y=signal, sr=RATE)[0], None

    def with_sonara(signal):
        found = sonara.analyze_signal(signal, sr=RATE, features=["bpm", "key"])
        return found["bpm"], found["key"]

    def with_essentia(signal):
        rhythm.reset()
        return rhythm(signal)[0], " ".join(tonal(signal)[:2])

    return {
        "mirdask": (RATE, with_mirdask),
        "librosa": (RATE, with_librosa),
        "sonara": (RATE, with_sonara),
        "Essentia": (44_100, with_essentia),  # the only rate that its beat tracker takes
    }


def tempo_key(table):
    """Percent right on annotated clips, and CPU seconds a clip without decoding."""
    yield ["", "Tempo within 4%", "Allowing ×2, ×3, ½, ⅓", "Key", "CPU s", "Times mirdask's"]
    if table is None:
        yield ["Skipped: it needs --annotated", *[""] * 5]
        return
    clips, runners, answers, seconds = pd.read_csv(table), programs(), defaultdict(list), Counter()
    rates = sorted({rate for rate, _ in runners.values()})
    # The programs take turns, so that a machine's drift touches them alike.
    for signals in zip(*(decoded(table, clips, rate) for rate in rates), strict=True):
        for name, (rate, run) in runners.items():
            signal = signals[rates.index(rate)]
            if not answers[name]:
                run(signal)  # imports and compiles
            began = time.process_time()
            answers[name].append(run(signal))
            seconds[name] += time.process_time() - began
    for name, found in answers.items():
        cost = [f"{seconds[name] / len(clips):.3f}", f"{seconds[name] / seconds['mirdask']:.1f}"]
        yield [name, *percentages(clips, *zip(*found, strict=True)), *cost]
    tempi, keys = held_out(clips, *measured(decoded(table, clips)))
    ours = answers["mirdask"]  # what is null does not depend on the weights
    tempi = [bpm if given > 0 else np.nan for bpm, (given, _) in zip(tempi, ours, strict=True)]
    keys = [given and name for name, (_, given) in zip(keys, ours, strict=True)]
    yield ["mirdask, held out", *percentages(clips, tempi, keys), "", ""]


def key_cues(signal):
    classes = key.Key().classes(Analysis(signal, Grid()))
    return key.key_cues(pitches.tuned_chroma(classes, pitches.tuning(classes)[0]))


def measured(signals):
    """Each signal's candidate tempi with their cues, and its cues to the key."""
    beats, notes = [], []
    for signal in signals:
        curves = tempo.Tempo().curves(Analysis(signal, Grid()))
        rises, changes = map(onsets.periodicity, curves)
        periods = tempo.candidate_periods(rises)
        cues = tempo.beat_cues(periods, rises, changes, curves[0].std())
        beats.append((60 * onsets.GRID.frame_rate / periods, cues))
        notes.append(key_cues(signal))
    return beats, notes


def cadences():
    """Cues of bare triads in C, without which blues would teach that major chords mean minor."""
    clock = np.arange(RATE) / RATE
    for mode, progressions in CADENCES.items():
        for progression in progressions:
            for partials, bass in ((1, []), (6, []), (1, [-24]), (6, [-24])):
                chords = []
                for chord in progression.split():
                    steps = np.array([*bass, 0, 4 - chord.endswith("m"), 7])
                    hertz = 261.63 * 2 ** ((int(chord.rstrip("m")) + steps) / 12)
                    phases = 2 * np.pi * np.outer(hertz, clock)
                    chords.append(
                        sum(np.sin(n * phases).sum(0) / n for n in range(1, partials + 1))
                    )
                yield key_cues(np.concatenate(chords * 4).astype(np.float32)), f"C {mode}"


def fit_choice(cases, ridge):
    """Weights under which a softmax picks right rows: each case is (rows of cues, right rows)."""
    from scipy.optimize import minimize

    cues, right = (np.concatenate(part) for part in zip(*cases, strict=True))
    case = np.repeat(np.arange(len(cases)), [len(rows) for rows, _ in cases])

    def loss(weights):
        odds = np.exp(cues @ weights)
        every, wanted = np.bincount(case, odds), np.bincount(case, odds * right)
        slope = (odds / every[case] - odds * right / wanted[case]) @ cues + 2 * ridge * weights
        return np.log(every / wanted).sum() + ridge * weights @ weights, slope

    return minimize(loss, np.zeros(cues.shape[1]), jac=True, method="L-BFGS-B").x


def fit(clips, beats, notes, plain):
    """The tempo's weights and the key's profiles, from the clips whose rows are given."""
    cases = []
    for row, true in clips.true_bpm.items():
        tempi, cues = beats[row]
        hits = np.abs(tempi[:, None] / (true * np.array(LEVELS)) - 1) <= 0.04
        if hits[:, 0].any():  # a wrong level is half as bad as a wrong pulse
            cases += [(cues, hits[:, 0]), (cues, hits.any(axis=1))]
    weights = fit_choice(cases, ridge=0.6)
    named = [(notes[row], name) for row, name in clips.true_key.dropna().items()] + plain
    # The modes' profiles are a part that they share and a part of their own.
    sharing = np.array([[1, 1, 0], [1, 0, 1]])
    cases = [(np.kron(sharing, key.from_each_tonic(c)), np.array(KEYS) == n) for c, n in named]
    return weights, (sharing @ fit_choice(cases, ridge=0.7).reshape(3, -1)).reshape(2, -1, 12)


def held_out(clips, beats, notes):
    """Each clip's tempo and key from weights that were fitted without its artist."""
    folds = pd.factorize(clips.artist.fillna(clips.path))[0] % FOLDS
    plain = list(cadences())
    fitted = [fit(clips[folds != fold], beats, notes, plain) for fold in range(FOLDS)]
    tempi, keys = [], []
    for fold, (candidates, cues), own in zip(folds, beats, notes, strict=True):
        weights, profiles = fitted[fold]
        tempi.append(candidates[(cues @ weights).argmax()])
        keys.append(KEYS[key.key_chances(own, profiles).argmax()])
    return tempi, keys


if __name__ == "__main__":
    table = Path(sys.argv[1])
    clips = pd.read_csv(table)
    beats, notes = measured(decoded(table, clips))
    print("Held out, before nulls:", *percentages(clips, *held_out(clips, beats, notes)))
    fitted = fit(clips, beats, notes, list(cadences()))
    for name, values in zip(("WEIGHTS", "PROFILES"), fitted, strict=True):
        text = np.array2string(
            values, 96, 2, separator=", ", floatmode="fixed", suppress_small=True
        )
        print(f"{name} = np.array(\n{text}\n)")
