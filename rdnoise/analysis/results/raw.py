"""What a raw run showed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...runtime.arrays import Array
from ...storage.filmstrip import Filmstrip
from .answer import Answer

_SPEED_KEYS = "omega", "stderr", "period", "period_stderr", "frequency_hz"
_MOTION_KEYS = "direction", "motion", "circles", "anchored"


@dataclass(frozen=True)
class RawResult(Answer):
    """A run that was only stepped and drawn."""

    kind = "raw"

    model: str

    fate: str | None
    """diverged, or else None, since no tracker judged it."""

    duration: float

    ranges: dict[str, tuple[float, float]]
    """The lowest and highest value of each variable."""

    dx: float
    dt: float

    grid_error: Mapping[str, float]
    """Under `speed`, a plane wave's error on this grid in its slowest direction, as a signed share, or NaN."""

    backend: str
    notes: tuple[str, ...]
    time_unit: str

    strip: Filmstrip = field(repr=False)

    @property
    def fields(self) -> Array:
        """The last frame, [variable, y, x]."""
        return self.strip.last.fields

    def to_dict(self) -> dict[str, Any]:
        return dict.fromkeys(_SPEED_KEYS + _MOTION_KEYS) | {"observed": {}} | super().to_dict()
