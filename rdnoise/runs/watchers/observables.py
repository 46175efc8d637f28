"""This module shows each frame to the observables, and records their values."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...equations.system import System
from ...equations.tissue import Tissue
from ...interfaces.backend import Draw
from ...interfaces.fate import Fate
from ...interfaces.observable import Observable, Scene, measured, shape_of
from ...interfaces.plugin import calling
from ...interfaces.spiral import Spiral
from ...interfaces.tracker import Frame, Tip, Tracker
from ...runtime.arrays import WHOLE, Array
from ...storage.quantities import series_array
from ..frames import Batch, Watcher
from .sanity import SaneRange
from .tip_finder import RIPPLE, TipFinder


def scene_of(
    system: System,
    draw: Draw,
    start: Spiral,
    tracker: type[Tracker],
    electrode: tuple[float, ...],
    *,
    whole: bool = False,
) -> Scene:
    """Return a run's scene. In a slab, it is that of the start's section, unless the `whole` is asked for."""
    slab = system.tissue(draw.seed, draw.run)
    tissue = slab if whole else slab.section(start.section)

    @functools.cache
    def finder() -> TipFinder:
        return TipFinder(tracker, slab.section(start.section), start)

    last: tuple[Array | None, list[Tip]] = None, []

    def tips(fields: Array) -> list[Tip]:
        nonlocal last
        if fields is not last[0] or fields.flags.writeable:  # a frame's observables all get one read-only array
            frame = Frame(start.marking(start.section.of(fields, tissue.grid)), finder().outline)
            found = finder().without_pairs(finder().net_tips(frame), RIPPLE)
            last = fields, [tip for tip in found if not finder().in_a_scar(tip)]
        return list(last[1])

    def conductances() -> Array:
        return np.asarray(system.variables[0].diffusion * tissue.links(system.state[0].name))

    names = tuple(symbol.name for symbol in system.state)
    fields = start.slab if whole and start.slab is not None else start.fields[:, *[None] * tissue.grid.is_slab]
    fields, inside = np.broadcast_to(fields, (len(fields), *tissue.inside.shape)), read_only(tissue.inside)
    return Scene(
        variables=names,
        start=fields,
        inside=inside,
        dx=system.grid.dx,
        target=start.target,
        tips=tips,
        electrode=electrode,
        conductances=conductances,
    )


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class ObservableWatcher(Watcher):
    """This watcher measures a batch's observables. With `keep_going`, it holds a run that has lost its spiral."""

    def __init__(
        self,
        observed: Sequence[Mapping[type[Observable], Scene]],
        tissues: Sequence[Tissue],
        start: Spiral,
        time: Array,
        keep_going: bool,
    ) -> None:
        """Each run has its `observed` quantities, with the scene of each."""
        self._logs = [[_Log(each, scene, time) for each, scene in scenes.items()] for scenes in observed]
        self._ranges = [SaneRange(start, each.inside) for each in tissues]
        self._section = start.section
        self._keep_going = keep_going
        self._sound: set[int] = set()

    def see(self, batch: Batch) -> None:
        runs = sorted(batch.live)
        self._sound = set()
        for run, fields in zip(runs, batch.stepper.read_windows(dict.fromkeys(runs, WHOLE)), strict=True):
            fields = read_only(np.ascontiguousarray(fields))
            if self._ranges[run].holds(fields):
                self._sound.add(run)
                seen = read_only(np.ascontiguousarray(self._section.of(fields, batch.system.grid)))
                for log in self._logs[run]:
                    log.add(batch.frame, fields if log.is_whole else seen)
        if self._keep_going:
            self.holding = {run for run in self._sound if batch.fates[run] != Fate.DIVERGED}

    def record(self, batch: Batch, run: int, recorded: dict[str, Any]) -> None:
        """Record the values. Without `keep_going`, series end with the track, and only a kept run has arrays."""
        has_diverged = batch.fates[run] == Fate.DIVERGED
        diverged_later = self._keep_going and run not in self._sound and not has_diverged
        counts = self._keep_going or np.isfinite(recorded["angle"])
        is_whole = np.all(counts) and not (has_diverged or diverged_later)
        values = {}
        for log in self._logs[run]:
            is_valid, found = (is_whole, log.array) if log.shape else (counts, log.series)
            values[series_array(log.name)] = np.where(is_valid, found, np.nan)
        count = sum(np.isfinite(each).sum() for each in values.values())
        recorded |= values | {"observed": count, "diverged_later": diverged_later}


class _Log:
    """A log holds one observable in one run: a number for each frame, or the sum of the arrays in the late frames."""

    def __init__(self, observable: type[Observable], scene: Scene, time: Array) -> None:
        self.name = observable.name
        self.is_whole = observable.three_dimensional
        with calling("observable", self.name):
            self._observable = observable(scene)
        self.shape = shape_of(observable, scene)
        self.series = np.full(len(time), np.nan)
        self._time = time
        self._first_late = len(time) - 1 if observable.cumulative else len(time) // 2
        self._total, self._count = np.zeros((2, *self.shape))

    def add(self, frame: int, fields: Array) -> None:
        value = measured(self._observable, float(self._time[frame]), fields, self.shape)
        if not self.shape:
            self.series[frame] = value
        elif frame >= self._first_late:
            self._total += np.nan_to_num(value)
            self._count += ~np.isnan(value)

    @property
    def array(self) -> Array:
        return np.asarray(self._total / np.where(self._count, self._count, np.nan))
