"""These checks test an observable on a synthetic spiral in a disk."""

from collections.abc import Iterator

import numpy as np

from ..equations.grid import Grid
from ..equations.medium import Medium
from ..equations.tissue import Tissue
from ..interfaces.observable import Observable, Scene, axes_of, measured, shape_of
from ..interfaces.tracker import Tip
from ..runs.watchers.observables import read_only
from ..runtime.arrays import Array
from .require import require
from .trackers import TARGET, synthetic_spiral

_GRID = Grid(size=120, dx=0.3, dt=0.01)
_INSIDE = _GRID.inside
_TIP = Tip(58.3, 61.8, 1)
_FRAMES = 60


def _frame(time: float, outside: float = 0.0) -> Array:
    fields = synthetic_spiral(TARGET, _TIP.x, _TIP.y, time)
    return read_only(np.where(_INSIDE, fields, outside).astype(np.float32))


def _scene(outside: float = 0.0) -> Scene:
    start, inside = _frame(0, outside), read_only(_INSIDE)
    return Scene(
        variables=("u", "v"),
        start=start,
        inside=inside,
        dx=0.3,
        target=TARGET,
        tips=lambda _: [_TIP],
        electrode=(18.0, 0.0, 9.0),
        conductances=lambda: Tissue(_GRID, Medium()).links("u"),
    )


def _values(observable: type[Observable], interval: float = 0.45, outside: float = 0.0) -> Iterator[Array]:
    shape, instance = shape_of(observable, _scene(outside)), observable(_scene(outside))
    for time in interval * np.arange(_FRAMES):
        yield np.broadcast_to(measured(instance, time, _frame(time, outside), shape), shape)


def gives_a_value_for_each_frame(observable: type[Observable]) -> None:
    values = list(_values(observable))
    require(np.isfinite(values[_FRAMES // 2 :]).any(), "it gives no value in the second half of four turns.")
    axes_of(observable, _scene())


def keeps_runs_apart(observable: type[Observable]) -> None:
    alone = list(_values(observable))
    beside_another = [value for value, _ in zip(_values(observable), _values(observable, 0.3), strict=True)]
    require(np.array_equal(alone, beside_another, equal_nan=True), "another run changes it. Keep its state in self.")


def looks_only_at_tissue(observable: type[Observable]) -> None:
    usual, changed = (np.array(list(_values(observable, outside=value))) for value in (0, 7))
    is_the_same = np.isclose(usual, changed, equal_nan=True)
    if usual.shape[1:] == _INSIDE.shape:  # a map means nothing outside the medium either
        is_the_same |= ~_INSIDE
    require(is_the_same.all(), "cells outside the medium change it. Use scene.inside.")
