"""A scroll wave turns about a filament, along which the two variables that mark a tip are both at their levels.

The phase winds about each face between four cells that a filament pierces. A filament that enters a cube of eight
cells must also leave it, so the faces join up into curves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...equations.outline import nearest_of
from ...equations.tissue import Tissue
from ...interfaces.fate import Fate
from ...interfaces.spiral import Spiral
from ...runtime.arrays import Array
from ...storage.quantities import FILAMENT_MEASURES
from ...storage.snapshot import FrameCallback, Snapshot
from ..frames import Batch, Watcher

_BLUR = 1 / 18
_SHORTEST = 1 / 2
"""These are in wavelengths. A shorter curve is a ripple, unless it spans the wall."""

_LOOKS_IN_A_TURN = 3
_NEAR_TISSUE = 1.5  # cells
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_REACH = 3  # widths of the blur
_BANDS = 10
_CELLS_AT_ONCE = 2**20

_Faces = tuple[Array, Array, Array]
"""These are the points at which filaments pierce faces, and the cubes before and after each."""


@dataclass(frozen=True)
class Filament:
    """A filament has `points` [point, xyz] in the model's lengths from the centre. A closed one repeats its first."""

    points: Array
    length: float
    spans_the_wall: bool

    roughness: float
    """If it spans the wall, this is the variance of its places in the layers, or else NaN."""


class FilamentFinder:
    """This class finds the filaments in one run's tissue. Noise in each cell is first blurred within each layer."""

    def __init__(self, tissue: Tissue, start: Spiral, is_noisy: bool) -> None:
        self._grid = grid = tissue.grid
        self._start = start
        self._width = min(max(round(_BLUR * start.target.wavelength), 1), 4) if is_noisy else 0
        self._counted, self._nearest = grid.inside, None
        if tissue.medium.shapes_diffusion and not np.array_equal(tissue.inside, grid.inside):
            distance, self._nearest = nearest_of(tissue.inside)
            self._counted = grid.inside & (distance <= _NEAR_TISSUE)
        elif self._width and grid.shape == "disk":
            self._nearest = nearest_of(grid.sheet.inside)[1]

    def filaments(self, fields: Array) -> list[Filament]:
        """Return the filaments in finite fields [variable, z, y, x], the longest first."""
        grid = self._grid
        rows = max(grid.rows // _BANDS, math.ceil(_CELLS_AT_ONCE / (grid.layers * grid.size)))
        bands = [self._faces(fields, top, top + rows) for top in range(0, grid.rows, rows)]
        faces = [band[axis] for axis in range(3) for band in bands]
        points, sources, targets = (np.concatenate(each) for each in zip(*faces, strict=True))
        is_in_a_layer = np.arange(len(points)) < sum(len(band[0][0]) for band in bands)
        found = (self._filament(points[each], is_in_a_layer[each]) for each in _chains(sources, targets))
        shortest = _SHORTEST * self._start.target.wavelength * self._grid.dx
        return sorted(
            (each for each in found if each.spans_the_wall or each.length > shortest), key=lambda each: -each.length
        )

    def _faces(self, fields: Array, top: int, bottom: int) -> list[_Faces]:
        """Return the pierced faces across each axis, in one band of rows. So a large slab is never copied whole."""
        margin = _REACH * self._width
        rows = slice(max(top - margin, 0), bottom + margin + 1)
        marks = [self._smoothed(fields[variable], rows) for variable in (0, self._start.marker)]
        cells = _near_both_levels(marks, self._start.target.levels) + np.array([0, rows.start, 0])
        cells = cells[(top <= cells[:, 1]) & (cells[:, 1] < bottom)]
        return [self._pierced(marks, rows.start, cells, axis) for axis in range(3)]

    def _smoothed(self, field: Array, rows: slice) -> Array:
        from scipy.ndimage import gaussian_filter

        band = field[:, rows] if self._nearest is None else field[..., *self._nearest[..., rows, :]]
        return (
            np.asarray(gaussian_filter(band, (0, self._width, self._width), truncate=_REACH)) if self._width else band
        )

    def _pierced(self, marks: Sequence[Array], first_row: int, cells: Array, axis: int) -> _Faces:
        """Return the faces across an `axis` that are pierced at these cells. The `marks` begin at the `first_row`."""
        unit, target = np.eye(3, dtype=int), self._start.target
        sides = unit[[(axis + 1) % 3, (axis + 2) % 3]]
        cells = cells[(cells + sides.sum(axis=0) < self._counted.shape).all(axis=1)]
        corners = tuple(np.moveaxis(cells[:, None] + _SQUARE @ sides, -1, 0))
        z, y, x = corners
        p, q = (
            (each[z, y - first_row, x] - level) / span
            for each, level, span in zip(marks, target.levels, target.spans, strict=True)
        )
        phase = np.arctan2(q, p)
        winding = -np.rint((np.roll(phase, -1, axis=1) - phase) / (2 * math.pi)).sum(axis=1).astype(int)
        is_pierced = (winding != 0) & self._counted[corners].all(axis=1)
        cells, winding, values = cells[is_pierced], winding[is_pierced, None], np.stack([p, q], axis=1)[is_pierced]
        to_the_zero = np.linalg.pinv(values @ (_SQUARE - 0.5)) @ values.mean(axis=2, keepdims=True)
        points = cells + (0.5 - to_the_zero[..., 0]).clip(0, 1) @ sides
        return points, cells - unit[axis] * (winding > 0), cells - unit[axis] * (winding < 0)

    def _filament(self, cells: Array, is_in_a_layer: Array) -> Filament:
        grid = self._grid
        points = (cells[:, ::-1] - grid.centres) * grid.dx
        ends = cells[[0, -1]]
        at_a_surface = ((ends == 0) | (ends == np.subtract(grid.inside.shape, 1))).any(axis=1)
        # A surface lies half a cell beyond the last cell's centre.
        length = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum() + at_a_surface.sum() * grid.dx / 2)
        spans = bool(is_in_a_layer[[0, -1]].all() and np.ptp(ends[:, 0]) == grid.layers - 1)
        return Filament(
            points, length, spans, float(points[is_in_a_layer, :2].var(axis=0).sum()) if spans else math.nan
        )


