"""The methods that choose a track's segments: the spans of the signal that families describe.

A job names a method for each of its segments, and `METHODS` lists the built-in methods:

- `baselines` chooses by position: the whole track, or its beginning, middle or end.
- `windows` cuts the track into overlapping windows.
- `average_similarity`, `mmr`, `lexrank` and `lsa` are the summarisers, which choose by content.

The summarisers follow Raposo, Ribeiro and Martins de Matos, "On the Application of Generic
Summarization Algorithms to Music" (2015), and the equation numbers in this package are that
paper's. The last three summarisers were made for text, so they treat the track as a text:

1. `song` cuts the track into *summary frames*, of half a second by default, and gives their MFCCs.
2. `vocabulary` clusters the frames. The number of a frame's cluster is its *word*.
3. `sentences` groups consecutive words into *sentences*, lets the summariser rank them, and takes
   the best sentences until the summary is long enough.

`method` holds the base classes, and `user_method` runs a method from user code.

Conventions: a span is (first sample, one past the last sample) of the analysis signal. A method
returns its spans in time order. A built-in summary's spans do not touch, and their lengths add up
to exactly the summary's length. Only windows, which become one row each, may overlap.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from mirdask.errors import UsageError
from mirdask.messages import suggest

if TYPE_CHECKING:
    from mirdask.summary.method import Method

#: The built-in methods. Their classes are named and not imported, so that listing them is cheap.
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
    """Import and return the class of a built-in method. An unknown name is a `UsageError`."""
    if name not in METHODS:
        raise UsageError(f"Unknown segment method {name!r}. {suggest(name, METHODS)}")
    method: type[Method] = resolve_name(METHODS[name])
    return method
