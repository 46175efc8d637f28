"""This module defines how noise enters the equations, and the symbols that a step has beside the model's own.

A log-normal parameter a is multiplied by exp(sξ − s²/2), with s² = ln(1 + σ²/a²). A correlation ρ of ξ then becomes
(exp(ρs²) − 1)/(exp(s²) − 1). The uniform distribution lowers a correlation by at most 0.02.

A fluctuating parameter keeps each value for a whole step. If dt is over 0.55 of the correlation time T, that would give
the noise too much power. The part of its effect that is odd in ξ is then scaled by √(tanh(x)/x), with x = dt/2T, and
Stratonovich's drift is added.

Stratonovich's calculus adds the drift ½ σ² (h·∇)h, multiplied by (ℓ/dx)² for noise that is drawn in each cell of a
sheet.
"""

import math
from dataclasses import dataclass

from ..grid import Grid
from ..symbolic import Expr, symbol
from .process import Process

# A user's names have no spaces, so they cannot collide with these symbols.
DT = symbol("time step")

PLACE = {"x": symbol("place x"), "y": symbol("place y")}
PLACE_IN_A_SLAB = PLACE | {"z": symbol("place z")}
"""These symbols are a cell's coordinates, by their names in a formula."""

_HARMLESS_HOLD = 0.275
"""Up to this value of dt/2T, a value that is held for a step has under 2.5% too much power."""


def places_of(grid: Grid) -> dict[str, Expr]:
    return PLACE_IN_A_SLAB if grid.is_slab else PLACE


def xi_of(source: int) -> Expr:
    """Return the symbol for ξ of the source of noise at this index."""
    return symbol(f"noise value {source}" if source else "noise value")


def kick_of(source: int) -> Expr:
    """Return the symbol for what a step adds at h = ξ = 1, or for a fluctuating parameter's standard deviation."""
    return symbol(f"noise kick {source}" if source else "noise kick")


def field_symbol(source: int) -> Expr:
    return symbol(f"noise field {source}")


@dataclass(frozen=True)
class Forcing:
    """A forcing is one source of noise: a `process`, and the way in which the process enters the equations.

    Either `coupling` holds h for each variable, or the `parameter` itself fluctuates.
    """

    process: Process
    coupling: tuple[Expr, ...] = ()
    parameter: Expr | None = None
    calculus: str = "ito"

    of_channels: bool = False
    """This is true for the noise of a gate's own opening and closing."""

    log_normal: bool = False
    """If this is true, the parameter is multiplied by a log-normal factor instead of gaining σξ."""

    @property
    def varies_in_space(self) -> bool:
        """Return whether the coupling depends on the place."""
        return any(h.has(*PLACE_IN_A_SLAB.values()) for h in self.coupling)

    def averaging(self, dt: float) -> float:
        """Return the factor that gives a fluctuating parameter its true power, though each value is held for a step."""
        if self.parameter is None or not self.process.decays_exponentially:
            return 1.0
        hold = dt / (2 * self.process.memory)
        return math.sqrt(math.tanh(hold) / hold) if hold > _HARMLESS_HOLD else 1.0


def stratonovich_drift(coupling: tuple[Expr, ...], state: tuple[Expr, ...], kick: Expr) -> tuple[Expr, ...]:
    """Return ½ kick² (h·∇)h for each variable."""
    return tuple(kick**2 / 2 * sum(g * h.diff(u) for g, u in zip(coupling, state, strict=True)) for h in coupling)
