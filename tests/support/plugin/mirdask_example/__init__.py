"""A family and a summariser, as a package of someone else's would have them."""

from dataclasses import dataclass

import numpy as np

from mirdask import Family, Grid, Summary, Values


@dataclass(frozen=True)
class Centroids:
    grid: Grid

    def reduce(self, spectra):
        shares = spectra.magnitude / (spectra.magnitude.sum(axis=1, keepdims=True) + 1e-10)
        return shares @ self.grid.frequencies()[:, None]


class Centroid(Family):
    percentile: float = 50

    def columns(self, grid):
        return ["hertz"]

    def other_columns(self, grid):
        return {"register": "text"}

    def needs(self, grid):
        return [Centroids(grid)]

    def compute(self, analysis):
        hertz = np.percentile(analysis.series(Centroids(analysis.grid)), self.percentile, axis=0)
        return Values(hertz, ("high" if hertz[0] > 2_000 else "low",))


class Loudest(Summary):
    def choose(self, song, length):
        energy = np.cumsum(np.square(song.analysis.samples[:], dtype=float))
        start = int((energy[length:] - energy[:-length]).argmax())
        return [(start, start + length)]
