"""A backend whose steps cost nothing, and the seconds that the default study's runs then take. 0.2.0 runs it too."""

import sys
import tempfile
import time

import numpy as np

import rdnoise as rd


class Replayed(rd.Stepper):
    """Every run shows the frames of one run with no noise, which are made once."""

    def __init__(self, system, dtype):
        self.system, self.dtype, self.step = system, dtype, 0

    def advance(self, steps):
        self.step += steps

    def read(self, index, window=np.s_[:, :]):
        if self.step not in FreeSteps.frames:
            FreeSteps.real.advance(self.step - max(FreeSteps.frames))
            FreeSteps.frames[self.step] = FreeSteps.real.read(0).copy()
        return FreeSteps.frames[self.step][:, *window]

    def write(self, index, fields):
        if not FreeSteps.frames:
            FreeSteps.real = rd.plugins().find("backend", "numba")().stepper(self.system, [rd.Draw(0.0)], self.dtype)
            FreeSteps.real.write(0, fields)
            FreeSteps.frames[0] = FreeSteps.real.read(0).copy()

    def move(self, index, x, y):
        raise NotImplementedError


class FreeSteps(rd.Backend):
    """An infinitely fast device."""

    name = "free-steps"
    accelerated = True
    real, frames = None, {}

    def stepper(self, system, draws, dtype):
        return Replayed(system, dtype)

    def batch(self, system):
        return 128


@rd.hookimpl
def rdnoise_backends():
    return [FreeSteps]


def seconds(runs, workers):
    moments = []
    with tempfile.TemporaryDirectory() as folder:
        rd.Study("barkley", "spatial:additive", backend="free-steps", runs=runs).run(
            f"{folder}/s.zarr",
            workers=workers,
            progress=lambda task, done, total: task == "Runs" and moments.append(time.perf_counter()),
        )
    return moments[-1] - moments[0]


if __name__ == "__main__":
    seconds(2, 1)
    print(min(seconds(32, int(sys.argv[1])) for _ in range(3)))
