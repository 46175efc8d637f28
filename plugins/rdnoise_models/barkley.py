"""This is the model of Barkley, Kness and Tuckerman, Phys. Rev. A 42, 2489 (1990), with arXiv:2511.21710's values.

The kinetics also match Barkley's article in Scholarpedia 3(11):1877. If noise lifts u above 1 in a place where v is
above a − b, then u grows without bound.
"""

from typing import Any, ClassVar

import rdnoise as rd


class Barkley(rd.Model):
    """Barkley's excitable medium, with the paper's parameters and grid."""

    name = "barkley"
    grid = rd.Grid(size=200, dx=0.3, dt=0.002)
    widest_dx = 0.3
    keeps_grid = True
    presets: ClassVar = {
        "meander-outward": {"a": 0.70},
        "meander-wide": {"a": 0.67},
        "resonant-drift": {"a": 0.63},
        "meander-inward": {"a": 0.59},
    }

    a: float = 0.8
    b: float = 0.05
    eps: float = 0.02
    delta: float = 0.01

    def variables(self) -> dict[str, rd.Variable]:
        return {
            "u": rd.Variable(diffusion=1.0, rest=0.0, excited=1.0),
            "v": rd.Variable(diffusion=self.delta, rest=0.0, excited=self.a - 2 * self.b),
        }

    def reaction(self, u: Any, v: Any) -> tuple[Any, Any]:
        threshold = (v + self.b) / self.a
        return u * (1 - u) * (u - threshold) / self.eps, u - v
