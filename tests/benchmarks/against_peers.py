"""Microseconds per step on one core: rdnoise beside its peers, on the same work in one run."""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from timing import best_of_turns, paper_protocol, stepper_of, timed

SIGMA = 0.375
CHECK_STEPS = 100


@contextlib.contextmanager
def peer(python, module, protocol, sigma, **more):
    """A function that has a peer take steps, and gives the seconds that they took and the fields."""
    system = protocol.system
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.npz")
        parameters = {symbol.name: value for symbol, value in system.parameters}
        grid = {"inside": system.tissue().inside, "dx": system.grid.dx, "dt": system.grid.dt}
        np.savez(job, fields=protocol.spiral.fields.astype("float32"), sigma=sigma, **grid, **parameters, **more)
        command = [python, Path(__file__).parent / "peers" / "serve.py", module, job]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

            def advance(steps):
                print(steps, file=process.stdin, flush=True)
                return float(process.stdout.readline()), np.load(job.with_suffix(".npy"))

            yield advance


def check(name, theirs, ours, quiet, inside):
    """The same field with no noise; with noise, which each draws for itself, a disturbance of the same size."""
    if ours is quiet:
        assert np.abs(theirs - ours).max() < 1e-4, f"{name} computes another field"
    else:
        ratio = np.std((theirs - quiet)[0, inside]) / np.std((ours - quiet)[0, inside])
        assert abs(ratio - 1) < 0.1, f"{name}'s noise is {ratio:.2f} times as strong"


def own_variants(protocol, noise, shape, sigma):
    """Our other ways to do the same work. Each is charged for one run, and for the time that an Euler step covers."""

    def contender(other, runs=1):
        stepper = stepper_of(other, "numba", sigma, runs)
        share = protocol.system.grid.dt / other.system.grid.dt / runs
        return lambda steps: share * timed(stepper.advance, steps)

    if sigma:
        return {"eight-point": contender(paper_protocol(noise, shape=shape, distribution="eight-point"))}
    split = paper_protocol(noise, shape=shape, scheme="split")
    return {"ensemble": contender(protocol, protocol.backend.batch(protocol.system)), "split": contender(split)}


def compare(pythons, shape, sigma):
    """Seconds per step of each contender that can do this work. `pythons` has the one for each peer's module."""
    noise = "spatiotemporal:additive" if sigma else None
    protocol = paper_protocol(noise, shape=shape)
    steppers = {"rdnoise": stepper_of(protocol, "numba", sigma), "NumPy": stepper_of(protocol, "numpy", sigma)}
    quiet = stepper_of(protocol, "numba", 0.0) if sigma else None
    for stepper in filter(None, (*steppers.values(), quiet)):
        stepper.advance(CHECK_STEPS)
    ours = steppers["rdnoise"].read(0)
    contenders = {name: lambda steps, s=stepper: timed(s.advance, steps) for name, stepper in steppers.items()}
    contenders |= own_variants(protocol, noise, shape, sigma)
    with contextlib.ExitStack() as stack:
        for name, python in pythons.items():
            if python and (name != "pypde" or shape == "square"):
                advance = stack.enter_context(peer(python, name, protocol, sigma))
                theirs = advance(CHECK_STEPS)[1]
                check(name, theirs, ours, quiet.read(0) if quiet else ours, protocol.system.grid.inside)
                contenders[name] = lambda steps, advance=advance: advance(steps)[0]
        return best_of_turns(contenders)


@contextlib.contextmanager
def on_one_core():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})  # the peers inherit it
    yield
    os.sched_setaffinity(0, allowed)


@on_one_core()
def main(peers, release):
    """Prints the table, and returns its figures by (shape, whether there is noise)."""
    table = {}
    for shape in ("square", "disk"):
        for sigma in (0.0, SIGMA):
            row = compare({"release": release, "pystencils": peers, "pypde": peers}, shape, sigma)
            table[shape, bool(sigma)] = row
            cells = (f"{name} {1e6 * time:.1f} ({time / row['rdnoise']:.2f}×)" for name, time in row.items())
            print(f"{shape}, {'white noise' if sigma else 'no noise'}, µs a step:", "; ".join(cells))
    return table
