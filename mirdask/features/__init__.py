"""Arrays to named values: one module a family, over shared spectra.

Conventions: frames are neither padded nor centred, the window is the periodic Hann, the FFT is not
scaled, deviations are the population's, and per-frame series have the shape (frames, width).
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from mirdask.errors import UsageError
from mirdask.messages import suggest

if TYPE_CHECKING:
    from mirdask.features.family import Family

# Classes are named, not imported, so that listing the families costs nothing.
FAMILIES = {
    "tag": "mirdask.features.families.file_metadata:Tag",
    "format": "mirdask.features.families.file_metadata:Format",
    "loudness": "mirdask.features.families.loudness:Loudness",
    "mfcc": "mirdask.features.families.mfcc:Mfcc",
    "osc": "mirdask.features.families.osc:Osc",
    "omsc": "mirdask.features.families.omsc:Omsc",
    "cmm": "mirdask.features.families.cmm:Cmm",
    "cmrare": "mirdask.features.families.cmrare:Cmrare",
    "mb_mfcc": "mirdask.features.families.mb_mfcc:MbMfcc",
    "fado": "mirdask.features.families.fado:Fado",
    "msa": "mirdask.features.families.msa:Msa",
    "texture": "mirdask.features.families.texture:Texture",
    "harmony": "mirdask.features.families.harmony:Harmony",
    "hpss": "mirdask.features.families.hpss:Hpss",
    "motion": "mirdask.features.families.motion:Motion",
    "tempo": "mirdask.features.families.tempo:Tempo",
    "key": "mirdask.features.families.key:Key",
    "fingerprint": "mirdask.features.families.fingerprint:Fingerprint",
    "embedding": "mirdask.features.families.embedding:Embedding",
}
DEFAULT_FAMILIES = ("mfcc", "osc", "omsc", "cmm")


def family_class(name: str) -> type[Family]:
    if name not in FAMILIES:
        from mirdask.plugins.loading import FAMILY_GROUP, installed

        choices = suggest(name, [*FAMILIES, *installed(FAMILY_GROUP)])
        raise UsageError(f"Unknown feature family {name!r}. {choices} Or give FILE.py:FUNCTION.")
    found: type[Family] = resolve_name(FAMILIES[name])
    return found
