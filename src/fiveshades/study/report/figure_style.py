"""What all figures share: panels, legends, the styles of curves, fonts and saving."""

import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import IO, Any

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from fiveshades.basics import PALETTE, SHADE_COLOURS
from fiveshades.study.report.tables import SHADE_NAMES
from fiveshades.study.sweep import Estimate, PooledCells

Style = dict[str, Any]  # the keywords of a Matplotlib line
RATE_LABEL = "UE rate (Mbit/s)"
BEST_SPLIT_STYLE: Style = {"color": "black", "linestyle": (0, (1, 1))}
_SHADE_DASHES = {"S2": (0, (4, 3))}  # S2's curve covers S3's, which shows through the dashes
_SERIES_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (9, 3)), (0, (2, 3)))
_SERIES_COLOURS = PALETTE[:6]  # the rest are grey and black, as the split bands are
_CHARACTER_WIDTH = 0.027  # of a panel's width


@dataclass(frozen=True)
class Plot:
    """A figure with its file name and caption."""

    name: str
    caption: str
    figure: Figure
    full_height: bool = False  # whether the page shows it however tall it is


def style_panel(axes: Axes) -> None:
    """Give a panel a light grid, and no frame at its top and right."""
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def new_panels(count: int = 1, *, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """Return a figure with panels side by side, and those panels."""
    figure = Figure(figsize=(6.4 if count == 1 else 4.1 * count, 3.9), layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False, sharey=sharey)[0])
    for axes in panels:
        style_panel(axes)
    return figure, panels


def legend_below(figure: Figure, axes: Axes) -> None:
    """Put a panel's legend in a frame under the figure, which grows to hold it."""
    handles, labels = axes.get_legend_handles_labels()
    width_in, height_in = figure.get_size_inches()
    # This estimates an entry's width in inches: its line, and the longest label's characters.
    entry_in = 0.8 + 0.07 * max(map(len, labels))
    columns = max(1, min(len(labels), int(width_in / entry_in)))
    rows = math.ceil(len(labels) / columns)
    figure.set_size_inches(max(width_in, entry_in), height_in + 0.1 + 0.19 * rows)
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, fontsize="small", handlelength=3
    )


def mark_values(axes: Axes, values: Sequence[float]) -> None:
    """Tick the x axis at ascending values, and label those that leave room for each other."""
    axes.set_xticks(values)
    axes.set_xticks([], minor=True)
    scale = axes.xaxis.get_transform()
    left, right = scale.transform(np.array(axes.get_xlim()))
    places = (scale.transform(np.array(values, float)) - left) / (right - left)
    labels = []
    free_from = -np.inf
    for value, place in zip(values, places, strict=True):
        label = f"{value:g}"
        half_width = _CHARACTER_WIDTH * (len(label) + 0.5) / 2
        has_room = place - half_width >= free_from
        labels.append(label if has_room else "")
        if has_room:
            free_from = place + half_width
    axes.set_xticklabels(labels)


def shade_style(shade: Any) -> Style:
    """Return the label and the style of a shade's curve."""
    return {
        "label": SHADE_NAMES[shade],
        "color": SHADE_COLOURS[shade],
        "linestyle": _SHADE_DASHES.get(shade, "-"),
        "zorder": 3 if shade in _SHADE_DASHES else 2,
    }


def series_style(index: int) -> Style:
    """Return a colour and dashes. Neighbours differ in both, and the first 36 in at least one."""
    cycle, place = divmod(index, len(_SERIES_COLOURS))
    dashes = _SERIES_DASHES[(place + cycle) % len(_SERIES_DASHES)]
    return {"color": _SERIES_COLOURS[place], "linestyle": dashes}


def draw_cdf(axes: Axes, pooled: PooledCells, quantity: str, **style: Any) -> None:
    """Draw the cumulative distribution of a quantity over all drops."""
    samples = pooled.samples(quantity)
    probability = samples.weight.cumsum() / samples.weight.sum()
    axes.plot(samples.values, probability, drawstyle="steps-post", **style)
    axes.set_ylim(0, 1)


def draw_curve(axes: Axes, x: Sequence[float], y: Sequence[Estimate], **style: Any) -> None:
    """Draw a curve in its confidence band."""
    style.setdefault("marker", "o")
    axes.plot(x, [point.value for point in y], markersize=4, **style)
    low, high = np.transpose([point.interval for point in y])
    axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)


@contextmanager
def _publication_fonts(figure: Figure) -> Iterator[None]:
    """Let a figure be saved with TrueType fonts, and with others for the scripts that one lacks."""
    for text in figure.findobj(Text):
        _add_fallback_fonts(text)
    # Matplotlib's default is Type 3 fonts, which publishers refuse. Type 42 is TrueType.
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class PublicationFigure(Figure):
    """A figure for users to save. Its own `savefig` gives the fonts that `save_figure` gives."""

    def savefig(self, *arguments: Any, **settings: Any) -> None:
        """Save the figure as Matplotlib does, but with no Type 3 fonts."""
        with _publication_fonts(self):
            super().savefig(*arguments, **settings)


def save_figure(figure: Figure, file: IO[bytes], kind: str, **settings: Any) -> None:
    """Save a figure, with other fonts for the scripts that the default one lacks."""
    with _publication_fonts(figure):
        figure.savefig(file, format=kind, **settings)
    figure.set_layout_engine(None)  # it is laid out, so another format needs only one more draw


def _add_fallback_fonts(text: Text) -> None:
    # Matplotlib writes its own minus signs in the default font.
    characters = [char for char in text.get_text() if not char.isascii() and char != "\u2212"]
    families = dict.fromkeys(map(_family_with, characters))
    if None in families:
        _warn_of_missing_font()
    installed = [family for family in families if family]
    if installed:
        text.set_fontfamily([*text.get_fontfamily(), *installed])


@cache
def _upright_fonts() -> list[font_manager.FontEntry]:
    """Return the upright fonts, the default first. Matplotlib misses those installed after it."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(file)
    fonts = (font for font in manager.ttflist if "Last Resort" not in font.name)
    return sorted(
        (font for font in fonts if font.style == "normal"),
        key=lambda font: (font.name != "DejaVu Sans", font.weight != 400, font.name),
    )


@cache
def _family_with(character: str) -> str | None:
    """Return the first installed font family that has a character, or None if none has it."""
    for font in _upright_fonts():
        with suppress(OSError, RuntimeError):
            if font_manager.get_font(font.fname).get_char_index(ord(character)):
                return font.name
    return None


@cache  # so that it warns once
def _warn_of_missing_font() -> None:
    logging.getLogger(__name__).warning(
        "Warning: no installed font has all letters of the operators' names, so figures show "
        "boxes. Install one for their script, such as Noto Sans CJK."
    )
