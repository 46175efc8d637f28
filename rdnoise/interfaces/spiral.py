"""This module describes the starting spiral, and crops, shifts and serialises such spirals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from ..equations.following import centring_shift, shifted
from ..equations.grid import Grid, Section
from ..runtime.arrays import Array, Mask
from .tracker import Target

_Spiral = TypeVar("_Spiral", bound="Spiral")

DIRECTIONS = {1: "counter-clockwise", -1: "clockwise"}
_OWN_FACTS = ("tip", "centre", "motion", "period", "origin", "wave_spacing")
_LATER_FACTS = ("marker", "settled", "countable", "count", "section")


@dataclass(frozen=True)
class Spiral:
    """A settled, centred, noise-free spiral has `fields` [variable, y, x] and a `tip` (x, y) in cells."""

    fields: Array
    tip: tuple[float, float]

    centre: tuple[float, float]
    """The tip moves about this point, given in cells."""

    motion: str
    """The motion is rigid, meander-outward, meander-inward, drift or irregular."""

    period: float
    """The period is the mean time of a turn."""

    target: Target

    origin: tuple[int, int] = (0, 0)
    """The spiral's medium lies this many cells from the centre of the medium in which the spiral grew."""

    wave_spacing: float | None = None
    """The waves lie this many cells apart on average. In contrast, `target.wavelength` is capped at the radius."""

    marker: int = 1
    """The variable at this index marks the tip together with the first variable. A tracker is given those two."""

    settled: bool = True
    """An unsettled spiral was taken after its first few turns. Its runs are measured like runs in tissue."""

    countable: bool = True
    """This is false if pulses can pass a fixed point between two frames, as about a wide core, or if unchecked."""

    count: int = 1
    """The fields hold this many spirals. With none, the `period` and the `target` are only rough scales."""

    slab: Array | None = None
    """A start of three dimensions has these fields [variable, z, y, x]. Otherwise each layer begins with `fields`."""

    section: Section = Section.LAYER
    """The `fields` and the `tip` lie in this section of a slab."""

    @property
    def start(self) -> Array:
        """Return the fields from which runs begin."""
        return self.fields if self.slab is None else self.slab

    @property
    def omega(self) -> float:
        """Return the angular speed, which is 2π over the period."""
        return 2 * math.pi / self.period

    @property
    def direction(self) -> str:
        """Return "clockwise" or "counter-clockwise"."""
        return DIRECTIONS[self.target.direction]

    def marking(self, fields: Array) -> Array:
        """Return the fields as a tracker needs them, with the two variables that mark the tip first."""
        return fields if self.marker == 1 else fields[[0, self.marker]]

    def cut(self, grid: Grid, wavelengths: float, about: tuple[float, float]) -> tuple[Grid, Self]:
        """Return a disk about this many wavelengths across near the cell `about` of `grid`, and the cropped spiral."""
        return cut_to(self, grid, usual_size(wavelengths * self.target.wavelength, grid), about)


def usual_size(cells: float, whole: Grid) -> int:
    """Round `cells` to a disk's size. Sizes go in steps of 8, so that few kernels are compiled."""
    return 8 * max(4, round(cells / 8)) + whole.size % 2


def cut_to(spiral: _Spiral, grid: Grid, size: int, about: tuple[float, float]) -> tuple[Grid, _Spiral]:
    """Crop the spiral to a disk near the cell `about`. The disk's `size` must have the parity of the grid's size."""
    disk = replace(grid, size=min(size, grid.size), shape="disk")
    whole = replace(grid, size=spiral.fields.shape[-1])
    margin = (whole.size - disk.size) // 2
    dx, dy = centring_shift(disk, about[0] - margin, about[1] - margin) or (0, 0)
    fields = shifted(spiral.fields, whole, dx, dy)[:, margin : margin + disk.size, margin : margin + disk.size]
    tip, centre = ((x - margin - dx, y - margin - dy) for x, y in (spiral.tip, spiral.centre))
    origin = (spiral.origin[0] + dx, spiral.origin[1] + dy)
    return disk, replace(spiral, fields=fields * disk.inside, tip=tip, centre=centre, origin=origin)


def placed(spiral: _Spiral, grid: Grid, place: Sequence[float]) -> _Spiral:
    """Shift the spiral by whole cells, so that its tip lies as near as possible to a `place` in cells."""
    dx, dy = (round(now - wanted) for now, wanted in zip(spiral.tip, place, strict=True))
    if not (dx or dy):
        return spiral
    tip, centre = ((x - dx, y - dy) for x, y in (spiral.tip, spiral.centre))
    return replace(spiral, fields=shifted(spiral.fields, grid, dx, dy) * grid.inside, tip=tip, centre=centre)


def wave_spacing(excited: Mask, grid: Grid) -> float:
    """Estimate the distance between waves in cells from one frame. The estimate is low if there are few waves.

    Fronts and backs fill an area A with a length 2A/λ, and by Crofton's formula a curve's length is π/4 times
    the number of times that it passes between neighbouring cells.
    """
    inside = grid.inside
    crossings = np.count_nonzero((excited[1:] != excited[:-1]) & inside[1:] & inside[:-1])
    crossings += np.count_nonzero((excited[:, 1:] != excited[:, :-1]) & inside[:, 1:] & inside[:, :-1])
    return 8 * int(inside.sum()) / (math.pi * (int(crossings) or 1))


def wavelength_of(spiral: Spiral, grid: Grid) -> float:
    """Return the distance between a spiral's waves in cells: the mean over its last turns, or else from one frame."""
    return spiral.wave_spacing or wave_spacing(spiral.fields[0] > spiral.target.levels[0], grid)


def spiral_facts(spiral: Spiral) -> dict[str, Any]:
    """Return everything about a spiral except its fields, as plain data."""
    names = (*_OWN_FACTS, "countable") if spiral.settled else _OWN_FACTS + _LATER_FACTS
    return {name: getattr(spiral, name) for name in names} | asdict(spiral.target)


def spiral_from(fields: Array, facts: Mapping[str, Any], slab: Array | None = None) -> Spiral:
    """Rebuild a spiral from its fields and its `spiral_facts`."""
    values: dict[str, Any] = {key: tuple(value) if isinstance(value, list) else value for key, value in facts.items()}
    own = {name: values.pop(name) for name in _OWN_FACTS + _LATER_FACTS if name in values}
    own["section"] = Section(own.get("section", Section.LAYER))
    return Spiral(fields, **own, slab=slab, target=Target(**values))
