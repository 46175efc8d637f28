"""Records one run's observables."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ...equations.system import System
from ...interfaces.backend import Draw
from ...interfaces.observable import Observable, Scene
from ...interfaces.plugin import calling
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Frame, Tip, Tracker
from ...runtime.arrays import Array
from .sanity import SaneRange
from .tip_finder import RIPPLE, TipFinder


def scene_of(system: System, draw: Draw, start: Spiral, tracker: type[Tracker]) -> Scene:
    tissue = system.tissue(draw.seed, draw.run)

    @functools.cache
    def finder() -> TipFinder:
        return TipFinder(tracker, tissue, start)

    def tips(fields: Array) -> list[Tip]:
        frame = Frame(start.marking(fields), finder().outline)
        return [tip for tip in finder().unpaired(frame, RIPPLE) if not finder().in_a_scar(tip)]

    names = tuple(symbol.name for symbol in system.state)
    fields, inside = read_only(start.fields), read_only(tissue.inside)
    return Scene(variables=names, start=fields, inside=inside, dx=system.grid.dx, target=start.target, tips=tips)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Recorder:
    """Hands each frame to the observables. `series` holds their values by name, with NaN where there is none."""

    def __init__(self, observables: Sequence[type[Observable]], scene: Scene, sane: SaneRange, frames: int) -> None:
        self.series = {each.name: np.full(frames, np.nan) for each in observables}
        self._range = sane
        self._observables = []
        for each in observables:
            with calling("observable", each.name):
                self._observables.append(each(scene))

    def see(self, frame: int, time: float, fields: Array) -> bool:
        """Record a frame unless it has diverged, and return whether it was sound."""
        if not self._range.holds(fields):
            return False
        fields = read_only(fields)
        for each in self._observables:
            with calling("observable", each.name):
                value = float(each.measure(time, fields))
                if math.isinf(value):
                    raise ValueError(f"its value at t = {time:g} is infinite")
            self.series[each.name][frame] = value
        return True
