"""Barkley's model, or a heart cell's file, on rdnoise 0.2.0, whose private modules these are."""

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.steppers import make_stepper


def build(fields, inside, sigma, dx, dt, model="barkley", **_):
    noise = "spatiotemporal:additive" if sigma else None
    shape = "square" if inside.all() else "disk"
    problem = Problem.of(Options(model, noise, shape=shape, size=len(inside), dx=dx, dt=dt, backend="numba"))
    stepper = make_stepper(problem.backend, problem.system, [rd.Draw(sigma)], "float32")
    stepper.write(0, fields)
    return stepper.advance, lambda: stepper.read(0)
