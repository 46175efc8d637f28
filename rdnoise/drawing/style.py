"""This module styles figures. They are made without pyplot, so they need no screen and touch no global state."""

import contextlib
import contextvars
import functools
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, LogFormatterMathtext, LogLocator, NullFormatter

from ..equations.grid import Section
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.files import replacing, writing
from ..runtime.words import counted, printable, with_unit

COLUMN = 3.4
PAGE = 7.0
"""COLUMN and PAGE are a journal's widths, in inches."""

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9")
"""These are Okabe and Ito's colours, which colour-blind readers can tell apart."""

FIELD_COLOURS = "cividis"

_Item = TypeVar("_Item")
_AS_TEXT: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}  # so that a user's $ is a dollar
_STYLE: dict[Any, Any] = _AS_TEXT | {
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "errorbar.capsize": 2,
}
_FONT_SIZES = {"font.size": 8, "axes.titlesize": 8, "legend.fontsize": 7}
_EMBEDDED_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""Fonts are embedded as TrueType, because journals refuse matplotlib's default, Type 3."""

_USER_AXES: contextvars.ContextVar[list[Axes] | None] = contextvars.ContextVar("axes", default=None)


def _style() -> contextlib.AbstractContextManager[None]:
    """Apply rdnoise's style, with the user's fonts. DejaVu Sans supplies any letter that those fonts lack."""
    own, defaults = cast("Any", (matplotlib.rcParams, matplotlib.rcParamsDefault))
    sizes: dict[Any, Any] = {name: size for name, size in _FONT_SIZES.items() if own[name] == defaults[name]}
    family: dict[Any, Any] = {"font.family": list(dict.fromkeys([*own["font.family"], "DejaVu Sans"]))}
    return matplotlib.rc_context(_STYLE | family | (sizes if "font.size" in sizes else {}))


def _savefig(figure: matplotlib.figure.Figure, target: Any, *arguments: Any, **options: Any) -> None:
    # A PDF of several pages embeds its fonts when it is closed, and they must be of the type that its pages assume.
    is_a_book = hasattr(target, "get_pagecount")  # importing PdfPages would slow every PNG
    with matplotlib.rc_context({} if is_a_book else _EMBEDDED_FONTS):
        matplotlib.figure.Figure.savefig(figure, target, *arguments, **options)


class JournalFigure(matplotlib.figure.Figure):
    """This figure saves with the fonts that journals want, and shows in a notebook without pyplot."""

    savefig = _savefig  # type: ignore[assignment]

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=150)


@contextlib.contextmanager
def blank(height: float, width: float = PAGE) -> Iterator[JournalFigure]:
    """Yield a figure with no panel yet. Whatever is drawn inside the `with` block has rdnoise's style."""
    if is_lent():
        raise InputError("this figure has a layout of its own, so it takes no ax. Leave that out.")
    with _style():
        figure = JournalFigure((width, height), layout="constrained")
        yield figure
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):  # its labels would show as TeX's source
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(LogFormatter())


@contextlib.contextmanager
def using_axes(axes: Sequence[Axes]) -> Iterator[None]:
    """Make `canvas` yield a user's own panels. The user's figure then saves as a `JournalFigure` does."""
    figure: Any = axes[0].figure.figure  # the second step leaves a subfigure
    figure.savefig = functools.partial(_savefig, figure)
    token = _USER_AXES.set(list(axes))
    try:
        yield
    finally:
        _USER_AXES.reset(token)


def is_lent() -> bool:
    """Return whether a user has supplied the panels, which may already show other results."""
    return _USER_AXES.get() is not None


@contextlib.contextmanager
def canvas(panels: int = 1, across: int = 3, height: float = 2.7) -> Iterator[tuple[JournalFigure, list[Axes]]]:
    """Yield a figure and its panels. One panel is a column wide, and several share a page, in rows of `height`."""
    if supplied := _USER_AXES.get():
        if len(supplied) != panels:
            raise InputError(
                f"this figure has {counted(panels, 'panel')}. Pass as many axes as ax, not {len(supplied)}."
            )
        with matplotlib.rc_context(_AS_TEXT):
            yield cast("JournalFigure", supplied[0].figure), supplied
        return
    columns = min(panels, across)
    rows = math.ceil(panels / columns)
    with blank(rows * height, COLUMN if panels == 1 else PAGE) as figure:
        yield figure, [figure.add_subplot(rows, columns, 1 + index) for index in range(panels)]


