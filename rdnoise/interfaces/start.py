"""A start gives the fields from which a run's waves grow."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..equations.grid import Grid
from ..runtime.arrays import Array
from .model import Model
from .plugin import Plugin


@dataclass(frozen=True)
class Pulse:
    """A plane wave's `speed`, the duration `apd` of its action potential, and its shape."""

    speed: float
    apd: float

    time: Array
    """The times of the `states`, from the upstroke."""

    states: Array
    """All the variables [time, variable] in one cell."""


@dataclass(frozen=True)
class StartSetting:
    """What a start may depend on: the `model` with its parameters, and the `grid`, which has its `coordinates`."""

    model: Model
    grid: Grid

    pulse: Pulse | None = None
    """A single pulse in this medium, if the start `needs_a_pulse`."""

    attempt: int = 0
    """How many of its attempts have given no spiral."""


class Start(Plugin):
    """A way to begin, for `--start`. rdnoise lets the spiral that grows from it settle, and keeps that in its cache."""

    kind = "start"

    needs_a_pulse: ClassVar[bool] = False
    """Whether it is made from a plane wave. Its spiral is then taken after the first turns, and does not settle."""

    attempts: ClassVar[int] = 1
    """How often a start that needs a pulse is tried."""

    @abstractmethod
    def fields(self, setting: StartSetting) -> Sequence[Array] | Mapping[str, Array]:
        """Each variable's field [y, x], in order or by name. A number stands for the same value everywhere."""
