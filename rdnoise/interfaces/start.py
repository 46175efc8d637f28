"""A start gives the fields from which a run's waves grow."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..equations.grid import Grid
from ..runtime.arrays import Array
from .model import Model
from .plugin import Plugin
from .spiral import Spiral


@dataclass(frozen=True)
class Pulse:
    """A pulse describes a plane wave by its `speed`, the duration `apd` of its action potential, and its shape."""

    speed: float
    apd: float

    time: Array
    """The times of the `states` are counted from the upstroke."""

    states: Array
    """The states hold all the variables [time, variable] in one cell."""


@dataclass(frozen=True)
class StartSetting:
    """A start may depend on the `model` with its parameters, and on the `grid` with its `coordinates`."""

    model: Model
    grid: Grid

    pulse: Pulse | None = None
    """A start that `needs_a_pulse` is given a single pulse in this medium."""

    attempt: int = 0
    """This many earlier attempts have given no spiral."""

    spiral: Spiral | None = None
    """A start that `needs_a_spiral` is given the one that this medium has by default."""


class Start(Plugin):
    """A start gives the initial fields for `--start`. rdnoise lets the spiral grow and settle, and then caches it."""

    kind = "start"

    needs_a_pulse: ClassVar[bool] = False
    """A start that needs a pulse is made from a plane wave. Its spiral is taken after the first turns, unsettled."""

    needs_a_spiral: ClassVar[bool] = False
    """A start that needs a spiral is made from the medium's usual one. Runs begin from its fields as they are."""

    three_dimensional: ClassVar[bool] = False
    """Such a start fills a slab, and also `needs_a_spiral`. Any other is given one layer, which all layers copy."""

    spirals: ClassVar[int] = 1
    """The fields hold this many spirals. With 0, runs begin from them as they are, and no spiral need be possible."""

    attempts: ClassVar[int] = 1
    """A start that needs a pulse is tried this many times."""

    @abstractmethod
    def fields(self, setting: StartSetting) -> Sequence[Array] | Mapping[str, Array]:
        """Return each variable's field [y, x], in order or by name. A number stands for the same value everywhere."""
