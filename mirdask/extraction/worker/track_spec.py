"""What to compute for each track, and its form as JSON."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings


@dataclass(frozen=True)
class TrackSpec:
    """Everything that a child process must compute for each track.

    It travels as JSON, with the user's code pickled inside, and only the child parses it.
    """

    settings: ExtractionSettings
    #: Whether each summary is also encoded as audio.
    clips: bool = False
    frames: FrameSettings | None = None
    #: The path of a file in OUT's staging folder. A worker that sees this file shares OUT's disk,
    #: and writes its frames there instead of sending them to the driver.
    staging_marker: str | None = None
    #: Whether the values will be joined to stored rows. A track that is too short for them is
    #: then no failure, since it has other values.
    for_side_table: bool = False

    def as_json(self) -> str:
        """Return the settings' own JSON object, with the other fields and the code added."""
        additions = {
            "code": {name: code.packed() for name, code in self.settings.user_code().items()},
            "clips": self.clips,
            "frames": self.frames.model_dump() if self.frames else None,
            "staging_marker": self.staging_marker,
            "for_side_table": self.for_side_table,
        }
        return json.dumps(self.settings.as_dict() | additions)

    @classmethod
    @lru_cache(maxsize=4)
    def parse(cls, text: str) -> Self:
        """Read what `as_json` wrote. The result is cached, since every track has the same text."""
        values = json.loads(text)
        settings = ExtractionSettings.parse(values)
        for name, code in settings.user_code().items():
            code.receive(values["code"][name])
        frames = FrameSettings.parse(values["frames"], "frames") if values["frames"] else None
        return cls(
            settings=settings,
            clips=values["clips"],
            frames=frames,
            staging_marker=values["staging_marker"],
            for_side_table=values["for_side_table"],
        )
