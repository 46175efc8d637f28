"""This module turns the options about tissue into a `Medium`. `parameter_maps` handles parameters that vary."""

import math
import os
from collections.abc import Iterator, Mapping

import numpy as np

from ...equations.formulas import parse_formulas
from ...equations.grid import Grid, Section
from ...equations.medium import Medium
from ...equations.noise.forcing import places_of
from ...equations.outline import nearest_of, outline, piece_near
from ...equations.system import System
from ...equations.textures import Fibrosis
from ...equations.tissue import Tissue
from ...runtime.arrays import Array, Mask
from ...runtime.digests import twelve_digits
from ...runtime.errors import InputError
from ..kinds import is_file_name
from ..map_files import Map
from ..options import Options
from .tissue_maps import conductivity_of

_CELLS_IN_A_TEXTURE = {"patchy": 3, "interstitial": 8}
"""These are the textures' default lengths, in cells of the model's own grid. Diffuse fibrosis removes single cells."""

_PERCOLATION = 0.407
"""With this share of single cells removed, no path crosses a five-point lattice. For patches the share is a half."""

_PERCOLATION_IN_A_SLAB = 0.688

_LEAST_CELLS = 100

_INVERTED = "Black is no tissue, so invert an image that marks scars in white."


def map_options(options: Options) -> dict[str, str | Map]:
    """Return the options that name a file or hold an array: `tissue`, `fibres`, `parameter_NAME`, `stimulus_0`…."""
    given = {"tissue": options.tissue, "fibres": None if _is_a_formula(options.fibres) else options.fibres}
    files = {name: each for name, each in options.parameters.items() if isinstance(each, Map) or is_file_name(each)}
    given |= {f"parameter_{name}": each for name, each in files.items()}
    given |= {f"stimulus_{index}": each.where for index, each in enumerate(options.stimulus or ()) if each.has_a_mask}
    return {name: value for name, value in given.items() if isinstance(value, str | Map)}


def _is_a_formula(value: object) -> bool:
    return isinstance(value, str) and not is_file_name(value) and not os.path.exists(value)  # noqa: PTH110


def structure_of(options: Options, maps: Mapping[str, Map], grid: Grid, own: Grid) -> Medium:
    """Return the medium's scars, fibres and fibrosis on `grid`. `own` is the model's grid."""
    conductivity = _conductivity(options, maps.get("tissue"), grid)
    cells = Tissue(grid, Medium(conductivity=conductivity)).inside
    if np.count_nonzero(cells) < _LEAST_CELLS:
        cause = "--tissue leaves" if options.scar is None else "the scars leave"
        raise InputError(
            f"{cause} {np.count_nonzero(cells)} cells of tissue, in a medium {grid.size * grid.dx:g} wide. Leave more."
        )
    _check_the_start(options, grid, cells)
    return Medium(
        conductivity=conductivity,
        fibres=_fibres(options, maps.get("fibres"), grid, cells),
        anisotropy=options.anisotropy or 1.0,
        fibrosis=_fibrosis(options, grid, own),
    )


def start_in_cells(options: Options, grid: Grid) -> tuple[float, float]:
    """Return the position at which the tip begins, in cells."""
    x, y = options.tip_at or (0, 0)
    return grid.centres[0] + x / grid.dx, grid.centres[1] + y / grid.dx


def completed(values: Array, cells: Mask, grid: Grid, what: str) -> Array:
    """Check that a map is finite in these `cells`, and give each other cell the value of the nearest of them."""
    if len(gaps := np.argwhere(cells & ~np.isfinite(values))):
        place = ", ".join(f"{name} = {each[*gaps[0]]:.4g}" for name, each in zip("xyz", grid.coordinates, strict=False))
        raise InputError(f"{what} has no finite value at {place}. Give one wherever there is tissue.")
    return values if cells.all() else np.asarray(values[*nearest_of(cells)[1]])


def _conductivity(options: Options, image: Map | None, grid: Grid) -> Array | None:
    if image is None and options.scar is None:
        return None
    conductivity = np.ones(grid.inside.shape) if image is None else conductivity_of(image, grid)
    for x, y, radius in options.scar or ():
        scar = grid.inside & (np.hypot(grid.axes[0] - x, grid.axes[1][:, None] - y) <= radius * (1 + 1e-12))
        if not scar.any():
            raise InputError(
                f"the scar at {x:g},{y:g} of radius {radius:g} covers no cell. The medium reaches "
                f"{reach_of(grid)}, in cells of {grid.dx:g}. Move the scar, or widen it."
            )
        conductivity[scar] = 0
    return np.where(grid.inside, conductivity, 0.0)


def reach_of(grid: Grid) -> str:
    """Say how far the medium reaches."""
    x, y, *z = (f"{cells * grid.dx / 2:g}" for cells in grid.extents)
    if z:
        return f"{x} from its centre along x, {y} along y and {z[0]} along z"
    return f"{x} from its centre along x, and {y} along y" if grid.is_rectangle else f"{x} from its centre"


