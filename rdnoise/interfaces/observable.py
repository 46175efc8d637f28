"""An observable gives one number for each frame of a run."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from ..runtime.arrays import Array, Mask
from .model import Model
from .plugin import Plugin, summary_of
from .tracker import Target, Tip


@dataclass(frozen=True, kw_only=True)
class Scene:
    """What stays the same throughout one run."""

    variables: tuple[str, ...]

    start: Array
    """The spiral from which the run starts, [variable, y, x]."""

    inside: Mask
    """The cells [y, x] that are tissue in this run. The fields mean nothing elsewhere."""

    dx: float

    target: Target
    """The levels and spans that mark the starting spiral's tip, and its rough wavelength in cells."""

    tips: Callable[[Array], list[Tip]]
    """Gives the tips in a frame, in cells. Holes make no false ones, and a spiral about a scar has none."""


class Observable(Plugin):
    """A quantity to record. Each run gets an instance of its own, which may remember earlier frames."""

    kind = "observable"

    unit: ClassVar[str] = ""
    """The words "time" and "length" stand for the model's own units."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    @abstractmethod
    def measure(self, time: float, fields: Array) -> float:
        """The value in the next frame [variable, y, x], or NaN if there is none. The fields are read-only."""


def facts_of(observable: type[Observable], model: Model) -> dict[str, str]:
    """What a report says of an observable, which need not be installed by then."""
    unit = {"time": model.time_unit, "length": model.length_unit}.get(observable.unit, observable.unit)
    return {"summary": summary_of(observable), "unit": str(unit)}
