"""This is the model of Fenton and Karma, Chaos 8, 20 (1998), with set 1 of Fenton et al., Chaos 12, 852 (2002).

The kinetics and values match Nektar++'s `FC2002Set1a` and cardiax's `PARAMSET_1A`, with two exceptions: Nektar++ has
`tau_0` = 8.33, and cardiax has `u_v` = 0.0055.

- The two papers swap the names τ_v1⁻ and τ_v2⁻. rdnoise and cardiax follow the 2002 paper, in which τ_v1⁻ applies below
  `u_v`. Swap the two when you take values from the 1998 paper or from Nektar++.
- The tip is at u = 0.5, v = 0.1. Between a spiral's waves, v never recovers as far as 0.5. With the usual midway level,
  rdnoise would find no tip and stop with an error. If other parameters need another level, write a subclass and set
  `tip` in its `variables`.
- The kinetics jump at `u_c` and `u_v`, and have no derivative there.
"""

from typing import Any

import rdnoise as rd


class FentonKarma(rd.Model):
    """Fenton–Karma: the cardiac action potential from three currents, in ms and mm."""

    name = "fenton-karma"
    grid = rd.Grid(size=200, dx=0.3, dt=0.1)
    widest_dx = 0.2  # at 0.3 its spiral turns 4% too fast, which a plane wave does not show
    time_unit = "ms"
    length_unit = "mm"

    diffusion: float = 0.1
    tau_d: float = 0.41
    tau_0: float = 8.3
    tau_r: float = 50.0
    tau_si: float = 45.0
    tau_v_plus: float = 3.33
    # Numbered as in 2002: tau_v1_minus holds below u_v. The 1998 paper swaps the two names.
    tau_v1_minus: float = 19.6
    tau_v2_minus: float = 1000.0
    tau_w_plus: float = 667.0
    tau_w_minus: float = 11.0
    u_c: float = 0.13
    u_v: float = 0.055
    u_si: float = 0.85
    k: float = 10.0

    def variables(self) -> dict[str, rd.Variable]:
        return {
            "u": rd.Variable(diffusion=self.diffusion, rest=0.0, excited=1.0),
            # Between a spiral's waves v never recovers as far as midway.
            "v": rd.Variable(diffusion=0.0, rest=1.0, excited=0.0, tip=0.1),
            "w": rd.Variable(diffusion=0.0, rest=1.0, excited=0.0),
        }

    def reaction(self, u: Any, v: Any, w: Any) -> tuple[Any, Any, Any]:
        excited = u >= self.u_c
        fast_inward = rd.where(excited, v * (1 - u) * (u - self.u_c) / self.tau_d, 0)
        slow_outward = rd.where(excited, 1 / self.tau_r, u / self.tau_0)
        slow_inward = w * (1 + rd.tanh(self.k * (u - self.u_si))) / (2 * self.tau_si)
        v_recovery = rd.where(u >= self.u_v, 1 / self.tau_v2_minus, 1 / self.tau_v1_minus)
        return (
            fast_inward - slow_outward + slow_inward,
            rd.where(excited, -v / self.tau_v_plus, (1 - v) * v_recovery),
            rd.where(excited, -w / self.tau_w_plus, (1 - w) / self.tau_w_minus),
        )
