"""The traced equations on their grid: all that a backend needs to know."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import sympy

from ..runtime.arrays import Array
from . import schemes
from .features import (
    BOUNDS,
    CELL_NOISE,
    DECAYING_NOISE,
    EIGHT_POINT,
    SHARED_PATH,
    SMOOTHED_NOISE,
    SPLIT,
    TISSUE,
    UNIFORM_NOISE,
    VARYING_COUPLING,
    Feature,
)
from .forcing import DT, KICK, PLACE, XI, Forcing
from .grid import Grid
from .medium import Medium
from .step import Step
from .symbolic import Expr, symbol
from .tissue import Tissue
from .variable import Variable


@dataclass(frozen=True)
class System:
    """dU = (D ∆U + f(U)) dt + σ h(U) dW on a grid. It is immutable, hashable and can be sent to a worker.

    `state` holds the SymPy symbols of U, `variables` what the model says of each, `reaction` f, and
    `parameters` pairs of a symbol and its value.
    """

    XI: ClassVar[Expr] = XI
    """Stands for ξ, in one cell and step, in `increments`."""

    grid: Grid
    state: tuple[Expr, ...]
    variables: tuple[Variable, ...]
    reaction: tuple[Expr, ...]
    parameters: tuple[tuple[Expr, float], ...]
    forcing: Forcing | None = None

    model_features: tuple[Feature, ...] = ()
    """The features that the model itself requires."""

    scheme: str = "euler"
    """`euler` or `split`."""

    medium: Medium = field(default_factory=Medium)
    """A parameter that varies there has, in `parameters`, its value where the spiral starts."""

    @property
    def required_features(self) -> tuple[Feature, ...]:
        """All that a plugin must support in order to work on this system."""
        features = list(self.model_features)
        if any(variable.bounds for variable in self.variables):
            features.append(BOUNDS)
        if self.scheme == "split":
            features.append(SPLIT)
        if not self.medium.even:
            features.append(TISSUE)
        if self.forcing is not None:
            if self.forcing.varies_in_space:
                features.append(VARYING_COUPLING)
            process = self.forcing.process
            features.append(UNIFORM_NOISE if process.uniform else CELL_NOISE)
            if process.weights is not None and len(process.weights) > 1:
                features.append(SMOOTHED_NOISE)
            if not (process.white or process.frozen):
                features.append(DECAYING_NOISE)
            if process.distribution == "eight-point":
                features.append(EIGHT_POINT)
            if process.substeps > 1:
                features.append(SHARED_PATH)
        return tuple(features)

    @functools.cached_property
    def increments(self) -> tuple[Expr, ...]:
        """What one Euler–Maruyama step adds to each variable, diffusion apart.

        These are expressions in `state`, `XI` and the keys of `constants`.
        """
        return schemes.euler_increments(self.state, self.reaction, self.forcing)

    @functools.cached_property
    def step(self) -> Step:
        """One step of its scheme, in the same symbols as `increments`."""
        ratios = [variable.diffusion * self.grid.dt / self.grid.dx**2 for variable in self.variables]
        if self.scheme == "split":
            even = {symbol: value for symbol, value in self.parameters if symbol not in self.maps}
            return schemes.split(self.state, self.reaction, self.forcing, ratios, even)
        return schemes.euler(self.state, self.increments, ratios)

    def tissue(self, seed: int = 0, run: int = 0) -> Tissue:
        """The cells and links of one run."""
        return Tissue(self.grid, self.medium, seed, run)

    @functools.cached_property
    def maps(self) -> dict[Expr, Array]:
        """The values [y, x] of the symbols that vary in space. Only `tissue` and `varying-coupling` bring any."""
        maps = {symbol(name): values for name, values in self.medium.parameters.items()}
        if self.forcing is not None and self.forcing.varies_in_space:
            maps |= zip(PLACE.values(), np.meshgrid(self.grid.axis, self.grid.axis), strict=True)
        return maps

    def constants(self, sigma: float) -> dict[Expr, Any]:
        """The value of each symbol in `increments` that is the same in every step of a run: a number, or its map."""
        dt = self.grid.dt
        forcing = self.forcing
        kick = sigma
        if forcing is not None and forcing.parameter is None:
            kick *= forcing.process.amplitude * (math.sqrt(dt) if forcing.process.white else dt)
        return {**dict(self.parameters), DT: dt, KICK: kick, **self.maps}

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def numeric(arguments: tuple[Expr, ...], expressions: tuple[Expr, ...]) -> Callable[..., list[Any]]:
        """A NumPy function of the symbols `arguments` that gives the values of `expressions`."""
        # Renamed first, so that no name of a user's reaches the code that SymPy generates.
        renamed = {argument: symbol(f"argument{i}") for i, argument in enumerate(arguments)}
        body = [expression.xreplace(renamed) for expression in expressions]
        function: Callable[..., list[Any]] = sympy.lambdify(list(renamed.values()), body, "numpy", cse=True)
        return function
