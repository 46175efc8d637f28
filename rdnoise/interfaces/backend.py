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
    """A draw identifies a run by the strength of its noise, its index and the study's seed."""

    sigma: float
    run: int = 0
    seed: int = 0

    def key_of(self, source: int) -> Key:
        """Return the four-word key of the random numbers of the source at this index in `System.sources`."""
        return run_key(self.seed, self.sigma, self.run, source)


class Stepper(ABC):
    """A stepper advances a batch of runs. Their fields are indexed [variable, y, x], and are 0 outside the medium.

    In a slab they are indexed [variable, z, y, x], and a window or a square goes through all the layers.

    The methods that are not abstract call the abstract methods. A device overrides them to transfer less data.
    """

    @abstractmethod
    def advance(self, steps: int) -> None:
        """Take `steps` steps in every run. The scheme is Euler–Maruyama, unless the backend supports `split`."""

    def use_threads(self, count: int) -> None:  # noqa: B027
        """Allow `advance` so many threads, if the stepper can use them. The fields must not depend on that."""

    @abstractmethod
    def read(self, index: int, window: Window = WHOLE) -> Array:
        """Return the fields of the batch's run `index`. The array may be a view that is valid until the next call."""

    def read_windows(self, windows: Mapping[int, Window]) -> list[Array]:
        """Return a window of each of several runs, given by index. A device sends all windows in one transfer."""
        return [self.read(index, window) for index, window in windows.items()]

    def read_squares(self, runs: Array, corners: Array, side: int) -> Array:
        """Return a square of each run as [run, variable, y, x]. `corners` holds each square's first cell (x, y)."""
        places = zip(runs.tolist(), corners.tolist(), strict=True)
        windows = {run: (slice(y, y + side), slice(x, x + side)) for run, (x, y) in places}
        return np.array(self.read_windows(windows))

    def read_halved(self, runs: Array, limits: Array) -> Array:
        """Return these runs' means over squares of 2 × 2 cells, as [run, variable, y, x] in float32.

        An odd last row or column counts twice. Unless all of a run's values lie strictly between the `limits`
        [variable, 2], one or more of its means are NaN.
        """
        from ..runtime.halving import halved

        return halved(self.read_windows(dict.fromkeys(runs.tolist(), WHOLE)), limits)

    def shift_medium(self, index: int, x: int, y: int, nearest: Array) -> None:
        """Move one run's medium by whole cells, as `move` does, while its waves stay where they are in space.

        Each new cell copies an old cell: `nearest` [y, x] is the flat index of the nearest cell inside the medium.
        """
        self.write(index, shifted_by_map(self.read(index), nearest, x, y))
        self.move(index, x, y)

    @abstractmethod
    def write(self, index: int, fields: Array) -> None:
        """Replace the fields of one run. Values outside the medium are ignored, and the noise goes on."""

    @abstractmethod
    def move(self, index: int, x: int, y: int) -> None:
        """Move one run's medium by whole cells through the unbounded field of its noise. The fields do not change."""


class Backend(Plugin):
    """A backend steps the equations. All backends give the same fields, up to rounding."""

    kind = "backend"

    accelerated: ClassVar[bool] = False
    """An accelerated backend steps on its own device, fed by two threads."""

    def __init__(self, device: str | None = None) -> None:
        """Use the `device` with this number or this part of its name, or else the best device."""
        if device is not None:
            raise InputError(f"the backend {self.name} has no devices. Name another with --backend, or drop --device.")

    @classmethod
    def devices(cls) -> list[str]:
        """Return the devices that the backend finds on this machine."""
        return []

    @classmethod
    def automatic(cls, device: str | None = None) -> bool:
        """Return whether `auto` may choose this backend. If a `device` is given, touch no other device."""
        return True

    @classmethod
    def why_passed_over(cls) -> str | None:
        """Say in whole sentences why `auto` skips this backend although its hardware is present, or return None."""
        return None

    def obstacle(self, dtype: str) -> str | None:
        """Say why the backend cannot step in this precision, or return None if the precision is supported."""
        return None

    @abstractmethod
    def stepper(self, system: "System", draws: Sequence[Draw], dtype: str) -> Stepper:
        """Return a stepper at step 0 with a run for each of `draws`, in `float32` or `float64`."""

    def batch(self, system: "System") -> int:
        """Return how many runs a stepper should hold."""
        return 1
