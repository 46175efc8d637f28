"""A batch of the paper's tracked runs on rdnoise 0.2.0, whose private modules these are. A step here is a frame."""

from dataclasses import replace

from rdnoise.runs.start import starting_spiral

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.timing import protocol_for
from rdnoise.runtime.progress import silent


def build(fields, noise, sigma, runs, **_):
    problem = Problem.of(Options("barkley", noise, backend="numba"))
    protocol = protocol_for(problem, starting_spiral(problem, silent), default_duration=100)
    draws = [rd.Draw(sigma, run) for run in range(runs)]
    return lambda frames: replace(protocol, frames=frames).run(draws), lambda: fields
