"""This module makes steppers that keep slow variables accurate in float32.

A concentration of 140 mM changes by less than its last bit in a step. So a variable that stays near its resting value
is stepped as its distance from that value, which a float holds with far more digits.
"""

import contextvars
import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..equations.symbolic import Expr, substituted
from ..equations.system import System
from ..interfaces.backend import Backend, Draw, Stepper
from ..runtime.arrays import WHOLE, Array, Window
from ..runtime.progress import Progress, on_compiling

_SLOW_TO_COMPILE = 6
"""With this many variables, a kernel takes long enough to compile that the user is told."""


def make_stepper(backend: Backend, system: System, draws: Sequence[Draw], dtype: str) -> Stepper:
    shifted, offsets = _from_rest(system)
    if not offsets.any():
        return backend.stepper(system, draws, dtype)
    return _FromRest(backend.stepper(shifted, draws, dtype), offsets)


@functools.lru_cache(maxsize=16)
def _from_rest(system: System) -> tuple[System, Array]:
    """Return the system with its slow variables measured from rest, and each variable's offset."""
    pairs = list(zip(system.state, system.variables, strict=True))
    shares = {*system.gates, *(y for block in system.blocks for chain in block.chains for y in chain.states)}
    offsets = {
        y: variable.rest
        for y, variable in pairs[1:]
        if variable.stays_near_rest and not variable.bounds and y not in shares
    }
    if not offsets:
        return system, np.zeros(1)

    def moved(expressions: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return substituted(expressions, {y: y + offset for y, offset in offsets.items()})

    sources = [replace(source, coupling=moved(source.coupling)) for source in system.sources]
    variables = tuple(replace(each, rest=0.0, excited=each.span) if y in offsets else each for y, each in pairs)
    stimuli = tuple(replace(each, strength=moved((each.strength,))[0]) for each in system.stimuli)
    shifted = replace(
        system, stimuli=stimuli, variables=variables, reaction=moved(system.reaction), _no_gates=tuple(offsets)
    )
    return shifted.under(sources), np.array([offsets.get(y, 0.0) for y in system.state]).reshape(
        -1, *[1] * system.grid.inside.ndim
    )


class _FromRest(Stepper):
    """This stepper adds the offsets back, in float64. Outside the medium, the variables appear to be at rest."""

    def __init__(self, stepper: Stepper, offsets: Array) -> None:
        self._stepper = stepper
        self._offsets = offsets

    def advance(self, steps: int) -> None:
        self._stepper.advance(steps)

    def use_threads(self, count: int) -> None:
        self._stepper.use_threads(count)

    def read(self, index: int, window: Window = WHOLE) -> Array:
        return np.asarray(self._stepper.read(index, window) + self._offsets)

    def read_windows(self, windows: Mapping[int, Window]) -> list[Array]:
        return [each + self._offsets for each in self._stepper.read_windows(windows)]

    def read_squares(self, runs: Array, corners: Array, side: int) -> Array:
        return np.asarray(self._stepper.read_squares(runs, corners, side) + self._offsets)

    def read_halved(self, runs: Array, limits: Array) -> Array:
        means = self._stepper.read_halved(runs, limits - self._offsets[:, 0])
        return np.asarray(means + self._offsets, np.float32)

    def shift_medium(self, index: int, x: int, y: int, nearest: Array) -> None:
        self._stepper.shift_medium(index, x, y, nearest)

    def write(self, index: int, fields: Array) -> None:
        self._stepper.write(index, fields - self._offsets)

    def move(self, index: int, x: int, y: int) -> None:
        self._stepper.move(index, x, y)


def compile_with_progress(backend: Backend, system: System, dtype: str, progress: Progress) -> None:
    """Load a large model's kernel. If it must be compiled, tell the user that this may take a while."""
    if len(system.state) >= _SLOW_TO_COMPILE:
        task = f"Preparing the kernel for {len(system.state)} variables, which takes up to a minute the first time"
        context = contextvars.copy_context()
        context.run(on_compiling.set, lambda: progress(task, 0, 0))
        context.run(make_stepper, backend, system, [Draw(0.0)], dtype)
