"""Writing the synthetic collection as tagged files, one folder a style."""

from pathlib import Path

import numpy as np
import soundfile

from mirdask.demo.band import SAMPLE_RATE, STYLES, artist_of, play


def write_collection(
    folder: Path, *, artists: int = 8, tracks: int = 3, seconds: float = 12.0
) -> int:
    """`artists` a style and `tracks` an artist. Files that are there already stay as they are."""
    for code, (name, style) in enumerate(STYLES.items()):
        for number in range(1, artists + 1):
            artist = artist_of(style, np.random.default_rng([code, number]))
            for take in range(1, tracks + 1):
                path = folder / name / f"band-{number}-take-{take}.flac"
                if not path.exists():
                    samples = play(artist, seconds, np.random.default_rng([code, number, take]))
                    path.parent.mkdir(parents=True, exist_ok=True)
                    partial = path.with_name(f".{path.name}")
                    with soundfile.SoundFile(partial, "w", SAMPLE_RATE, 1) as file:
                        file.artist, file.genre = f"Synthetic {name} band {number}", name
                        file.write(samples)
                    partial.replace(path)
    return len(STYLES) * artists * tracks
