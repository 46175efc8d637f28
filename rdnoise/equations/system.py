"""The traced equations on their grid: all that a backend needs to know."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy

from .features import BOUNDS, CELL_NOISE, DECAYING_NOISE, SMOOTHED_NOISE, UNIFORM_NOISE, Feature
from .grid import Grid
from .process import Process
from .symbolic import Expr, symbol
from .variable import Variable

# A user's names hold no space, so these cannot collide with one.
_DT = symbol("time step")
_KICK = symbol("noise kick")


@dataclass(frozen=True)
class Forcing:
    """The noise of a system: which `process`, and how it enters.

    Either `coupling` holds h for each variable, or the `parameter` itself fluctuates.
    """

    process: Process
    coupling: tuple[Expr, ...] = ()
    parameter: Expr | None = None
    calculus: str = "ito"


@dataclass(frozen=True)
class System:
    """dU = (D ∆U + f(U)) dt + σ h(U) dW on a grid. It is immutable, hashable and can be sent to a worker.

    `state` holds the SymPy symbols of U, `variables` what the model says of each, `reaction` f, and
    `parameters` pairs of a symbol and its value.
    """

    XI: ClassVar[Expr] = symbol("noise value")
    """Stands for ξ, in one cell and step, in `increments`."""

    grid: Grid
    state: tuple[Expr, ...]
    variables: tuple[Variable, ...]
    reaction: tuple[Expr, ...]
    parameters: tuple[tuple[Expr, float], ...]
    forcing: Forcing | None = None

    model_features: tuple[Feature, ...] = ()
    """The features that the model itself requires."""

    @property
    def required_features(self) -> tuple[Feature, ...]:
        """All that a plugin must support in order to work on this system."""
        features = list(self.model_features)
        if any(variable.bounds for variable in self.variables):
            features.append(BOUNDS)
        if self.forcing is not None:
            process = self.forcing.process
            features.append(UNIFORM_NOISE if process.uniform else CELL_NOISE)
            if process.weights is not None and len(process.weights) > 1:
                features.append(SMOOTHED_NOISE)
            if not (process.white or process.frozen):
                features.append(DECAYING_NOISE)
        return tuple(features)

    @functools.cached_property
    def increments(self) -> tuple[Expr, ...]:
        """What one Euler–Maruyama step adds to each variable, diffusion apart.

        These are expressions in `state`, `XI` and the keys of `constants`.
        """
        forcing = self.forcing
        if forcing is None:
            return tuple(_DT * f for f in self.reaction)
        if forcing.parameter is not None:
            moved = {forcing.parameter: forcing.parameter + _KICK * self.XI}
            return tuple(_DT * f.xreplace(moved) for f in self.reaction)
        return tuple(
            _DT * f + _KICK * h * self.XI + _KICK**2 / 2 * self._second_order(forcing, h)
            for f, h in zip(self.reaction, forcing.coupling, strict=True)
        )

    def _second_order(self, forcing: Forcing, h: Expr) -> Expr:
        """(h·∇)h, where a step needs it.

        For white noise it is the Stratonovich drift. For decaying noise it is of order dt, and makes a step
        right even when the correlation time is shorter than the step.
        """
        process = forcing.process
        if process.frozen or (process.white and forcing.calculus == "ito"):
            return sympy.S.Zero
        return sum(g * h.diff(u) for g, u in zip(forcing.coupling, self.state, strict=True))

    def constants(self, sigma: float) -> dict[Expr, float]:
        """The value of each symbol in `increments` that is the same in every cell and step of a run."""
        dt = self.grid.dt
        forcing = self.forcing
        kick = sigma
        if forcing is not None and forcing.parameter is None:
            kick *= forcing.process.amplitude * (math.sqrt(dt) if forcing.process.white else dt)
        return {**dict(self.parameters), _DT: dt, _KICK: kick}

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def numeric(arguments: tuple[Expr, ...], expressions: tuple[Expr, ...]) -> Callable[..., list[Any]]:
        """A NumPy function of the symbols `arguments` that gives the values of `expressions`."""
        # Renamed first, so that no name of a user's reaches the code that SymPy generates.
        renamed = {argument: symbol(f"argument{i}") for i, argument in enumerate(arguments)}
        body = [expression.xreplace(renamed) for expression in expressions]
        function: Callable[..., list[Any]] = sympy.lambdify(list(renamed.values()), body, "numpy", cse=True)
        return function
