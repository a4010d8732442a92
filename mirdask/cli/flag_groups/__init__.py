"""Groups of flags that several commands share.

A group is a dataclass with one field for each flag. A command takes the whole group as a single
parameter, and `with_groups` shows Typer the separate flags. The fields are named like the keyword
arguments of the Python interface, so the command can pass them on with `**group.keywords()`.

`group` holds this mechanism. `extraction` and `training` declare the groups.
"""

from mirdask.cli.flag_groups.extraction import (
    DaskFlags,
    LabelFlags,
    LimitFlags,
    ResumeFlags,
    SourceFlags,
)
from mirdask.cli.flag_groups.group import with_groups
from mirdask.cli.flag_groups.training import ScoringFlags, TargetFlags

__all__ = [
    "DaskFlags",
    "LabelFlags",
    "LimitFlags",
    "ResumeFlags",
    "ScoringFlags",
    "SourceFlags",
    "TargetFlags",
    "with_groups",
]
