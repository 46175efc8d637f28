"""This module holds the result of a single run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...interfaces.estimator import Estimate, Tracks
from ...interfaces.observable import ObservableFacts
from ...runtime.arrays import Array
from ...runtime.time_units import beside_the_period
from ...storage.filmstrip import Filmstrip
from ...storage.snapshot import FieldInfo
from ..observed import ArrayEstimate, arrays_as_json
from ..probes import Probe
from .answer import Answer


@dataclass(frozen=True)
class SpiralLife:
    """A spiral was `born` at one time, and `ended` at another or else None. Its life's second half gives its ω."""

    omega: float
    """The speed is NaN if the spiral was overrun, or made too few turns."""

    stderr: float
    direction: str
    born: float
    ended: float | None
    overrun: bool
    """This is true if a train of pulses set the rhythm about the spiral."""

    anchored: bool
    path: Array = field(repr=False, compare=False)
    """The path holds the tip's x and y in each frame from the run's start, or NaN."""


@dataclass(frozen=True)
class SimulationResult(Answer):
    """This is one run's result. If the spiral was lost, `omega` and `tracks` cover the time before the loss.

    A run with a stimulus, or with no spiral or several, goes on to its end. Its `omega` is then that of the oldest
    spiral that is left and keeps its own rhythm, or NaN.
    """

    kind = "simulation"

    model: str
    omega: float
    stderr: float
    direction: str | None

    motion: str | None
    """The motion is rigid, meander-outward, meander-inward, drift, linear or irregular, or None if there is no tip."""

    anchored: bool
    """A run is anchored if it ended with a whole turn about one scar or patch of fibrosis."""

    circles: Mapping[str, float]
    """The tip's circle has a `frequency` and a `radius`. The `slow_` entries describe the path of its centre."""

    fate: str
    duration: float
    dx: float
    dt: float

    grid_error: Mapping[str, float]
    """The entry `speed` is a plane wave's signed relative error on this grid in the slowest direction, or NaN."""

    backend: str
    notes: tuple[str, ...]
    time_unit: str

    observed: Mapping[str, Estimate]
    """This is each observable's mean over the second half of the time for which it was recorded."""

    series: Mapping[str, Array] = field(repr=False)
    """The series hold each observable's value at each of the `frame_times`, or NaN."""

    observed_arrays: Mapping[str, Array] = field(repr=False)
    """These observables are arrays. They are NaN unless the run was observed to its end."""

    sigma: float = field(repr=False)
    frame_times: Array = field(repr=False)
    tracks: Tracks = field(repr=False)

    fields: Array = field(repr=False)
    """The fields are the last frame, as [variable, y, x], or [variable, z, y, x] in a slab."""

    noise_field: Array | None = field(repr=False)
    """This is the frozen field of ξ [y, x] under the last frame, if the noise has such a field."""

    path: Array = field(repr=False)
    """The path holds the tip's x and y in the frames of the `tracks`, to a fraction of a cell."""

    info: FieldInfo = field(repr=False)

    observables: Mapping[str, ObservableFacts] = field(repr=False)
    """Each observable has its summary and its unit here."""

    shift: tuple[float, float] = field(repr=False)
    """The medium's centre lies at this point in the last frame."""

    stopped: float = field(repr=False)
    """The last frame has this time, which is later than `duration` if the spiral was lost."""

    strip: Filmstrip | None = field(default=None, repr=False)
    """The filmstrip shows how a replayed run lost its spiral."""

    spirals: tuple[SpiralLife, ...] = ()
    """These are the spirals that were followed, in the order of their births."""

    ended: float | None = None
    """No spiral was left from this time on."""

    drift: Mapping[str, float] | None = None
    """A spiral that drifts has a `speed`, and a `heading` in degrees from +x towards +y."""

    probes: tuple[Probe, ...] = ()
    probe_times: Array = field(default_factory=lambda: np.empty(0), repr=False)
    probe_series: Array = field(default_factory=lambda: np.empty((0, 0)), repr=False)
    """This is the first variable at each probe, at each of the `probe_times`."""

    follows_all_spirals: bool = field(default=False, repr=False)
    """This is true if the run had a stimulus, or began with no spiral or several."""

    filament_series: Mapping[str, Array] = field(default_factory=dict, repr=False)
    """In a slab, these are the filaments' `count`, whole `length` and `roughness` at each of the `frame_times`."""

    filaments: tuple[Array, ...] = field(default=(), repr=False)
    """Each filament in the last frame has its points [point, xyz]."""

    @property
    def filament(self) -> dict[str, float] | None:
        """A slab has the last values of its `filament_series`, and a sheet has None."""
        last = {name: float(each[-1]) for name, each in self.filament_series.items()}
        return last | {"count": len(self.filaments)} if last else None

    @property
    def period(self) -> float:
        """The period is the time of one turn, 2π/ω."""
        return 2 * math.pi / self.omega if self.omega else math.nan

    def _further_keys(self) -> dict[str, Any]:
        arrays = {name: ArrayEstimate.of_mean(each[None]) for name, each in self.observed_arrays.items()}
        more = {"period": self.period, "filament": self.filament} | beside_the_period(
            self.omega, self.stderr, self.time_unit
        )
        return more | arrays_as_json(arrays, self.observables)