def rendered(figure: matplotlib.figure.Figure, kind: str, dpi: int = 300) -> bytes:
    """Return the figure as the content of a file of this `kind`, such as png or pdf."""
    buffer = io.BytesIO()
    with _style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # a user's name shows boxes
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def save(figure: matplotlib.figure.Figure, path: Path) -> None:
    """Write a figure to a file of the format that its suffix names."""
    with writing(path), replacing(path) as draft:
        draft.write_bytes(rendered(figure, path.suffix[1:].lower()))


def grid_of(named: dict[str, _Item], draw: Callable[[Axes, _Item], None], height: float = 2.1) -> JournalFigure:
    """Return a figure with a panel for each item, under the item's name."""
    with canvas(len(named), height=height) as (figure, panels):
        for axes, (name, item) in zip(panels, named.items(), strict=True):
            draw(axes, item)
            axes.set_title(label(name))
    return figure


def label(text: object, unit: str = "", most: int = 44) -> str:
    """Return a user's text on one line, shortened to fit."""
    line, unit = (printable(part).replace("\n", " ") for part in (text, unit))
    return with_unit(line if len(line) <= most else line[: most - 1] + "…", unit[:20])


def legend_below(figure: JournalFigure, panels: Sequence[Axes], columns: int = 2) -> None:
    """Add one legend for all panels, below them so that nothing is covered."""
    entries = {name: mark for axes in panels for mark, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    if entries and is_lent():
        panels[0].legend(entries.values(), entries)
    elif entries:
        with _style():
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns, columnspacing=1.2)


def shades(count: int) -> list[Any]:
    """Return a colour for each of `count` levels, from light to dark."""
    return list(matplotlib.colormaps["viridis"](np.linspace(0.85, 0.05, max(count, 2))))[-count:] if count else []


def series_style(index: int) -> dict[str, Any]:
    """Return a colour and a marker for a curve, so that curves differ in grey print too."""
    return {"fmt": "osD^v"[index % 5] + "-", "color": PALETTE[index % len(PALETTE)], "linewidth": 0.9}


def draw_field(axes: Axes, field: Array, x: Array, y: Array, limits: tuple[float, float]) -> Any:
    """Draw `field` [y, x], which is NaN outside the medium, and return its image."""
    half = (x[1] - x[0]) / 2
    extent = x[0] - half, x[-1] + half, y[0] - half, y[-1] + half
    return axes.imshow(field, FIELD_COLOURS, vmin=limits[0], vmax=limits[1], origin="lower", extent=extent)


def curve_through(places: Array) -> Array:
    """Return a smooth path [xy, time] through a tip's place in each frame. A path with gaps is left as it is."""
    if places.shape[1] < 4 or not np.isfinite(places).all():
        return places
    for _ in range(2):  # each puts a point between two others, on the cubic through the nearest four
        padded = np.pad(places, ((0, 0), (1, 1)), "reflect", reflect_type="odd")
        between = (9 * (padded[:, 1:-2] + padded[:, 2:-1]) - padded[:, :-3] - padded[:, 3:]) / 16
        places = np.insert(places, np.arange(1, places.shape[1]), between, axis=1)
    return places


def square_axes(axes: Axes, unit: str, section: Section = Section.LAYER) -> None:
    """Give the two axes of a sheet, or of a slab's section, their names and the same scale."""
    axes.set(xlabel=label("x", unit), ylabel=label("y" if section is Section.LAYER else "z", unit))
    axes.set_box_aspect(1)
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    x, y = (left + right) / 2, (bottom + top) / 2
    half = max(right - left, top - bottom) / 2
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
    axes.locator_params(nbins=4)


def scale_x(axes: Axes, scale: str) -> None:
    """Make the x axis linear or log. A log axis gets plain numbers, since text is never read as mathematics."""
    axes.set_xscale(scale)
    if scale == "log":
        low, high = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def say_empty(axes: Axes, why: str) -> None:
    """Write in a panel why the panel is empty."""
    axes.text(0.5, 0.5, why, ha="center", va="center", transform=axes.transAxes, color="0.4")
    axes.set(xticks=[], yticks=[])
