"""Heart cells on one core: Luo and Rudy's step beside Finitewave's, and a sheet's cost beside 0.2.0's."""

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


def started(noise, model=MODEL, dt=0.01, **grid):
    problem = Problem.of(Options(model, noise, size=SIZE, shape="square", dt=dt, backend="numba", **grid))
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


def at_equal_accuracy(release, cell):
    """0.2.0 has only Euler's scheme for a cell. Its grid here gives a plane wave no nearer to the finest grid's."""
    grids = {"scheme": "euler", "dx": 0.1, "dt": 0.02}, {"scheme": "split", "dx": 0.2, "dt": 0.04}
    finest = rd.Wave(cell, scheme="split", dx=0.05, dt=0.002).run().speed
    errors = [rd.Wave(cell, **each).run().speed / finest - 1 for each in grids]
    assert abs(errors[1]) <= abs(errors[0])
    (_, work), (ours, _) = (started(None, cell, **each) for each in grids)
    with on_one_core(), peer(release, "release", work, 0.0, model=cell) as advance:
        times = best_of_turns({"theirs": lambda steps: advance(steps)[0], "ours": lambda n: timed(ours.advance, n)})
    old, new = (time / each["dx"] ** 2 / each["dt"] for time, each in zip(times.values(), grids, strict=True))
    print(
        f"{Path(cell).stem}: a second of a sheet comes {old / new:.1f}× sooner than on 0.2.0, and one step "
        f"{times['theirs'] / times['ours']:.2f}×. Speeds are off by {errors[1]:.1%}, and {errors[0]:.1%} there."
    )
