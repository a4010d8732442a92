"""Comparing the extraction settings that a run asks for with the settings that a table stores.

Both sides are in the stored form, which `ExtractionSettings.as_dict` gives. User code counts as
the same if its digest and its options are the same, wherever its file lies.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple


class SettingsKey(NamedTuple):
    """The place of one family or segment in the settings."""

    #: "features" or "segments".
    section: str
    name: str


class Comparison(NamedTuple):
    """The families and segments in which the wanted settings differ from the stored ones."""

    #: Wanted, but not in the table.
    new: list[SettingsKey]
    #: In both, with different settings or code.
    changed: list[SettingsKey]
    #: In the table, but not wanted.
    absent: list[SettingsKey]


def compare(wanted: Mapping[str, Any], stored: Mapping[str, Any]) -> Comparison:
    """Sort the families and segments that differ by how they differ. `[analysis]` is ignored."""
    wanted_tables = _by_key(wanted)
    stored_tables = _by_key(stored)
    new, changed = [], []
    for key, table in wanted_tables.items():
        if key not in stored_tables:
            new.append(key)
        elif describe_differences(table, stored_tables[key]):
            changed.append(key)
    absent = [key for key in stored_tables if key not in wanted_tables]
    return Comparison(new, changed, absent)


def describe_differences(wanted: dict[str, Any], stored: dict[str, Any]) -> list[str]:
    """Return a phrase for each difference, such as "analysis.hop is 128 but the table has 256"."""
    return list(_differences(wanted, stored, ()))


def _by_key(settings: Mapping[str, Any]) -> dict[SettingsKey, dict[str, Any]]:
    """Return the table of settings of each family and each segment."""
    return {
        SettingsKey(section, name): table
        for section in ("features", "segments")
        for name, table in settings[section].items()
    }


def _differences(wanted: Any, stored: Any, path: tuple[str, ...]) -> Iterator[str]:
    """Yield a phrase for each difference between two values, which lie under the keys `path`."""
    where = ".".join(path)
    if not (isinstance(wanted, dict) and isinstance(stored, dict)):
        if wanted != stored:
            yield f"{where} is {wanted} but the table has {stored}"
        return
    if wanted.get("digest") != stored.get("digest"):
        yield f"the code of {where} has changed"
        return
    if "digest" in wanted:
        # The other keys of user code follow from its digest and options, or only name its file.
        wanted, stored = wanted["options"], stored["options"]
    for key in {**stored, **wanted}:
        key_path = (*path, str(key))
        if key not in wanted:
            yield f"{'.'.join(key_path)} is in the table but not asked for"
        elif key not in stored:
            yield f"{'.'.join(key_path)} is asked for but not in the table"
        else:
            yield from _differences(wanted[key], stored[key], key_path)
