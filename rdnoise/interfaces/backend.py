"""A backend turns a system into a stepper for a batch of runs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..equations.following import shifted_by_map
from ..equations.noise.rng import Key, run_key
from ..runtime.arrays import WHOLE, Array, Window
from ..runtime.errors import InputError
from .plugin import Plugin

if TYPE_CHECKING:
    from ..equations.system import System


@dataclass(frozen=True)
class Draw:
    """What tells one run from another: the strength of its noise, its index and the study's seed."""

    sigma: float
    run: int = 0
    seed: int = 0

    def key_of(self, source: int) -> Key:
        """The four words that key the random numbers of the source at this place in `System.sources`."""
        return run_key(self.seed, self.sigma, self.run, source)


class Stepper(ABC):
    """The fields of a batch of runs. They are indexed [variable, y, x], and are 0 outside the medium.

    The methods that are not abstract work through the others. A device overrides them so that less has to be fetched.
    """

    @abstractmethod
    def advance(self, steps: int) -> None:
        """Take `steps` steps in every run. They are Euler–Maruyama's, unless the backend supports `split`."""

    @abstractmethod
    def read(self, index: int, window: Window = WHOLE) -> Array:
        """The fields of the batch's run `index`. It may be a view, which holds until the next call."""

    def read_windows(self, windows: Mapping[int, Window]) -> list[Array]:
        """A window of each of several runs, by their indices. A device sends them in one transfer."""
        return [self.read(index, window) for index, window in windows.items()]

    def read_squares(self, runs: Array, corners: Array, side: int) -> Array:
        """A square of each of these runs as [run, variable, y, x], from the cells (x, y) in `corners` on."""
        places = zip(runs.tolist(), corners.tolist(), strict=True)
        windows = {run: (slice(y, y + side), slice(x, x + side)) for run, (x, y) in places}
        return np.array(self.read_windows(windows))

    def read_halved(self, runs: Array, limits: Array) -> Array:
        """These runs' means over squares of 2 × 2 cells, as [run, variable, y, x] in float32.

        An odd last row or column counts twice. Unless all of a run's values lie strictly between the `limits`
        [variable, 2], one or more of its means are NaN.
        """
        from ..runtime.halving import halved

        return halved(self.read_windows(dict.fromkeys(runs.tolist(), WHOLE)), limits)

    def shift_medium(self, index: int, x: int, y: int, nearest: Array) -> None:
        """Move one run's medium by whole cells, as `move` does, while its waves stay where they are in space.

        A new cell copies an old one: `nearest` [y, x] is the flat index of the nearest cell that is inside.
        """
        self.write(index, shifted_by_map(self.read(index), nearest, x, y))
        self.move(index, x, y)

    @abstractmethod
    def write(self, index: int, fields: Array) -> None:
        """Replace the fields of one run. Values outside the medium are ignored, and the noise goes on."""

    @abstractmethod
    def move(self, index: int, x: int, y: int) -> None:
        """Move one run's medium by whole cells through the unbounded field of its noise. Its fields stay."""


class Backend(Plugin):
    """A way to step the equations. All backends give the same fields, to rounding."""

    kind = "backend"

    accelerated: ClassVar[bool] = False
    """Whether it steps on a device of its own. Then two threads feed it, and the starting spiral is made elsewhere."""

    def __init__(self, device: str | None = None) -> None:
        """Use the `device` with this number or this part of its name, or else the best one."""
        if device is not None:
            raise InputError(f"the backend {self.name} has no devices. Name another with --backend, or drop --device.")

    @classmethod
    def devices(cls) -> list[str]:
        """The devices that it finds on this machine."""
        return []

    @classmethod
    def automatic(cls, device: str | None = None) -> bool:
        """Whether `auto` may take this backend. If a `device` is asked for, no other one should be touched."""
        return True

    @classmethod
    def why_passed_over(cls) -> str | None:
        """Why `auto` does not take it although its hardware is here, as whole sentences, or None."""
        return None

    def obstacle(self, dtype: str) -> str | None:
        """Why it cannot step in this precision, or None if it can."""
        return None

    @abstractmethod
    def stepper(self, system: "System", draws: Sequence[Draw], dtype: str) -> Stepper:
        """A stepper at step 0 with a run for each of `draws`, in `float32` or `float64`."""

    def batch(self, system: "System") -> int:
        """How many runs one stepper should hold."""
        return 1
