"""Shows an uneven medium: in words, over a picture of the fields, and as a file."""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..equations.tissue import Tissue
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from ..runtime.files import replacing, writing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCAR_COLOUR = (204, 121, 167)

KEY = (
    "Pink marks scars and fibrosis, and paler pink weaker conduction. Strokes show the fibres, and dotted lines the "
    "levels of a parameter."
)

_STROKES_ACROSS = 13
_WEAKEST_SHADE = 0.6


def in_words(study: Mapping[str, Any]) -> str:
    """The medium that a study's options describe, such as "1 scar and 10% diffuse fibrosis"."""
    *others, last = list(_parts(study)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _parts(study: Mapping[str, Any]) -> Iterator[str]:
    if "tissue" in study:
        yield f"the map {Path(study['tissue']).name}"
    if scars := study.get("scar"):
        yield "a scar" if len(scars) == 1 else f"{len(scars)} scars"
    if "anisotropy" in study:
        fibres, unit = study.get("fibres", 0), " rad" if study.get("fibres_unit") == "radians" else "°"
        direction = f"from {Path(fibres).name}" if isinstance(fibres, str) else f"at {fibres:g}{unit}"
        yield f"fibres {direction} (anisotropy {study['anisotropy']:g})"
    if varying := [name for name, value in study["parameters"].items() if isinstance(value, str)]:
        yield f"varying {', '.join(varying)}"
    if "fibrosis" in study:
        yield f"{100 * study['fibrosis']:g}% {study['texture']} fibrosis"


def draw_medium(axes: "Axes", tissue: Tissue) -> None:
    """Lay the medium over whatever the panel shows, as `KEY` says. The panel keeps its limits."""
    medium = tissue.medium
    if medium.even:
        return
    grid = tissue.grid
    axis, half = grid.axis, grid.size * grid.dx / 2
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    opacity = np.where(tissue.inside, _WEAKEST_SHADE * (1 - tissue.conductivity), 1) * grid.inside
    colours = np.dstack([np.broadcast_to(np.divide(SCAR_COLOUR, 255), (*opacity.shape, 3)), opacity])
    axes.imshow(colours, origin="lower", extent=(-half, half, -half, half), interpolation="antialiased", zorder=1)
    ink = "white" if len(axes.images) > 1 else "0.55"
    if medium.fibres is not None:
        cells = np.linspace(0, grid.size, 2 * _STROKES_ACROSS + 1)[1::2].astype(int)
        rows, columns = (
            each[tissue.before_fibrosis[np.ix_(cells, cells)]] for each in np.meshgrid(cells, cells, indexing="ij")
        )
        stroke = half / _STROKES_ACROSS / 2 * np.exp(1j * np.radians(medium.fibres[rows, columns]))
        ends = axis[columns] + 1j * axis[rows] + np.outer([-1, 1], stroke)
        axes.plot(ends.real, ends.imag, color=ink, linewidth=0.6, zorder=1)
    for values in medium.parameters.values():
        levels = np.linspace(values.min(), values.max(), 7)[1:-1]
        shown = np.where(tissue.before_fibrosis, values, np.nan)
        axes.contour(axis, axis, shown, levels, colors=ink, linewidths=0.6, linestyles="dotted", zorder=1)
    axes.set(**limits)


def frame_the_paths(axes: "Axes", tissue: Tissue, x: Array, y: Array) -> None:
    """Widen a panel of paths so that it shows the tissue about them, or all of it if there is no tip."""
    if tissue.medium.even:
        return
    half = tissue.grid.size * tissue.grid.dx / 2
    if np.isnan(x).all():
        axes.set(xlim=(-half, half), ylim=(-half, half))
        return
    margin = half / (3 if np.isnan(x).any() and tissue.medium.conductivity is not None else 8)
    axes.set(xlim=(np.nanmin(x) - margin, np.nanmax(x) + margin), ylim=(np.nanmin(y) - margin, np.nanmax(y) + margin))


def opacity_in_pixels(tissue: Tissue, side: int) -> Array:
    """How strongly `draw_medium` marks each pixel of a square picture, from 0 to 255, with the top row first."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from .canvas import Figure

    half = tissue.grid.size * tissue.grid.dx / 2
    figure = Figure((4, 4), dpi=side / 4, frameon=False)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-half, half), ylim=(-half, half))
    axes.set_axis_off()
    draw_medium(axes, tissue)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., 3]


def save_conductivity(conductivity: Array, path: Path) -> None:
    """Write it as `--tissue` reads it: an array [y, x], or a 16-bit image with +y at the top."""
    from PIL import Image

    suffix = path.suffix.lower()
    if suffix not in (".npy", ".png", ".tif", ".tiff"):
        raise InputError(f"tissue is saved as .npy, .png or .tif, unlike {path}. Rename it.")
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
