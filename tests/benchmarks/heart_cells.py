"""Nanoseconds for one cell's step of Luo and Rudy's model on one core, beside Finitewave's."""

import contextlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from against_peers import on_one_core, peer
from timing import best_of_turns, timed

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.runs.steppers import make_stepper

MODEL = Path(__file__).parents[2] / "examples" / "luo_rudy.mmt"
SIZE = 128
CHECK_STEPS = 1000


def started(noise):
    problem = Problem.of(Options(MODEL, noise, size=SIZE, shape="square", dt=0.01, backend="numba"))
    start = np.array([np.full((SIZE, SIZE), variable.rest) for variable in problem.system.variables])
    start[0, :, :10] = 20
    stepper = make_stepper(problem.backend, problem.system, [rd.Draw(0.01)], "float32")
    stepper.write(0, start)
    return stepper, SimpleNamespace(system=problem.system, spiral=SimpleNamespace(fields=start))


def main(python):
    (quiet, work), (noisy, _) = started(None), started("spatiotemporal:gates=all")
    contenders = {"rdnoise": lambda n: timed(quiet.advance, n), "with channel noise": lambda n: timed(noisy.advance, n)}
    with on_one_core(), contextlib.ExitStack() as stack:
        if python:
            advance = stack.enter_context(peer(python, "finitewave", work, 0.0, name="LuoRudy91"))
            quiet.advance(CHECK_STEPS)
            theirs, ours = ((fields[0] > -40).sum() / SIZE for fields in (advance(CHECK_STEPS)[1], quiet.read(0)))
            assert abs(theirs - ours) <= 2, f"Finitewave's front is at cell {theirs}, and ours at {ours}"
            contenders["Finitewave"] = lambda steps: advance(steps)[0]
        times = best_of_turns(contenders)
    for name, time in times.items():
        print(f"Luo–Rudy, {name}: {1e9 * time / SIZE**2:.1f} ns for a cell's step ({time / times['rdnoise']:.2f}×)")