def _near_both_levels(marks: Sequence[Array], levels: Sequence[float]) -> Array:
    """Return the first cells [cell, zyx] of the cubes in which both variables lie on both sides of their levels."""
    sides = np.zeros(marks[0].shape, np.uint8)
    for z, layer in enumerate(sides):  # layer by layer, so that a large slab needs little more memory
        for each, level, bit in zip(marks, levels, (1, 4), strict=True):
            layer |= np.where(each[z] > level, np.uint8(bit), np.uint8(2 * bit))
        layer[:-1] |= layer[1:]
        layer[:, :-1] |= layer[:, 1:]
        sides[max(z - 1, 0)] |= layer
    return np.concatenate([np.argwhere(layer[None] == 15) + np.array([z, 0, 0]) for z, layer in enumerate(sides)])


def _chains(sources: Array, targets: Array) -> list[list[int]]:
    """Join faces, each of which leads from a source cube to a target cube, into open chains and closed ones."""
    leaving: dict[tuple[int, ...], list[int]] = {}
    for face, cube in enumerate(sources.tolist()):
        leaving.setdefault(tuple(cube), []).append(face)
    following = {face: ways.pop() for face, cube in enumerate(targets.tolist()) if (ways := leaving.get(tuple(cube)))}
    chains, firsts = [], sorted(set(range(len(sources))) - set(following.values()))
    while firsts or following:
        chain = [firsts.pop() if firsts else next(iter(following))]
        while chain[-1] in following:
            chain.append(following.pop(chain[-1]))
        chains.append(chain)
    return chains


class FilamentWatcher(Watcher):
    """This watcher records the filaments' number and whole length, and the roughness of the longest.

    In a run that follows every spiral, a filament that the section does not show still keeps the run alive.
    """

    def __init__(
        self, tissues: Sequence[Tissue], start: Spiral, time: Array, is_noisy: bool, every_frame: bool
    ) -> None:
        self._latest: tuple[Array, ...] = ()
        self._fields: Array | None = None
        self._finders = [FilamentFinder(each, start, is_noisy) for each in tissues]
        self._time = time
        self._stride = 1 if every_frame else max(1, round(start.period / time[1] / _LOOKS_IN_A_TURN))
        self._series = np.full((len(tissues), len(FILAMENT_MEASURES), len(time)), np.nan)

    def see(self, batch: Batch) -> None:
        if batch.frame % self._stride and batch.frame < len(self._time) - 1:
            return
        for run in sorted(batch.live):
            fields = batch.stepper.read(run)
            is_finite = np.isfinite([fields.min(), fields.max()]).all()
            found = self._finders[run].filaments(fields) if is_finite else []
            if run == 0:
                self._latest, self._fields = tuple(each.points for each in found), fields
            if is_finite:
                roughness = next((each.roughness for each in found if each.spans_the_wall), math.nan)
                self._series[run, :, batch.frame] = len(found), sum(each.length for each in found), roughness

    def show(self, on_frame: FrameCallback, section: Snapshot) -> None:
        """Pass the first run's present frame to `on_frame`, with its whole fields and its filaments."""
        on_frame(replace(section, slab=self._fields, filaments=self._latest))

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        recorded |= {f"filament_{name}": each for name, each in zip(FILAMENT_MEASURES, self._series[run], strict=True)}
        recorded["filaments"] = self._latest if run == 0 else ()
        seen = np.flatnonzero(self._series[run, 0] > 0)
        if (
            "spirals_left" not in recorded
            or batch.fates[run] not in (Fate.VANISHED, Fate.MET_THE_EDGE)
            or not len(seen)
        ):
            return
        if seen[-1] == batch.frame:
            batch.fates[run] = Fate.KEPT
            recorded |= {"ended": recorded["stopped"], "lost_at": math.nan}
        else:
            recorded |= dict.fromkeys(("ended", "lost_at"), max(recorded["lost_at"], float(self._time[seen[-1]])))
