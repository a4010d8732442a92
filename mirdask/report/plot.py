"""The picture of `mirdask plot`: a track as the modulation features and summarisers see it."""

import io
import os
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from mirdask.arrays import Floats
from mirdask.errors import TrackError, UsageError
from mirdask.features.analysis import TooShortError
from mirdask.features.families.cmm import Cmm
from mirdask.features.families.omsc import Omsc
from mirdask.features.transforms import MAGNITUDE_FLOOR
from mirdask.summary.method import Span
from mirdask.summary.sentences import unit_rows
from mirdask.summary.song import Song
from mirdask.text import printable

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_LONGEST_TITLE = 90
#: The self-similarity matrix has at most this many frames, each of this length or longer.
_MOST_FRAMES = 900
_SHORTEST_FRAME_SECONDS = 0.5
_SIMILARITY_COEFFICIENTS = 24
#: A dollar sign in a file's name must not start a formula.
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
_LABEL_BOX = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.85}


def picture_format(path: str) -> str:
    """Return the format of a picture, such as "png", from the extension of its path."""
    extension = os.path.splitext(path)[1].lower().removeprefix(".")
    if extension not in _FORMATS:
        raise UsageError(f"Cannot tell the format of {path}. End it in .png, .svg, .pdf or .jpg.")
    return extension


def draw_track(song: Song, spans: Mapping[str, list[Span]], title: str, file_format: str) -> bytes:
    """Draw a track, and return the bytes of the picture.

    The left half shows two modulation spectra. The right half shows the self-similarity matrix,
    and below it the `spans` that each summariser chose.
    """
    title, fonts = _drawable_title(printable(title))
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(12, 6.8), layout="constrained")
        left, right = np.ravel(np.asarray(figure.subfigures(1, 2, width_ratios=[1.1, 1])))
        try:
            # This panel needs the most audio. It goes first, so that an error names that length.
            _draw_cepstral_modulation(left.add_subplot(2, 1, 2), song)
            _draw_octave_modulation(left.add_subplot(2, 1, 1), song)
        except TooShortError as error:
            message = f"the plot needs {error.seconds:.2f} s of audio; choose a longer track"
            raise TrackError("too_short", message) from None
        matrix_axes, span_axes = right.subplots(2, 1, sharex=True, height_ratios=[5, 1])
        _draw_self_similarity(matrix_axes, song)
        _draw_summaries(span_axes, song, spans)
        figure.suptitle(title, fontsize=12, fontfamily=fonts)
        picture = io.BytesIO()
        figure.savefig(picture, format=file_format, dpi=110)
    return picture.getvalue()


def _draw_in_decibels(
    axes: Axes, magnitudes: Floats, extent: tuple[float, float, float, float]
) -> None:
    """Draw a matrix in dB with a colour bar. `extent` is its left, right, lower and upper edge."""
    levels = 20 * np.log10(np.maximum(magnitudes, MAGNITUDE_FLOOR))
    low, high = np.percentile(levels, [1, 99.8])  # a few extremes must not use up the colours
    image = axes.imshow(
        levels, "magma", origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high
    )
    image.set_interpolation("nearest")
    axes.figure.colorbar(image, label="dB", pad=0.02)


def _draw_octave_modulation(axes: Axes, song: Song) -> None:
    """Draw the modulation spectrum of each octave band, as the family `omsc` computes it."""
    family = Omsc()
    spectrum = family.spectrum(song.analysis)
    # The first column is the modulation at 0 Hz, which is the band's mean.
    relative = spectrum[:, 1:] / np.maximum(spectrum[:, :1], MAGNITUDE_FLOOR)
    highest_hz = song.analysis.grid.frame_rate / 2
    half_bin_hz = highest_hz / relative.shape[1] / 2
    _draw_in_decibels(axes, relative, (half_bin_hz, highest_hz + half_bin_hz, 0, len(family.edges)))
    axes.set_yticks(range(len(family.edges)), [f"{edge:g}" for edge in family.edges])
    axes.set(xlabel="Modulation (Hz)", ylabel="Octave band (Hz)")
    axes.set_title("Octave modulation spectrum, relative to each band's mean")


