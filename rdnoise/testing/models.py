"""These checks require a model to be well defined, to keep a spiral, and to have a small enough time step."""

from dataclasses import replace

from ..analysis.fits import steady_speed
from ..interfaces.backend import Draw
from ..interfaces.fate import Fate
from ..interfaces.model import Model
from ..problem.options import Options
from ..problem.problem import Problem
from ..runs.noise_free import noise_free_run
from ..runs.protocol import Protocol
from ..runs.starts.starting_spiral import starting_spiral
from ..runs.timing import protocol_for
from ..runtime.progress import silent
from .require import require


def is_well_defined_with_every_preset(model: type[Model]) -> None:
    for preset in (None, *model.presets):
        Problem.of(Options(model, preset=preset))


def _noise_free(model: type[Model], follow: bool) -> Protocol:
    problem = Problem.of(Options(model, follow=follow))
    return protocol_for(problem, starting_spiral(problem, silent))


def keeps_a_spiral_that_can_be_followed(model: type[Model]) -> None:
    _, run = noise_free_run(model(), _noise_free(model, follow=False), silent, must_last=False)
    require(run.fate == Fate.KEPT, f"with no noise, the spiral {run.fate.words}. Use a larger grid.")


def turns_alike_with_half_the_time_step(model: type[Model]) -> None:
    coarse = _noise_free(model, follow=True)
    coarse = replace(coarse, frames=coarse.frames // 3)
    system = replace(coarse.system, grid=replace(coarse.system.grid, dt=coarse.system.grid.dt / 2))
    fine = replace(coarse, system=system, frame_steps=2 * coarse.frame_steps)
    whole, half = (steady_speed(coarse.time, each.run([Draw(0.0)])[0].tracks.angle[0]).value for each in (coarse, fine))
    require(abs(whole / half - 1) < 0.03, f"ω goes from {whole:.4g} to {half:.4g}. Use a smaller dt in the grid.")
