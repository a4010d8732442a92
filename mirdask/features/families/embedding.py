"""The layers of a pretrained audio encoder, pooled over some windows of the track.

Settings and columns need neither torch nor a network, so any install reads such a table.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictInt, field_validator

from mirdask.arrays import Floats
from mirdask.errors import MirdaskError, UsageError
from mirdask.features.analysis import Analysis, Grid, TooShortError
from mirdask.features.family import Family, numbered
from mirdask.features.pretrained.architectures import Architecture, architecture_of
from mirdask.features.pretrained.checkpoint import Checkpoint

if TYPE_CHECKING:
    from mirdask.features.pretrained.encoder import Encoder

Pooling = Literal["mean", "std", "max"]

_LEAST_SECONDS, _DEFAULT_SECONDS = 1.0, 30
_LIBRARIES_MB = 600


class Embedding(Family):
    #: A name on the Hugging Face hub, or a folder.
    model: str = Field("laion/larger_clap_music_and_speech", min_length=1)
    #: A branch, tag or commit. It resolves to the commit, or to a folder's digest.
    revision: str | None = Field(None, min_length=1)
    #: 0 is the input of the first block, and -1 the last layer.
    layers: Literal["all"] | tuple[int, ...] = (-1,)
    pooling: tuple[Pooling, ...] = Field(("mean", "std"), min_length=1)
    #: At most so many, spread over the track. None is as many as make 30 s.
    windows: Annotated[StrictInt, Field(ge=1, le=10_000)] | None = None
    bfloat16: bool = False
    trust_remote_code: bool = False
    #: Of each of `layers`, as `resolved` finds them.
    widths: tuple[Annotated[int, Field(ge=1, le=65_536)], ...] | None = None

    @field_validator("layers", mode="before")
    @classmethod
    def _listed_layers(cls, layers: object) -> object:
        listed = layers if isinstance(layers, list | tuple) else [layers]
        if layers != "all" and not (listed and all(type(layer) is int for layer in listed)):
            raise ValueError('give "all", a number or a list of numbers')
        return layers if layers == "all" else listed

    @field_validator("pooling", mode="before")
    @classmethod
    def _listed_pooling(cls, pooling: object) -> object:
        return [pooling] if isinstance(pooling, str) else pooling

    def check(self, grid: Grid) -> None:
        if len(set(self.pooling)) < len(self.pooling):
            raise ValueError("pooling names a statistic twice")
        if self.widths is not None and (
            self.layers == "all" or len(self.layers) != len(self.widths)
        ):
            raise ValueError("widths does not match layers; remove it, and it is looked up")

    def columns(self, grid: Grid) -> list[str]:
        return [
            column
            for layer, width in self._layer_widths().items()
            for column in numbered(width, *(f"l{layer}_{name}" for name in self.pooling))
        ]

    def resolved(self) -> Self:
        checkpoint, architecture = _look_up(self.model, self.revision, self.trust_remote_code)
        count = len(architecture.widths)
        asked = range(count) if self.layers == "all" else self.layers
        if not all(-count <= layer < count for layer in asked):
            raise UsageError(
                f"features.embedding.layers cannot be {list(asked)}: {self.model} has the layers "
                f"0 to {count - 1}."
            )
        layers = tuple(sorted({layer % count for layer in asked}))
        widths = tuple(architecture.widths[layer] for layer in layers)
        if self.widths not in (None, widths):
            raise UsageError(
                f"features.embedding.widths must be {list(widths)} for those layers of "
                f"{self.model}. Remove it, and it is looked up."
            )
        return self.model_copy(
            update={
                "model": checkpoint.model,
                "revision": checkpoint.revision,
                "layers": layers,
                "widths": widths,
                "windows": self.windows
                or math.ceil(_DEFAULT_SECONDS / architecture.window_seconds),
            }
        )

    def fetch(self) -> None:
        checkpoint, architecture = _look_up(self.model, self.revision, self.trust_remote_code)
        checkpoint.download(code=architecture.kind == "foreign")

    def memory_mb(self) -> float:
        _, architecture = _look_up(self.model, self.revision, self.trust_remote_code)
        # A change of precision holds the file's weights and the converted ones: six bytes each.
        return _LIBRARIES_MB + (6 * architecture.parameters + 4 * architecture.activations) / 1e6

    def runs_foreign_code(self) -> bool:
        return self.trust_remote_code

    def compute(self, analysis: Analysis) -> Floats:
        layers, rate = list(self._layer_widths()), analysis.grid.sample_rate
        if len(analysis.samples) < _LEAST_SECONDS * rate:
            raise TooShortError(_LEAST_SECONDS)
        encoder = _encoder(self.model, self.revision, self.trust_remote_code, self.bfloat16)
        length = round(encoder.architecture.window_seconds * rate)
        windows = (
            encoder.frames(analysis.samples[start : start + length], rate, layers)
            for start in window_starts(len(analysis.samples), length, self.windows or 1)
        )
        return pool(windows, self.pooling)

    def _layer_widths(self) -> dict[int, int]:
        if self.widths is None or self.layers == "all":
            raise MirdaskError("An embedding's columns depend on its model. Call resolved() first.")
        return dict(zip(self.layers, self.widths, strict=True))


def window_starts(total: int, length: int, most: int) -> list[int]:
    """Windows centred on equal parts of `total` samples, no more than it takes to cover them."""
    number = min(most, math.ceil(total / length))
    starts = (((2 * part + 1) * total // number - length) // 2 for part in range(number))
    return [max(0, min(start, total - length)) for start in starts]


def pool(windows: Iterable[Sequence[Floats]], pooling: Sequence[Pooling]) -> Floats:
    """Each layer's statistics over the frames of all windows, which are held one at a time."""
    moments: dict[int, list[Floats]] = {}
    for window in windows:
        for layer, frames in enumerate(window):
            mean, variance = frames.mean(axis=0, dtype=float), frames.var(axis=0, dtype=float)
            moments.setdefault(layer, []).append(np.stack([mean, variance, frames.max(axis=0)]))
    parts = []
    for own in moments.values():
        means, variances, maxima = np.stack(own, axis=1)  # every window has as many frames
        statistics = {
            "mean": means.mean(axis=0),
            "std": np.sqrt(variances.mean(axis=0) + means.var(axis=0)),
            "max": maxima.max(axis=0),
        }
        parts += [statistics[name] for name in pooling]
    return np.concatenate(parts)


def _look_up(model: str, revision: str | None, trusted: bool) -> tuple[Checkpoint, Architecture]:
    checkpoint = Checkpoint.find(model, revision)
    return checkpoint, architecture_of(checkpoint.config(), model, trusted=trusted)


@lru_cache(maxsize=1)
def _encoder(model: str, revision: str | None, trusted: bool, bfloat16: bool) -> "Encoder":
    checkpoint, architecture = _look_up(model, revision, trusted)
    checkpoint.download(code=architecture.kind == "foreign")
    try:
        from mirdask.features.pretrained.encoder import Encoder
    except (ImportError, OSError) as error:
        raise MirdaskError(
            f"Cannot import torch and transformers ({error}). Mend them with: "
            "pip install --upgrade torch transformers"
        ) from error
    return Encoder(checkpoint, architecture, bfloat16=bfloat16)
