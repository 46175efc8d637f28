"""This is the Oregonator in Tyson and Fife's two variables (1980), as in Jahnke, Skaggs and Winfree (1989).

The light term is that of Krug, Pohlmann and Kuhnert, J. Phys. Chem. 94, 4862 (1990).

The kinetics, `f` and `q` match a public PETSc program. The values of `eps` and `delta` have not been traced to a
source. The kinetics have a pole at u = −`q`, only 0.014 below rest. Near u = 0 they need a far shorter dt than
diffusion does, so a coarser dx does not allow a longer step.
"""

from typing import Any

import rdnoise as rd


class Oregonator(rd.Model):
    """The Belousov–Zhabotinsky reaction, which light (phi) inhibits."""

    name = "oregonator"
    grid = rd.Grid(size=150, dx=0.2, dt=0.0005)  # the kinetics near u = 0 set this dt, not the diffusion
    widest_dx = 0.2

    eps: float = 0.05
    f: float = 1.4
    q: float = 0.002
    phi: float = 0.0
    delta: float = 0.6

    def variables(self) -> dict[str, rd.Variable]:
        return {
            "u": rd.Variable(diffusion=1.0, rest=0.0116, excited=0.8),
            "v": rd.Variable(diffusion=self.delta, rest=0.0116, excited=0.25),
        }

    def reaction(self, u: Any, v: Any) -> tuple[Any, Any]:
        bromide = self.f * v + self.phi
        return (u - u**2 - bromide * (u - self.q) / (u + self.q)) / self.eps, u - v
