"""This is the model of Aliev and Panfilov, Chaos, Solitons & Fractals 7, 293 (1996).

The equations and values match Pigreads's `aliev1996simple`. Finitewave has the same equations, but its defaults are
`a` = 0.1 and `eps0` = 0.01. The rate of recovery has a pole at u = −`mu2`.
"""

from typing import Any

import rdnoise as rd


class AlievPanfilov(rd.Model):
    """Aliev–Panfilov: heart muscle in two variables, with restitution."""

    name = "aliev-panfilov"
    grid = rd.Grid(size=200, dx=0.5, dt=0.02)
    widest_dx = 0.5

    k: float = 8.0
    a: float = 0.15
    eps0: float = 0.002
    mu1: float = 0.2
    mu2: float = 0.3

    def variables(self) -> dict[str, rd.Variable]:
        return {
            "u": rd.Variable(diffusion=1.0, rest=0.0, excited=1.0),
            "v": rd.Variable(diffusion=0.0, rest=0.0, excited=2.0),
        }

    def reaction(self, u: Any, v: Any) -> tuple[Any, Any]:
        eps = self.eps0 + self.mu1 * v / (u + self.mu2)
        du = -self.k * u * (u - self.a) * (u - 1) - u * v
        dv = eps * (-v - self.k * u * (u - self.a - 1))
        return du, dv
