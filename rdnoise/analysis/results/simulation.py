"""What a single run found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...interfaces.estimator import Estimate, Tracks
from ...interfaces.observable import ObservableFacts
from ...runtime.arrays import Array
from ...runtime.time_units import beside_the_period
from ...storage.filmstrip import Filmstrip
from ...storage.snapshot import FieldInfo
from ..observed import ArrayEstimate, arrays_as_json
from .answer import Answer


@dataclass(frozen=True)
class SimulationResult(Answer):
    """What one run did. If it lost its spiral, `omega` and `tracks` are of the time before that."""

    kind = "simulation"

    model: str
    omega: float
    stderr: float
    direction: str

    motion: str | None
    """rigid, meander-outward, meander-inward, drift, linear or irregular. It is None for a spiral with no tip."""

    anchored: bool
    """Whether it ended with a whole turn about one scar or patch of fibrosis."""

    circles: Mapping[str, float]
    """The `frequency` and `radius` of the tip's circle, and the `slow_` ones of the circle that its centre follows."""

    fate: str
    duration: float
    dx: float
    dt: float

    grid_error: Mapping[str, float]
    """Under `speed`, a plane wave's error on this grid in its slowest direction, as a signed share, or NaN."""

    backend: str
    notes: tuple[str, ...]
    time_unit: str

    observed: Mapping[str, Estimate]
    """Each observable's mean over the second half of the time for which it was recorded."""

    series: Mapping[str, Array] = field(repr=False)
    """Each observable's value at each of the `frame_times`, or NaN."""

    observed_arrays: Mapping[str, Array] = field(repr=False)
    """Each observable that is an array. It is NaN unless the run was observed to its end."""

    sigma: float = field(repr=False)
    frame_times: Array = field(repr=False)
    tracks: Tracks = field(repr=False)

    fields: Array = field(repr=False)
    """The last frame, [variable, y, x]."""

    noise_field: Array | None = field(repr=False)
    """The frozen field of ξ [y, x] under that frame, if the noise has one."""

    path: Array = field(repr=False)
    """The tip's x and y in the frames of the `tracks`, to a fraction of a cell."""

    info: FieldInfo = field(repr=False)

    observables: Mapping[str, ObservableFacts] = field(repr=False)
    """The summary and the unit of each."""

    shift: tuple[float, float] = field(repr=False)
    """Where the medium's centre lies in the last frame."""

    stopped: float = field(repr=False)
    """The time of the last frame. It is later than `duration` if the spiral was lost."""

    strip: Filmstrip | None = field(default=None, repr=False)
    """How a replayed run came to be lost."""

    @property
    def period(self) -> float:
        """The time of one turn, 2π/ω."""
        return 2 * math.pi / self.omega if self.omega else math.nan

    def _further_keys(self) -> dict[str, Any]:
        arrays = {name: ArrayEstimate.of_mean(each[None]) for name, each in self.observed_arrays.items()}
        more = {"period": self.period} | beside_the_period(self.omega, self.stderr, self.time_unit)
        return more | arrays_as_json(arrays, self.observables)
