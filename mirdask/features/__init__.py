"""Arrays to named values: one module a family, over shared spectra.

Conventions: frames are neither padded nor centred, the window is the periodic Hann, the FFT is not
scaled, deviations are the population's, and per-frame series have the shape (frames, width).
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from mirdask.errors import UsageError
from mirdask.phrases import suggest

if TYPE_CHECKING:
    from mirdask.features.family import Family

# Classes are named, not imported, so that listing the families costs nothing.
FAMILIES = {
    "tag": "mirdask.features.facts:Tag",
    "format": "mirdask.features.facts:Format",
    "loudness": "mirdask.features.loudness:Loudness",
    "mfcc": "mirdask.features.mfcc:Mfcc",
    "osc": "mirdask.features.osc:Osc",
    "omsc": "mirdask.features.omsc:Omsc",
    "cmm": "mirdask.features.cmm:Cmm",
    "cmrare": "mirdask.features.cmrare:Cmrare",
    "mb_mfcc": "mirdask.features.mb_mfcc:MbMfcc",
    "fado": "mirdask.features.fado:Fado",
    "msa": "mirdask.features.msa:Msa",
    "texture": "mirdask.features.texture:Texture",
    "harmony": "mirdask.features.harmony:Harmony",
    "hpss": "mirdask.features.hpss:Hpss",
    "motion": "mirdask.features.motion:Motion",
    "tempo": "mirdask.features.tempo:Tempo",
    "key": "mirdask.features.key:Key",
    "fingerprint": "mirdask.features.fingerprint:Fingerprint",
    "embedding": "mirdask.features.embedding:Embedding",
}
DEFAULT_FAMILIES = ("mfcc", "osc", "omsc", "cmm")


def family_class(name: str) -> type[Family]:
    if name not in FAMILIES:
        from mirdask.plugins.loading import FAMILY_GROUP, installed

        choices = suggest(name, [*FAMILIES, *installed(FAMILY_GROUP)])
        raise UsageError(f"Unknown feature family {name!r}. {choices} Or give FILE.py:FUNCTION.")
    found: type[Family] = resolve_name(FAMILIES[name])
    return found
