"""Writing the synthetic collection as tagged FLAC files, with one folder for each style."""

from pathlib import Path

import numpy as np
import soundfile

from mirdask.arrays import Floats
from mirdask.demo.band import SAMPLE_RATE, STYLES, draw_artist, play


def write_collection(
    folder: Path, *, artists: int = 8, tracks: int = 3, seconds: float = 12.0
) -> int:
    """Write `artists` artists for each style and `tracks` tracks for each artist.

    Files that exist already are left as they are. Each track has a seed of its own, so it does not
    depend on which other tracks are written. Returns the number of tracks in the collection.
    """
    for style_number, (genre, style) in enumerate(STYLES.items()):
        for band in range(1, artists + 1):
            band_style = draw_artist(style, np.random.default_rng([style_number, band]))
            for take in range(1, tracks + 1):
                path = folder / genre / f"band-{band}-take-{take}.flac"
                if path.exists():
                    continue
                random = np.random.default_rng([style_number, band, take])
                samples = play(band_style, seconds, random)
                _write_track(path, samples, artist=f"Synthetic {genre} band {band}", genre=genre)
    return len(STYLES) * artists * tracks


def _write_track(path: Path, samples: Floats, artist: str, genre: str) -> None:
    """Write a mono file under a hidden name first, so that an interruption leaves no half track."""
    path.parent.mkdir(parents=True, exist_ok=True)
    hidden = path.with_name(f".{path.name}")
    with soundfile.SoundFile(hidden, "w", SAMPLE_RATE, channels=1) as file:
        file.artist = artist
        file.genre = genre
        file.write(samples)
    hidden.replace(path)
