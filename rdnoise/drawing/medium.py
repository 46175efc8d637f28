"""This module draws an uneven medium over a picture of the fields, and saves a medium as a file."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection

from ..equations.grid import Grid
from ..equations.tissue import Tissue
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.files import replacing, writing
from ..storage.snapshot import StimulusMark
from .style import GREEN, JournalFigure

SCAR_COLOUR = (204, 121, 167)

_STROKES_ACROSS = 13
_WEAKEST_SHADE = 0.6
_MAX_PULSES = 10_000


def extent_of(grid: Grid) -> tuple[float, float, float, float]:
    """Return the medium's left, right, bottom and top."""
    x, y = (cells * grid.dx / 2 for cells in grid.extents)
    return -x, x, -y, y


def draw_medium(axes: Axes, tissue: Tissue) -> None:
    """Draw the medium over a panel: scars in pink, fibres as strokes, and electrodes in green outline."""
    medium, grid = tissue.medium, tissue.grid
    x, y = grid.axes
    _outline_electrodes(axes, tissue)
    if medium.even:
        return
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    opacity = np.where(tissue.inside, _WEAKEST_SHADE * (1 - tissue.conductivity), 1) * grid.inside
    colours = np.dstack([np.broadcast_to(np.divide(SCAR_COLOUR, 255), (*opacity.shape, 3)), opacity])
    axes.imshow(colours, origin="lower", extent=extent_of(grid), interpolation="antialiased", zorder=1)
    ink = "white" if len(axes.images) > 1 else "0.55"
    if medium.fibres is not None:
        lattice = grid.lattice(_STROKES_ACROSS)
        rows, columns = (each[tissue.before_fibrosis[lattice]] for each in lattice)
        half = min(grid.extents) * grid.dx / 2
        stroke = half / _STROKES_ACROSS / 2 * np.exp(1j * np.radians(medium.fibres[rows, columns]))
        ends = x[columns] + 1j * y[rows] + np.outer([-1, 1], stroke)
        axes.plot(ends.real, ends.imag, color=ink, linewidth=0.6, zorder=1)
    for values in filter(np.ptp, medium.parameters.values()):  # one that varies with depth alone is even here
        levels = np.linspace(values.min(), values.max(), 7)[1:-1]
        shown = np.where(tissue.before_fibrosis, values, np.nan)
        axes.contour(x, y, shown, levels, colors=ink, linewidths=0.6, linestyles="dotted", zorder=1)
    axes.set(**limits)


def _outline_electrodes(axes: Axes, tissue: Tissue) -> None:
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    x, y = (np.r_[axis[0] - tissue.grid.dx, axis, axis[-1] + tissue.grid.dx] for axis in tissue.grid.axes)
    for weights in tissue.medium.electrodes:
        axes.contour(x, y, np.pad(weights, 1), [0.5], colors=GREEN, linewidths=1, zorder=2, clip_on=True)
        axes.set(**limits)


def draw_pulses(axes: Axes, stimuli: Sequence[StimulusMark], until: float) -> None:
    """Mark in green the times at which each stimulus acts, in a panel whose x is the time."""
    for pulses, _ in stimuli:
        spans = [(onset, min(pulses.lasting, until - onset)) for onset in pulses.onsets(until)[:_MAX_PULSES]]
        is_brief = pulses.lasting < until / 10 and len(spans) < 100
        style: dict[str, Any] = {"color": GREEN, "alpha": 0.45 if is_brief else 0.12, "linewidth": 0.6, "zorder": 0}
        bars = [[(at, 0), (at + lasting, 0), (at + lasting, 1), (at, 1)] for at, lasting in spans]
        axes.add_collection(PolyCollection(bars, transform=axes.get_xaxis_transform(), **style), autolim=False)


def frame_the_paths(axes: Axes, tissue: Tissue, x: Array, y: Array) -> None:
    """Widen a panel of paths to show the tissue around them, or the whole tissue if there is no tip."""
    half = max(tissue.grid.extents) * tissue.grid.dx / 2
    if np.isnan(x).all():
        axes.set(xlim=(-half, half), ylim=(-half, half))
    if tissue.medium.even or np.isnan(x).all():
        return
    margin = half / (3 if np.isnan(x).any() and tissue.medium.conductivity is not None else 8)
    axes.set(xlim=(np.nanmin(x) - margin, np.nanmax(x) + margin), ylim=(np.nanmin(y) - margin, np.nanmax(y) + margin))


def opacity_in_pixels(tissue: Tissue, width: int, height: int) -> Array:
    """Return how strongly `draw_medium` marks each pixel of a picture, from 0 to 255, with the top row first."""
    extent = extent_of(tissue.grid)
    figure = JournalFigure((4, 4 * (height + 0.01 * (height != width)) / width), dpi=width / 4, frameon=False)
    axes = figure.add_axes((0, 0, 1, 1), xlim=extent[:2], ylim=extent[2:])
    axes.set_axis_off()
    draw_medium(axes, replace(tissue, medium=replace(tissue.medium, electrodes=())))
    axes.set_aspect("auto")
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., 3]


def save_conductivity(conductivity: Array, path: Path) -> None:
    """Save a conductivity as `--tissue` reads it: an array [y, x], or a 16-bit image with +y at the top."""
    from PIL import Image

    suffix = path.suffix.lower()
    if suffix not in (".npy", ".png", ".tif", ".tiff"):
        raise InputError(f"tissue is saved as .npy, .png or .tif, unlike {path}. Rename it.")
    if conductivity.ndim == 3 and suffix != ".npy":
        raise InputError(
            f"a slab's tissue is an array [z, y, x], and no picture. Save it as {path.with_suffix('.npy')}."
        )
    content = io.BytesIO()
    if suffix == ".npy":
        np.save(content, conductivity)
    else:
        pixels = np.ceil(conductivity[::-1] * 65535).astype(np.uint16)
        Image.fromarray(pixels).save(content, "PNG" if suffix == ".png" else "TIFF")
    with writing(path):
        if path.exists() and not (path.stat().st_size == content.tell() and path.read_bytes() == content.getvalue()):
            raise InputError(
                f"{path} already holds other data, and was left as it is. Remove it, or use another --out."
            )
        with replacing(path) as draft:
            draft.write_bytes(content.getvalue())
