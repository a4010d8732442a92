"""Turning a mono signal into named values. Nothing here knows of files, Dask or tables.

A *family* is a group of feature columns with its own settings. A *series* is a few values for each
frame of a signal, such as the power in mel bands. Families summarise series, and share them.

- `family`: the base class `Family`, and computing several families together.
- `analysis`: a signal with a cache of its series, and the `Grid` that cuts it into frames.
- `families`: the built-in families, which `FAMILIES` below lists by name.
- `dsp` and `transforms`: the series and array functions that several families use.
- `pretrained`: finding and running the encoders of the `embedding` family.
- `frames`: the series that `--frames` stores whole.
- `user_family` and `checking`: running a user's function or family, and testing a family.

These conventions hold everywhere:

- Frames are neither padded nor centred, the window is the periodic Hann, and the FFT is not scaled.
- A series has the shape (frames, width).
- A standard deviation is the population's, which divides by n.
- A column's meaning never changes, so a new setting needs a default that gives the same values.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from mirdask.errors import UsageError
from mirdask.messages import suggest

if TYPE_CHECKING:
    from mirdask.features.family import Family

#: The built-in families, in the order of their columns in a table. The classes are named instead
#: of imported, so that listing the families costs nothing.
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
    """Import and return the class of a built-in family. Any other name is a `UsageError`."""
    if name not in FAMILIES:
        from mirdask.plugins.loading import FAMILY_GROUP, installed

        choices = suggest(name, [*FAMILIES, *installed(FAMILY_GROUP)])
        raise UsageError(f"Unknown feature family {name!r}. {choices} Or give FILE.py:FUNCTION.")
    family: type[Family] = resolve_name(FAMILIES[name])
    return family
