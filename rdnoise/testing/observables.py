"""What is asked of an observable, on a made-up spiral in a disk."""

import math
import reprlib
from collections.abc import Iterator
from numbers import Real

import numpy as np

from ..equations.grid import Grid
from ..interfaces.observable import Observable, Scene
from ..interfaces.tracker import Tip
from ..runs.watchers.observables import read_only
from ..runtime.arrays import Array
from .require import require
from .trackers import made_up_spiral, made_up_target

_INSIDE = Grid(size=120, dx=0.3, dt=0.01).inside
_TIP = Tip(58.3, 61.8, 1)
_FRAMES = 60


def _frame(time: float, outside: float = 0.0) -> Array:
    fields = made_up_spiral(made_up_target(), _TIP.x, _TIP.y, time)
    return read_only(np.where(_INSIDE, fields, outside).astype(np.float32))


def _values(observable: type[Observable], interval: float = 0.45, outside: float = 0.0) -> Iterator[float]:
    scene = Scene(
        variables=("u", "v"),
        start=_frame(0, outside),
        inside=read_only(_INSIDE),
        dx=0.3,
        target=made_up_target(),
        tips=lambda fields: [_TIP],
    )
    instance = observable(scene)
    return (instance.measure(frame * interval, _frame(frame * interval, outside)) for frame in range(_FRAMES))


def gives_a_number_for_each_frame(observable: type[Observable]) -> None:
    values = list(_values(observable))
    for value in values:
        require(
            isinstance(value, Real | np.bool_) and not math.isinf(value),
            f"{reprlib.repr(value)} is no finite number or NaN.",
        )
    require(np.isfinite(values[_FRAMES // 2 :]).any(), "it gives no value in the second half of four turns.")


def keeps_runs_apart(observable: type[Observable]) -> None:
    alone = list(_values(observable))
    beside_another = [value for value, _ in zip(_values(observable), _values(observable, 0.3), strict=True)]
    require(np.array_equal(alone, beside_another, equal_nan=True), "another run changes it. Keep its state in self.")


def looks_only_at_tissue(observable: type[Observable]) -> None:
    usual, changed = (list(_values(observable, outside=value)) for value in (0, 7))
    require(
        np.ndim(usual) > 1 or np.allclose(usual, changed, equal_nan=True),
        "cells outside the medium change it. Use scene.inside.",
    )


CHECKS = (gives_a_number_for_each_frame, keeps_runs_apart, looks_only_at_tissue)
