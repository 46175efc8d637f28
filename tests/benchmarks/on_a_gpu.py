"""Whole studies and their bare steps, on a GPU and on all of the same machine's cores."""

import tempfile
import time
from pathlib import Path

from timing import paper_protocol, stepper_of, timed

import rdnoise as rd
from rdnoise.runtime.machine import cores

LUO_RUDY = Path(__file__).parents[2] / "examples" / "luo_rudy.mmt"
ROTOR = {"parameters": {"g_si": 0, "g_K": 0.705}, "dx": 0.25, "dt": 0.02, "duration": 500}
STUDIES = {
    "the default study": ("barkley", "spatial:additive", {}),
    "temporal noise": ("barkley", "temporal:multiplicative", {}),
    "white noise in each cell": ("barkley", "spatiotemporal:additive", {}),
    "1,024 runs": ("barkley", "spatial:additive", {"runs": 256}),
    "a slab": (
        "barkley",
        "spatiotemporal:multiplicative",
        {"thickness": 4.8, "sigma": [0.85], "runs": 16, "duration": 30},
    ),
    "Luo–Rudy": (LUO_RUDY, "spatiotemporal:gates=h,j", ROTOR | {"sigma": [0.1], "runs": 32}),
}


def seconds_of_runs(model, noise, options, backend):
    """The seconds from a study's first run to its last, tracked and saved, and the study's result."""
    moments = []

    def progress(task, done, total):
        if task == "Runs":
            moments.append(time.perf_counter())

    with tempfile.TemporaryDirectory() as folder:
        result = rd.Study(model, noise, backend=backend, **options).run(f"{folder}/s.zarr", progress=progress)
    return moments[-1] - moments[0], result


def seconds_of_a_step(noise, backend, runs=128, steps=2000):
    """The seconds that a batch's step takes for each run. A read waits for the device."""
    stepper = stepper_of(paper_protocol(noise), backend, 0.05, runs)

    def advance():
        stepper.advance(steps)
        stepper.read(0)

    return min(timed(advance) for _ in range(3)) / steps / runs


def main(backends, studies=STUDIES):
    for backend in backends:
        print(f"{backend} has {rd.plugins().find('backend', backend).devices()}, and numba {cores()} cores.")
        for noise in ("temporal:multiplicative", "spatial:additive", "spatiotemporal:additive"):
            print(f"A step under {noise} takes {1e6 * seconds_of_a_step(noise, backend):.3f} µs a run.")
    for name in studies:
        model, noise, options = STUDIES[name]
        for backend in (*backends, "numba"):
            seconds_of_runs(model, noise, options | {"runs": 2}, backend)  # warms the caches
            seconds, result = seconds_of_runs(model, noise, options, backend)
            print(f"{name}, on {backend}: {seconds:.2f} s, and Ω = {result.levels[-1].omega:.6f} at the highest σ.")
