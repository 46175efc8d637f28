"""This module holds the result of a raw run, which follows no tip."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...runtime.arrays import Array
from ...storage.filmstrip import Filmstrip
from .answer import Answer

_SPEED_KEYS = "omega", "stderr", "period", "period_stderr", "frequency_hz"
_MOTION_KEYS = "direction", "motion", "circles", "anchored", "drift", "ended"


@dataclass(frozen=True)
class RawResult(Answer):
    """A raw result describes a run that was only stepped and drawn."""

    kind = "raw"

    model: str

    fate: str | None
    """The fate is `diverged` or None, since no tracker judged the run."""

    duration: float

    ranges: dict[str, tuple[float, float]]
    """The ranges give the lowest and highest value of each variable."""

    dx: float
    dt: float

    grid_error: Mapping[str, float]
    """The entry `speed` is a plane wave's signed relative error on this grid in the slowest direction, or NaN."""

    backend: str
    notes: tuple[str, ...]
    time_unit: str

    strip: Filmstrip = field(repr=False)

    @property
    def fields(self) -> Array:
        """The fields are the last frame, as [variable, y, x], or [variable, z, y, x] in a slab."""
        return self.strip.last.whole

    def to_dict(self) -> dict[str, Any]:
        return (
            dict.fromkeys(_SPEED_KEYS + _MOTION_KEYS)
            | {"observed": {}, "spirals": [], "probes": [], "filament": None}
            | super().to_dict()
        )