def _draw_cepstral_modulation(axes: Axes, song: Song) -> None:
    """Draw the spectrum of the family `cmm`, with a numbered box around each of its regions."""
    family = Cmm()
    spectrum = family.spectrum(song.analysis)
    bin_hz = family.cepstral_grid.frame_rate / family.window
    rows, columns = spectrum.shape
    _draw_in_decibels(axes, spectrum, (-bin_hz / 2, (columns - 0.5) * bin_hz, -0.5, rows - 0.5))
    region = 0
    for first_row, last_row in family.cepstral_ranges:
        for first_bin, last_bin in family.modulation_ranges:
            corner = (first_bin - 0.5) * bin_hz, first_row - 0.5
            width = (last_bin - first_bin + 1) * bin_hz
            height = last_row - first_row + 1
            axes.add_patch(Rectangle(corner, width, height, fill=False, color="w", lw=0.8))
            centre = (first_bin + last_bin) / 2 * bin_hz, (first_row + last_row) / 2
            axes.text(*centre, str(region), ha="center", va="center", bbox=_LABEL_BOX)
            region += 1
    axes.set(xlabel="Modulation (Hz)", ylabel="Cepstral index")
    axes.set_title("Cepstral modulation spectrum, with the regions of cmm_strength")


def _draw_self_similarity(axes: Axes, song: Song) -> None:
    """Draw the cosine similarity of the MFCCs of every two frames."""
    duration = song.length / song.sample_rate
    frame_seconds = max(_SHORTEST_FRAME_SECONDS, duration / _MOST_FRAMES)
    mfcc = song.frames(frame_seconds, frame_seconds).mfcc
    unit_vectors = unit_rows(mfcc[:, :_SIMILARITY_COEFFICIENTS])
    cosines = unit_vectors @ unit_vectors.T
    # The colour scale must not be empty, even if all frames are alike.
    low = min(float(np.percentile(cosines, 2)), 0.99)
    end = len(unit_vectors) * frame_seconds
    extent = (0, end, 0, end)
    image = axes.imshow(cosines, origin="lower", aspect="auto", extent=extent, vmin=low, vmax=1)
    axes.figure.colorbar(image, label="Cosine", pad=0.02)
    axes.set(title="Self-similarity, and each summariser's spans", ylabel="Time (s)")
    axes.set_xlim(0, duration)


def _draw_summaries(axes: Axes, song: Song, spans: Mapping[str, list[Span]]) -> None:
    """Draw one row of bars for each summariser, with a bar for each span that it chose."""
    rate = song.sample_rate
    for row, chosen in enumerate(spans.values()):
        bars = [(start / rate, (end - start) / rate) for start, end in chosen]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=f"C{row}")
    axes.set_yticks(range(len(spans)), list(spans))
    axes.set(xlabel="Time (s)", ylim=(len(spans) - 0.5, -0.5))


def _drawable_title(title: str) -> tuple[str, list[str]]:
    """Return the title, shortened if it is long, and the names of fonts that cover its letters.

    A letter that no installed font has is replaced with its escape code.
    """
    if len(title) > _LONGEST_TITLE:
        half = _LONGEST_TITLE // 2
        title = f"{title[:half]}…{title[-half:]}"
    missing = set(title)
    fonts = []
    font_files = {font.name: font.fname for font in font_manager.fontManager.ttflist}
    for name in sorted(font_files, key=_font_rank):
        if not missing:
            break
        if "Last Resort" in name:  # this font draws a placeholder for every letter
            continue
        font = font_manager.get_font(font_files[name])
        covered = {letter for letter in missing if ord(letter) in font.get_charmap()}
        if covered:
            fonts.append(name)
            missing -= covered
    letters = [_escape_code(letter) if letter in missing else letter for letter in title]
    return "".join(letters), fonts or ["sans"]


def _font_rank(name: str) -> tuple[bool, bool, str]:
    """Sort matplotlib's own font first, then other sans-serif fonts, and then the rest."""
    return name != "DejaVu Sans", "Sans" not in name, name


def _escape_code(letter: str) -> str:
    return ascii(letter)[1:-1]  # without the quotes
