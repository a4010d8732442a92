"""Array types shared by every layer."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


class Samples(Protocol):
    """A mono float32 signal that is read by slices. It need not be in memory."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> Floats: ...
