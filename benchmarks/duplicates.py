"""Finding duplicates in a large table of synthetic fingerprints."""

import json
import resource
import time
from itertools import islice

import numpy as np
import pyarrow.parquet as pq

from benchmarks.measure import MIRDASK, watch
from mirdask.dedup.by_features import component_labels
from mirdask.features.families.fingerprint import BITS, STEP, TrackFingerprint
from mirdask.job.file import load_job
from mirdask.store.format.arrow_columns import table_of
from mirdask.store.format.parts import new_part
from mirdask.store.format.schema import FEATURES, TableSchema

_TRACKS, _PLANTED, _CROWD, _PART_ROWS = 100_000, 1_000, 2_000, 1_500
_FRAME_RATE, _WORDS, _EXCERPT_WORDS = 22_050 / 256, 2_576, 99  # four minutes, and ten seconds
# As measured on real music: 4.1 keys a second, and two of different tracks equal once in 22
# million. A copy at a low bit rate differs in 8% of its bits, and keeps 30% of its keys.
_KEYS, _COMMON_SHARE, _COMMON_KEYS = 984, 0.2, 900_000
_ERRORS, _KEPT = 0.08, 0.3


def _words(random, *shape):
    return random.integers(1 << BITS, size=shape, dtype="u4")


def _original(random):
    flips = np.bitwise_and(*_words(random, 2, _WORDS))
    flips[0] = _words(random, 1)[0]
    keys, common = _words(random, _KEYS), random.random(_KEYS) < _COMMON_SHARE
    keys[common] = keys[common] % _COMMON_KEYS * np.uint32(0x85EBCA6B)
    frames = np.tile(random.integers(_WORDS * STEP, size=_KEYS // 2), 2)
    return TrackFingerprint(_FRAME_RATE, np.bitwise_xor.accumulate(flips), keys, frames)


def _copy(random, one, length):
    start = random.integers(_WORDS - length + 1)
    errors = np.packbits(random.random(length * BITS) < _ERRORS).view("u4")
    frames = one.frames - start * STEP
    inside = (frames >= 0) & (frames < length * STEP)
    keys = np.where(random.random(_KEYS) < _KEPT, one.keys, _words(random, _KEYS))
    return TrackFingerprint(
        _FRAME_RATE, one.words[start:][:length] ^ errors, keys[inside], frames[inside]
    )


def _prints(random):
    """Each with its recording's number. The first recordings have copies, or excerpts."""
    for recording in range(_TRACKS - 2 * _PLANTED - _CROWD):
        yield recording, (one := _original(random))
        if recording < 2 * _PLANTED:
            yield recording, _copy(random, one, _WORDS if recording < _PLANTED else _EXCERPT_WORDS)
        elif recording == 2 * _PLANTED:
            yield from ((recording, _copy(random, one, _WORDS)) for _ in range(_CROWD))


def _write_table(out):
    """Returns the recording of each track. Ids are in no order, as a collection's copies are."""
    layout = TableSchema(load_job(None).with_extraction("fingerprint").extraction, [])
    random, recordings = np.random.default_rng(0), np.empty(_TRACKS, int)
    tracks = zip(random.permutation(_TRACKS), _prints(random), strict=True)
    fixed = {"segment": "full", "spans": [], "warnings": []}
    (out / FEATURES).mkdir(parents=True)
    while part := list(islice(tracks, _PART_ROWS)):
        rows = []
        for track, (recording, one) in part:
            recordings[track] = recording
            rows.append({"track_id": str(track), "fingerprint_data": one.packed(), **fixed})
        pq.write_table(table_of(rows, layout.schemas[FEATURES]), out / new_part(FEATURES))
    return recordings


def large_table(material):
    """`mirdask duplicates` on 100,000 synthetic fingerprints of four minutes."""
    recordings = _write_table(out := material.new_out())
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    printed, megabytes, _ = watch(*MIRDASK, "duplicates", out, "--json")
    after, seconds = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - began
    pairs = np.array([(int(p["a"]), int(p["b"])) for p in map(json.loads, printed.splitlines())])
    first, second = recordings[pairs.T]
    found = first[first == second]
    crowd = component_labels(_TRACKS, pairs)[recordings == 2 * _PLANTED]
    yield ["Figure", "Value"]
    yield ["Seconds", f"{seconds:.0f}"]
    yield ["CPU seconds", f"{sum(after[:2]) - sum(before[:2]):.0f}"]
    yield ["Peak MB", f"{megabytes:.0f}"]
    yield [f"Copies found, of {_PLANTED:,}", (found // _PLANTED == 0).sum()]
    yield [f"Ten-second excerpts found, of {_PLANTED:,}", (found // _PLANTED == 1).sum()]
    yield [f"Pairs among {_CROWD + 1:,} copies of one track", (found == 2 * _PLANTED).sum()]
    yield ["Sets that those pairs form", len(set(crowd))]
    yield ["False pairs", (first != second).sum()]
