"""One track as a picture: what the modulation features and the summarisers see."""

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
_MOST_FRAMES, _LONGEST_TITLE = 900, 90


def picture_format(path: str) -> str:
    extension = os.path.splitext(path)[1].lower()[1:]
    if extension not in _FORMATS:
        raise UsageError(f"Cannot tell the format of {path}. End it in .png, .svg, .pdf or .jpg.")
    return extension


def draw_track(song: Song, spans: Mapping[str, list[Span]], title: str, file_format: str) -> bytes:
    title, fonts = _drawable(printable(title))
    style: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
    with matplotlib.rc_context(style), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(12, 6.8), layout="constrained")
        left, right = np.ravel(np.asarray(figure.subfigures(1, 2, width_ratios=[1.1, 1])))
        try:
            _cepstral_modulation(left.add_subplot(2, 1, 2), song)  # this one needs the most audio
            _octave_modulation(left.add_subplot(2, 1, 1), song)
        except TooShortError as error:
            message = f"the plot needs {error.seconds:.2f} s of audio; choose a longer track"
            raise TrackError("too_short", message) from None
        matrix, strips = right.subplots(2, 1, sharex=True, height_ratios=[5, 1])
        _self_similarity(matrix, song)
        _summaries(strips, song, spans)
        figure.suptitle(title, fontsize=12, fontfamily=fonts)
        picture = io.BytesIO()
        figure.savefig(picture, format=file_format, dpi=110)
    return picture.getvalue()


def _levels(axes: Axes, spectrum: Any, extent: Any) -> None:
    levels = 20 * np.log10(np.maximum(spectrum, MAGNITUDE_FLOOR))
    low, high = np.percentile(levels, [1, 99.8])
    image = axes.imshow(
        levels, "magma", origin="lower", aspect="auto", extent=extent, vmin=low, vmax=high
    )
    image.set_interpolation("nearest")
    axes.figure.colorbar(image, label="dB", pad=0.02)


def _octave_modulation(axes: Axes, song: Song) -> None:
    family, top = Omsc(), song.analysis.grid.frame_rate / 2
    spectrum = family.spectrum(song.analysis)
    relative = spectrum[:, 1:] / np.maximum(spectrum[:, :1], MAGNITUDE_FLOOR)
    half = top / relative.shape[1] / 2
    _levels(axes, relative, (half, top + half, 0, len(family.edges)))
    axes.set_yticks(range(len(family.edges)), [f"{edge:g}" for edge in family.edges])
    axes.set(xlabel="Modulation (Hz)", ylabel="Octave band (Hz)")
    axes.set_title("Octave modulation spectrum, relative to each band's mean")


def _cepstral_modulation(axes: Axes, song: Song) -> None:
    family = Cmm()
    spectrum, step = family.spectrum(song.analysis), family.cepstral_grid.frame_rate / family.window
    rows, columns = spectrum.shape
    _levels(axes, spectrum, (-step / 2, (columns - 0.5) * step, -0.5, rows - 0.5))
    regions = [(q, v) for q in family.cepstral_ranges for v in family.modulation_ranges]
    for index, (q, v) in enumerate(regions):
        corner, width = ((v[0] - 0.5) * step, q[0] - 0.5), (v[1] - v[0] + 1) * step
        axes.add_patch(Rectangle(corner, width, q[1] - q[0] + 1, fill=False, color="w", lw=0.8))
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0, "alpha": 0.85}
        axes.text(sum(v) / 2 * step, sum(q) / 2, str(index), ha="center", va="center", bbox=box)
    axes.set(xlabel="Modulation (Hz)", ylabel="Cepstral index")
    axes.set_title("Cepstral modulation spectrum, with the regions of cmm_strength")


def _self_similarity(axes: Axes, song: Song) -> None:
    duration = song.length / song.sample_rate
    seconds = max(0.5, duration / _MOST_FRAMES)
    units = unit_rows(song.frames(seconds, seconds).mfcc[:, :24])
    cosines, end = units @ units.T, len(units) * seconds
    low = min(float(np.percentile(cosines, 2)), 0.99)
    extent = (0, end, 0, end)
    image = axes.imshow(cosines, origin="lower", aspect="auto", extent=extent, vmin=low, vmax=1)
    axes.figure.colorbar(image, label="Cosine", pad=0.02)
    axes.set(title="Self-similarity, and each summariser's spans", ylabel="Time (s)")
    axes.set_xlim(0, duration)


def _summaries(axes: Axes, song: Song, spans: Mapping[str, list[Span]]) -> None:
    for row, chosen in enumerate(spans.values()):
        bars = [
            (start / song.sample_rate, (end - start) / song.sample_rate) for start, end in chosen
        ]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=f"C{row}")
    axes.set_yticks(range(len(spans)), list(spans))
    axes.set(xlabel="Time (s)", ylim=(len(spans) - 0.5, -0.5))


def _drawable(title: str) -> tuple[str, list[str]]:
    """The title, and fonts that cover it. A letter that no font here has becomes its code."""
    if len(title) > _LONGEST_TITLE:
        title = f"{title[: _LONGEST_TITLE // 2]}…{title[-_LONGEST_TITLE // 2 :]}"
    missing, fonts = set(title), []
    installed = {font.name: font.fname for font in font_manager.fontManager.ttflist}
    for name in sorted(
        installed, key=lambda name: (name != "DejaVu Sans", "Sans" not in name, name)
    ):
        if missing and "Last Resort" not in name:
            font = font_manager.get_font(installed[name])
            if covered := {letter for letter in missing if ord(letter) in font.get_charmap()}:
                fonts.append(name)
                missing -= covered
    return "".join(ascii(one)[1:-1] if one in missing else one for one in title), fonts or ["sans"]
