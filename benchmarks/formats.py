"""How far a song's features move with its format."""

import numpy as np

from benchmarks.material import ffmpeg
from mirdask import FeatureTransformer

_FAMILIES = ("mfcc", "osc", "omsc", "cmm")
_AT_48 = ["-af", "aresample=48000:filter_size=128"]
_VERSIONS = {
    "FLAC, 44.1 kHz": ("flac", []),
    "WAV, 48 kHz": ("wav", _AT_48),
    "MP3 320 kbit/s, 44.1 kHz": ("mp3", ["-b:a", "320k"]),
    "MP3 320 kbit/s, 48 kHz": ("mp3", ["-b:a", "320k", *_AT_48]),
    "MP3 192 kbit/s, 44.1 kHz": ("mp3", ["-b:a", "192k"]),
}


def closeness(material):
    """Difference from 44.1 kHz WAV, in % of a column's spread over songs: median / 99th centile."""
    yield ["Format", *_FAMILIES]
    lengths = zip(material.songs("wav"), material.seconds(), strict=True)
    songs = [song for song, seconds in lengths if seconds > 60][::2]
    transformer = FeatureTransformer(_FAMILIES).set_output(transform="pandas")
    reference = transformer.transform(songs)
    for number, (name, (extension, flags)) in enumerate(_VERSIONS.items()):
        folder = material.work / f"version-{number}"
        copies = [ffmpeg(folder / f"{song.stem}.{extension}", "-i", song, *flags) for song in songs]
        gaps = 100 * (transformer.transform(copies) - reference).abs() / reference.std()
        figures = (np.percentile(gaps.filter(regex=f"^{one}_"), [50, 99]) for one in _FAMILIES)
        yield [name, *(f"{middle:.2f} / {high:.1f}" for middle, high in figures)]
