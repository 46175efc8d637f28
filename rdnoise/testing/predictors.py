"""These checks test a predictor on a spiral whose response to noise is known exactly."""

from typing import Any

from ..equations.grid import Grid
from ..equations.noise.forcing import Forcing
from ..equations.noise.process import Process
from ..equations.variable import Variable
from ..interfaces.model import Model
from ..interfaces.predictor import Predictor
from ..problem.options import Options
from ..problem.problem import Problem
from ..runs.starts.starting_spiral import starting_spiral
from ..runtime.progress import silent
from .require import require


class _Oscillator(Model):
    """This model is dA = (A + ∆A − (1 + i)|A|²A) dt. Itô noise iσA dW multiplies its ω by 1 + σ²/2."""

    grid = Grid(size=72, dx=0.6, dt=0.01)

    def variables(self) -> dict[str, Variable]:
        return {name: Variable(diffusion=1, rest=-1, excited=1) for name in "uv"}

    def reaction(self, u: Any, v: Any) -> tuple[Any, Any]:
        return u - (u**2 + v**2) * (u - v), v - (u**2 + v**2) * (v + u)


def gives_the_exact_slope_under_noise_of_the_phase(predictor: type[Predictor]) -> None:
    problem = Problem.of(Options(_Oscillator))
    spiral = starting_spiral(problem, silent)
    u, v = problem.system.state
    system = problem.system.under([Forcing(Process(weights=None, memory=0), (-v, u))])
    if predictor().obstacle(system):
        return
    prediction = predictor().predict(system, spiral, problem.backend)
    estimates = prediction.estimates
    require(prediction.stable and "slope" in estimates, f"it gives no slope of a stable spiral: {prediction}")
    omega0, slope, measured = estimates["omega0"].value, estimates["slope"].value, spiral.omega
    require(abs(omega0 / measured - 1) < 0.03, f"omega0 is {omega0:.4g}, but the spiral turns at {measured:.4g}.")
    require(abs(2 * slope / omega0 - 1) < 0.05, f"the slope is {slope:.4g}, not {omega0 / 2:.4g}.")
