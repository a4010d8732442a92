"""The layers of a pretrained audio encoder, pooled over some windows of the signal.

Once resolved, the settings and columns need neither torch nor a network, so any installation can
read such a table.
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

_LEAST_SECONDS = 1.0
#: Unless `windows` is set, the windows of a signal add up to at least this much audio.
_DEFAULT_SECONDS = 30
#: The memory that torch and transformers take without any model.
_LIBRARIES_MB = 600


class Embedding(Family):
    """What a pretrained neural network hears in a signal.

    The encoder is run on a few windows, whose length its architecture sets. Each chosen layer gives
    frames of the shape (frames, width), which are pooled over all windows. The columns are
    `l{layer}_{statistic}_i`, with one `i` for each unit of the layer. A signal under a second is
    too short.

    The columns depend on the model, so they are known only after `resolved` has looked it up.
    """

    #: A name on the Hugging Face hub, or a folder.
    model: str = Field("laion/larger_clap_music_and_speech", min_length=1)
    #: A branch, tag or commit. `resolved` replaces it with the commit, or with a folder's digest.
    revision: str | None = Field(None, min_length=1)
    #: The layers to pool. 0 is the input of the first block, and -1 the last layer.
    layers: Literal["all"] | tuple[int, ...] = (-1,)
    #: The statistics to take over the frames of all windows.
    pooling: tuple[Pooling, ...] = Field(("mean", "std"), min_length=1)
    #: The most windows to encode, spread over the signal. None is as many as make 30 s.
    windows: Annotated[StrictInt, Field(ge=1, le=10_000)] | None = None
    #: Whether to run in half the precision, which changes the values.
    bfloat16: bool = False
    #: Whether to run the Python code that comes with the model.
    trust_remote_code: bool = False
    #: The width of each of `layers`, which `resolved` looks up.
    widths: tuple[Annotated[int, Field(ge=1, le=65_536)], ...] | None = None

    @field_validator("layers", mode="before")
    @classmethod
    def _listed_layers(cls, layers: object) -> object:
        """Accept a single layer without a list, and refuse anything but whole numbers and "all"."""
        listed = layers if isinstance(layers, list | tuple) else [layers]
        if layers != "all" and not (listed and all(type(layer) is int for layer in listed)):
            raise ValueError('give "all", a number or a list of numbers')
        return layers if layers == "all" else listed

    @field_validator("pooling", mode="before")
    @classmethod
    def _listed_pooling(cls, pooling: object) -> object:
        return [pooling] if isinstance(pooling, str) else pooling

    def check(self, grid: Grid) -> None:
        """Refuse a repeated statistic, and widths that do not match the layers."""
        if len(set(self.pooling)) < len(self.pooling):
            raise ValueError("pooling names a statistic twice")
        if self.widths is None:
            return
        if self.layers == "all" or len(self.layers) != len(self.widths):
            raise ValueError("widths does not match layers; remove it, and it is looked up")

    def columns(self, grid: Grid) -> list[str]:
        """Return the names of the columns. The settings must have been resolved."""
        columns = []
        for layer, width in self._layer_widths().items():
            for statistic in self.pooling:
                columns += numbered(width, f"l{layer}_{statistic}")
        return columns

    def resolved(self) -> Self:
        """Look the model up, and return settings that leave nothing open.

        They have the exact revision, the layers as sorted numbers from 0, their widths, and the
        number of windows.
        """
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
        windows = self.windows or math.ceil(_DEFAULT_SECONDS / architecture.window_seconds)
        return self.model_copy(
            update={
                "model": checkpoint.model,
                "revision": checkpoint.revision,
                "layers": layers,
                "widths": widths,
                "windows": windows,
            }
        )

    def fetch(self) -> None:
        checkpoint, architecture = _look_up(self.model, self.revision, self.trust_remote_code)
        checkpoint.download(code=architecture.kind == "remote_code")

    def memory_mb(self) -> float:
        """Estimate the memory of the libraries, the weights, and the encoding of one window."""
        _, architecture = _look_up(self.model, self.revision, self.trust_remote_code)
        # While the precision is changed, each weight is in memory twice, in six bytes in all.
        return _LIBRARIES_MB + (6 * architecture.parameters + 4 * architecture.activations) / 1e6

    def runs_foreign_code(self) -> bool:
        return self.trust_remote_code

    def compute(self, analysis: Analysis) -> Floats:
        """Encode the windows one at a time, and pool their frames."""
        layers = list(self._layer_widths())
        rate = analysis.grid.sample_rate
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
        """Return the width of each chosen layer, by its number."""
        if self.widths is None or self.layers == "all":
            raise MirdaskError("An embedding's columns depend on its model. Call resolved() first.")
        return dict(zip(self.layers, self.widths, strict=True))


def window_starts(total: int, length: int, most: int) -> list[int]:
    """Return the first sample of each window of `length` samples, in a signal of `total` samples.

    The windows are centred on equal shares of the signal. There are at most `most`, and no more
    than it takes to cover the signal.
    """
    number = min(most, math.ceil(total / length))
    starts = []
    for index in range(number):
        twice_centre = (2 * index + 1) * total // number
        start = (twice_centre - length) // 2
        starts.append(max(0, min(start, total - length)))
    return starts


def pool(windows: Iterable[Sequence[Floats]], pooling: Sequence[Pooling]) -> Floats:
    """Return each layer's statistics over the frames of all windows, as one vector.

    A window is a (frames, width) array for each layer. Only one window is in memory at a time.
    """
    moments: dict[int, list[Floats]] = {}
    for window in windows:
        for layer, frames in enumerate(window):
            mean = frames.mean(axis=0, dtype=float)
            variance = frames.var(axis=0, dtype=float)
            moments.setdefault(layer, []).append(np.stack([mean, variance, frames.max(axis=0)]))
    pooled = []
    for layer_moments in moments.values():
        # Every window has the same number of frames, so the windows count alike.
        means, variances, maxima = np.stack(layer_moments, axis=1)
        statistics = {
            "mean": means.mean(axis=0),
            "std": np.sqrt(variances.mean(axis=0) + means.var(axis=0)),
            "max": maxima.max(axis=0),
        }
        pooled += [statistics[name] for name in pooling]
    return np.concatenate(pooled)


def _look_up(model: str, revision: str | None, trusted: bool) -> tuple[Checkpoint, Architecture]:
    """Find a model's files and describe its architecture, without loading its weights."""
    checkpoint = Checkpoint.find(model, revision)
    return checkpoint, architecture_of(checkpoint.config(), model, trusted=trusted)


@lru_cache(maxsize=1)
def _encoder(model: str, revision: str | None, trusted: bool, bfloat16: bool) -> "Encoder":
    """Load an encoder, downloading it if need be. A process keeps the last one loaded."""
    checkpoint, architecture = _look_up(model, revision, trusted)
    checkpoint.download(code=architecture.kind == "remote_code")
    try:
        from mirdask.features.pretrained.encoder import Encoder
    except (ImportError, OSError) as error:
        raise MirdaskError(
            f"Cannot import torch and transformers ({error}). Mend them with: "
            "pip install --upgrade torch transformers"
        ) from error
    return Encoder.load(checkpoint, architecture, bfloat16=bfloat16)
