"""What the models know about a feature column: its family, and how to treat its values.

A family's name may itself hold underscores, as `mb_mfcc` and `spectral_centroid` do. The family
of a column therefore cannot be cut from the column's name, and is passed along with it.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats
from mirdask.features import FAMILIES, family_class
from mirdask.features.family import Family
from mirdask.features.user_family import UserFamily
from mirdask.job.extraction import ExtractionSettings


class FeatureColumn(NamedTuple):
    """A column of numbers that a model can learn from."""

    name: str
    family: str
    #: Whether the values are magnitudes, whose logarithm a model may take.
    is_magnitude: bool = False
    #: The value that a model is fed in place of a null. None leaves such a track out.
    stand_in: float | None = None

    @property
    def block(self) -> tuple[str, str]:
        """The key that this column shares with the columns that a model treats as one block.

        A block is a family. Only `msa` has several: one for each series that it analyses, which
        it names first in its columns, as in `msa_mfcc_…` and `msa_osc_…`.
        """
        if self.family != "msa":
            return self.family, ""
        series = self.name.removeprefix("msa_").partition("_")[0]
        return self.family, series


def describe_columns(
    family: str, names: Iterable[str], declared: Family | None = None
) -> list[FeatureColumn]:
    """Describe some columns of one family.

    `declared` holds the family's settings in the table. A data frame has no settings, so only
    its built-in families can have magnitudes and stand-ins.
    """
    if isinstance(declared, UserFamily):
        magnitudes, stand_ins = declared.logged, declared.stand_ins
    else:
        kind = family_class(family) if family in FAMILIES else Family
        magnitudes, stand_ins = kind.magnitudes, kind.stand_ins
    prefix = f"{family}_"
    magnitude_prefixes = tuple(prefix + start for start in magnitudes)
    return [
        FeatureColumn(
            name=name,
            family=family,
            is_magnitude=name.startswith(magnitude_prefixes),
            stand_in=stand_ins.get(name.removeprefix(prefix)),
        )
        for name in names
    ]


def declared_columns(settings: ExtractionSettings) -> dict[str, list[FeatureColumn]]:
    """Describe each family's columns, as a table's or a saved model's settings declare them."""
    return {
        family: describe_columns(family, names, settings.features[family])
        for family, names in settings.columns_by_family().items()
    }


def columns_by_prefix(
    names: Sequence[str], known: Collection[str], requested: Collection[str]
) -> dict[str, list[FeatureColumn]]:
    """Find the columns of each family in a data frame, which has no settings to declare them.

    `known` are the families that the frame is known to hold if it has their prefixes, and
    `requested` are the names that the job asks for. The rules are:

    - A column belongs to the known family with the longest name that is a prefix of the column.
    - If no known family fits, it belongs to the longest requested name that does.
    - A requested name within a known family, such as `mfcc_mean`, selects some of that family's
      columns. They remain columns of that family.
    """
    members: dict[str, list[str]] = {family: [] for family in (*known, *requested)}
    selections: dict[str, list[str]] = {}
    for name in names:
        fitting = [family for family in members if f"{name}_".startswith(f"{family}_")]
        if not fitting:
            continue
        fitting_known = [family for family in fitting if family in known]
        owner = max(fitting_known or fitting, key=len)
        members[owner].append(name)
        for selection in fitting:
            if len(selection) > len(owner):
                selections.setdefault(selection, []).append(name)

    by_family = {family: describe_columns(family, owned) for family, owned in members.items()}
    by_name = {column.name: column for columns in by_family.values() for column in columns}
    for selection, selected in selections.items():
        by_family[selection] = [by_name[name] for name in selected]
    return by_family


def with_stand_ins(values: Floats, columns: Sequence[FeatureColumn]) -> Floats:
    """Return `values`, (rows, columns), with each null replaced by its column's stand-in.

    Having no pulse or no key says something about a track, and is no reason to leave it out.
    """
    if all(column.stand_in is None for column in columns):
        return values
    stand_ins = [np.nan if column.stand_in is None else column.stand_in for column in columns]
    return np.where(np.isnan(values), np.array(stand_ins, np.float32), values)
