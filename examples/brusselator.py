"""An oscillatory medium. It needs no start of its own: `rdnoise simulate examples/brusselator.py`."""

import rdnoise as rd


class Brusselator(rd.Model):
    """Prigogine and Lefever's kinetics, whose steady state is unstable for b > 1 + a²."""

    grid = rd.Grid(size=128, dx=1.0, dt=0.01)

    a: float = 1.0
    b: float = 3.0

    def variables(self):
        return {
            "u": rd.Variable(diffusion=1, rest=self.a, excited=3),
            "v": rd.Variable(diffusion=0.5, rest=self.b / self.a, excited=1),
        }

    def reaction(self, u, v):
        return self.a - (self.b + 1) * u + u * u * v, self.b * u - u * u * v
