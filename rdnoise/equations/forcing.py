"""How noise enters the equations, and the symbols that a step has beside the model's own."""

from dataclasses import dataclass

from .process import Process
from .symbolic import Expr, symbol

# A user's names hold no space, so these cannot collide with one.
DT = symbol("time step")

XI = symbol("noise value")

PLACE = {"x": symbol("place x"), "y": symbol("place y")}
"""A cell's coordinates, by the names that a formula gives them."""

KICK = symbol("noise kick")
"""What a step adds for h = ξ = 1, or the standard deviation of a parameter that fluctuates."""


@dataclass(frozen=True)
class Forcing:
    """The noise of a system: which `process`, and how it enters.

    Either `coupling` holds h for each variable, or the `parameter` itself fluctuates.
    """

    process: Process
    coupling: tuple[Expr, ...] = ()
    parameter: Expr | None = None
    calculus: str = "ito"

    @property
    def varies_in_space(self) -> bool:
        """Whether the coupling depends on x or y."""
        return any(h.has(*PLACE.values()) for h in self.coupling)


def stratonovich_drift(coupling: tuple[Expr, ...], state: tuple[Expr, ...]) -> tuple[Expr, ...]:
    """½ kick² (h·∇)h for each variable."""
    return tuple(KICK**2 / 2 * sum(g * h.diff(u) for g, u in zip(coupling, state, strict=True)) for h in coupling)
