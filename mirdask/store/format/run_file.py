"""OUT/run.json: what made the tables, and whether they are complete."""

import json
import platform
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Self

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import Folder
from mirdask.store.format.schema import FORMAT_VERSION
from mirdask.version import VERSION

RUN_FILE = "run.json"
_LIBRARIES = ("av", "dask", "distributed", "numpy", "pyarrow", "scipy", "soundfile", "soxr")


def library_versions() -> dict[str, str]:
    own = {"mirdask": VERSION, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


def refuse_newer(format_version: int, folder: Folder) -> None:
    if format_version > FORMAT_VERSION:
        raise MirdaskError(
            f"{folder.name} has format version {format_version}, and this mirdask knows versions "
            f"up to {FORMAT_VERSION}. Upgrade mirdask to use it."
        )


@dataclass
class RunFile:
    format_version: int
    settings: dict[str, Any]
    source: str = ""
    label_from: str = "path"
    listed: int = 0
    #: Stored tracks that the source no longer has.
    vanished: int = 0
    complete: bool = False
    updated: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    #: None in a table of a release that did not record it.
    keep_unknown: bool | None = None
    #: Of a shard: `I/N`, and the size and digests of the listing that it took its share from.
    shard: str | None = None
    listing: dict[str, int] = field(default_factory=dict)
    #: After a merge, and until the next extraction: the runs that the table holds.
    merged: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Folder) -> Self | None:
        raw = folder.read_if_present(RUN_FILE)
        if raw is None:
            return None
        try:
            values = json.loads(raw)
            refuse_newer(values["format_version"], folder)
            if not {"analysis", "features", "segments"} <= set(values["settings"]):
                raise KeyError
            return cls(**{f.name: values[f.name] for f in fields(cls) if f.name in values})
        except (ValueError, TypeError, KeyError):
            raise MirdaskError(
                f"{folder.name}/{RUN_FILE} is damaged or belongs to another program. "
                "Move it away, or choose another OUT."
            ) from None

    def encode(self) -> bytes:
        self.updated = datetime.now(UTC).isoformat(timespec="seconds")
        return json.dumps(asdict(self), indent=2).encode() + b"\n"

    def write(self, folder: Folder) -> None:
        folder.write(RUN_FILE, self.encode())
