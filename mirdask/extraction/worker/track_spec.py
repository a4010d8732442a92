"""All that a worker must know to process a track, as JSON: a Dask worker passes that on unread."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings


@dataclass(frozen=True)
class TrackSpec:
    settings: ExtractionSettings
    frames: FrameSettings | None = None
    #: A file in OUT's staging folder. A worker that sees it writes its frames there itself.
    landmark: str | None = None
    #: The values will join others, so a track that is too short for them is no failure.
    partial: bool = False

    def as_json(self) -> str:
        code = {name: one.parcel() for name, one in self.settings.foreign().items()}
        frames = self.frames and self.frames.model_dump()
        own = {"code": code, "frames": frames, "landmark": self.landmark, "partial": self.partial}
        return json.dumps(self.settings.as_dict() | own)

    @classmethod
    @lru_cache(maxsize=4)
    def parse(cls, text: str) -> Self:
        values = json.loads(text)
        settings = ExtractionSettings.parse(values)
        for name, one in settings.foreign().items():
            one.receive(values["code"][name])
        frames = values.get("frames") and FrameSettings.parse(values["frames"], "frames")
        return cls(settings, frames, values.get("landmark"), values.get("partial", False))
