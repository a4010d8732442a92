"""Arrays to time spans: one module a method.

Conventions: a span is (first sample, one past the last) of the analysis signal. A method returns
spans in time order that do not touch, and whose lengths add up to exactly the summary's length.
Only windows, which are a row each, may overlap.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from mirdask.errors import UsageError
from mirdask.messages import suggest

if TYPE_CHECKING:
    from mirdask.summary.method import Method

# Classes are named, not imported, so that listing the methods costs nothing.
METHODS = {
    "full": "mirdask.summary.baselines:Full",
    "begin": "mirdask.summary.baselines:Begin",
    "middle": "mirdask.summary.baselines:Middle",
    "end": "mirdask.summary.baselines:End",
    "windows": "mirdask.summary.windows:Windows",
    "average_similarity": "mirdask.summary.average_similarity:AverageSimilarity",
    "mmr": "mirdask.summary.mmr:Mmr",
    "lexrank": "mirdask.summary.lexrank:LexRank",
    "lsa": "mirdask.summary.lsa:Lsa",
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise UsageError(f"Unknown segment method {name!r}. {suggest(name, METHODS)}")
    found: type[Method] = resolve_name(METHODS[name])
    return found
