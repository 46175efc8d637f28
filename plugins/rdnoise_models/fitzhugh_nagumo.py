"""This is the FitzHugh–Nagumo model, in the form of Winfree, Chaos 1, 303 (1991).

The equations match BeatBox's `fhncub`. The three values have not been traced to a source.

- `eps` divides one equation and multiplies the other, so the ratio of the two time scales is `eps`².
- The spiral is started from the resting state (−1.013, −0.667). That state and the tip levels are fixed numbers, and do
  not move when you change `beta` or `gamma`.
"""

from typing import Any

import rdnoise as rd


class FitzHughNagumo(rd.Model):
    """FitzHugh–Nagumo: a cubic activator and a linear inhibitor."""

    name = "fitzhugh-nagumo"
    grid = rd.Grid(size=150, dx=0.4, dt=0.02)
    widest_dx = 0.4

    eps: float = 0.3
    beta: float = 0.68
    gamma: float = 0.5

    def variables(self) -> dict[str, rd.Variable]:
        return {
            "u": rd.Variable(diffusion=1.0, rest=-1.013, excited=1.8),
            "v": rd.Variable(diffusion=0.0, rest=-0.667, excited=0.8),
        }

    def reaction(self, u: Any, v: Any) -> tuple[Any, Any]:
        return (u - u**3 / 3 - v) / self.eps, self.eps * (u + self.beta - self.gamma * v)
