"""The array types that every layer uses in its annotations."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


class Samples(Protocol):
    """A mono float32 signal that has a length and is read by slices, such as `samples[a:b]`.

    A NumPy array is such a signal. So is a signal that lies in a temporary file, or that is
    decoded on demand. Therefore use only slices without a step, and `samples[:]` for all of it.
    """

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Floats: ...
