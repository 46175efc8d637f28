"""This is the Ginzburg–Landau equation with real diffusion, after Aranson and Kramer, Rev. Mod. Phys. 74, 99 (2002).

It has their b = 0 and c = `beta`, and a growth rate `mu`.

- The medium oscillates, and has no resting state. Its `rest` and `excited` values are −1 and 1, which puts the tip at
  A = 0.
- Programs that write the equation in a rotating frame report a different ω for the same spiral.
"""

from typing import Any

import numpy as np

import rdnoise as rd


class GinzburgLandau(rd.Model):
    """Complex Ginzburg–Landau: dA/dt = μA + ∆A − (1 + iβ)|A|²A, with A = u + iv."""

    name = "ginzburg-landau"
    aliases = ("complex-ginzburg-landau",)
    grid = rd.Grid(size=128, dx=0.6, dt=0.02)
    widest_dx = 0.6

    beta: float = 0.8
    mu: float = 1.0

    def variables(self) -> dict[str, rd.Variable]:
        return {name: rd.Variable(diffusion=1.0, rest=-1.0, excited=1.0) for name in ("u", "v")}

    def reaction(self, u: Any, v: Any) -> tuple[Any, Any]:
        square = u**2 + v**2
        return self.mu * u - square * (u - self.beta * v), self.mu * v - square * (v + self.beta * u)

    def start(self, x: Any, y: Any) -> tuple[Any, Any]:
        scale = 1 / np.sqrt(x**2 + y**2 + 2)
        return x * scale, y * scale