def _fibres(options: Options, angles: Map | None, grid: Grid, cells: Mask) -> Array | None:
    in_degrees = math.degrees(1) if options.fibres_unit == "radians" else 1.0
    if angles is not None:
        if options.fibres_unit is None and 0 < np.abs(np.nan_to_num(angles.values)).max() <= 2 * math.pi + 1e-3:
            raise InputError(
                f"the angles in {angles.source} all lie within ±2π, so they could be degrees or radians. Add "
                "--fibres-unit radians or --fibres-unit degrees."
            )
        with np.errstate(invalid="ignore"):
            doubled = angles.on_cells(grid, np.exp(2j * np.radians(in_degrees * angles.values)))
        return completed(np.degrees(np.angle(doubled) / 2).round(9), cells, grid, angles.source)
    if _is_a_formula(options.fibres):
        return completed(in_degrees * _formula_on(options.fibres, grid), cells, grid, "--fibres")
    if options.fibres is None and options.anisotropy is None:
        return None
    return np.full(cells.shape, round(in_degrees * (options.fibres or 0.0), 12))


def _formula_on(text: str, grid: Grid) -> Array:
    places = places_of(grid)
    try:
        ((name, formula),) = parse_formulas(text, places)
    except ValueError as error:
        raise InputError(f"--fibres {text} is neither a file nor one formula in {', '.join(places)}: {error}") from None
    if name is not None:
        raise InputError(f"cannot read --fibres {text}. Write only the formula, such as 40*x.")
    with np.errstate(all="ignore"):
        (values,) = System.numeric(tuple(places.values()), (formula,))(*grid.coordinates)
    return np.broadcast_to(values, grid.inside.shape).astype(float).round(9)


def _fibrosis(options: Options, grid: Grid, own: Grid) -> Fibrosis | None:
    if options.fibrosis is None:
        return None
    share, texture = float(options.fibrosis), options.texture or "diffuse"
    if share >= (limit := _PERCOLATION_IN_A_SLAB if grid.layers > 1 else _PERCOLATION if texture == "diffuse" else 0.5):
        raise InputError(
            f"no wave can cross {texture} fibrosis of {share:g}: from {limit:g} on, the tissue falls into islands. Use "
            "a smaller share. Waves may fail well before that."
        )
    length = options.texture_length or _CELLS_IN_A_TEXTURE.get(texture, 0) * own.dx or grid.dx
    if options.texture_length and not grid.dx / 2 < length <= min(grid.sheet.extents) * grid.dx / 4:
        raise InputError(
            f"a texture length of {length:g} does not fit this grid. Use one from a cell, {grid.dx:g}, to a quarter "
            f"of the medium, {min(grid.sheet.extents) * grid.dx / 4:g}."
        )
    option, side = ("length", length) if texture == "diffuse" else ("width", options.texture_width or grid.dx)
    if abs((cells := side / grid.dx) - max(round(cells), 1)) > 0.01:
        raise InputError(
            f"{texture} fibrosis takes out whole cells, and {side:g} is {cells:.3g} of them. Use --texture-{option} "
            f"{max(round(cells), 1) * grid.dx:g}, or another --dx."
        )
    return Fibrosis(share, texture, twelve_digits(length), options.texture_width if round(cells) > 1 else None)


def _check_the_start(options: Options, grid: Grid, cells: Mask) -> None:
    """Refuse a tip that would begin beyond the medium's edge. A tip may begin in a scar."""
    if options.tip_at is None and (cells is grid.inside or options.start == "rest"):
        return
    place, cells = start_in_cells(options, grid), Section.LAYER.of(cells, grid)
    is_on_the_grid = all(0 <= at <= extent - 1 for at, extent in zip(place, grid.extents, strict=False))
    if is_on_the_grid and outline(piece_near(cells, place))[round(place[1]), round(place[0])]:
        return
    if not cells.any():
        raise InputError(
            "a scroll is followed in the slab's middle layer, and that has no tissue. Crop the map to the wall."
        )
    x, y = options.tip_at or (0, 0)
    inverted = f" {_INVERTED}" if options.tissue else ""
    raise InputError(
        f"the spiral would begin at {x:g},{y:g}, outside the tissue. The medium reaches {reach_of(grid)}. "
        f"Move the start with --tip-at X,Y.{inverted}"
    )


def notes_on(maps: Mapping[str, Map], medium: Medium, grid: Grid) -> Iterator[str]:
    """Yield notes on anything in the reading of the maps that a user may not expect."""
    for name, each in maps.items():
        yield from each.notes
        height, width = each.values.shape[-2:]
        is_continued = name != "tissue" and "tissue" not in maps and not name.startswith("stimulus_")
        if is_continued and abs(width / height * grid.rows / grid.size - 1) > 0.02:
            yield f"{each.source} is {width} × {height}, so it covers a part of the medium. Its edge's values go on."
    if "tissue" in maps and medium.conductivity is not None:
        from scipy.ndimage import label

        conductivity = medium.conductivity[grid.inside]
        if np.mean(maps["tissue"].values > 0) < 0.5 > (share := np.mean(conductivity > 0)):
            yield f"Only {share:.0%} of the medium is tissue. {_INVERTED}"
        labels, _ = label(medium.conductivity > 0)
        if (pieces := np.count_nonzero(np.bincount(labels[labels > 0]) >= _LEAST_CELLS)) > 1:
            yield f"The tissue is in {pieces} separate pieces. Only the large one nearest the start is measured."
        if (usual := np.median(conductivity[conductivity > 0])) < 0.75:
            yield f"Half of the tissue conducts at {usual:.0%} or less, since only the map's brightest part is healthy."
