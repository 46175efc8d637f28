"""The comparison with the CPU that a device must pass before its first use."""

import functools
import math
from dataclasses import replace

import numpy as np
import sympy

import rdnoise as rd

from ..reference import NumPyStepper
from .devices import Device
from .stepper import DeviceStepper

_TOLERANCES = {"float32": 1e-4, "float64": 1e-10}
_PROCESSES = (
    rd.Process(weights=None, memory=0),
    rd.Process(weights=(1.0,), memory=0),
    rd.Process(weights=(1.0,), memory=0, distribution="eight-point"),
    rd.Process(weights=(1.0,), memory=math.inf),
    rd.Process(weights=(0.36, 0.8, 0.48), memory=0.05, distribution="uniform"),
)
_DRAWS = (rd.Draw(0.3, run=1), rd.Draw(0.1, run=2))


@functools.cache
def failure(device: Device, dtype: str) -> str | None:
    """Why the device fails the trial in this precision, or None if it passes."""
    if dtype not in device.dtypes:
        return f"it has no {dtype}"
    for system in (*map(_system, _PROCESSES), replace(_system(_PROCESSES[0]), scheme="split")):
        try:
            found = _final_fields(DeviceStepper(system, _DRAWS, dtype, device), system)
        except Exception as error:  # a driver or its compiler can raise anything, and then another backend must serve
            one_line = " ".join(str(error).split())
            return f"its trial failed with {type(error).__name__}: {one_line[:400]}"
        difference = np.abs(found - _final_fields(NumPyStepper(system, _DRAWS, "float64"), system)).max()
        if not difference < _TOLERANCES[dtype]:  # so that NaN fails too
            return f"in a trial, its {dtype} fields differ from the CPU's by {difference:.2g}"
    return None


def _system(process: rd.Process) -> rd.System:
    """A small system whose kinetics call several elementary functions, under the noise `process`.

    The noise enters through a parameter, so that one compilation serves all its forms.
    """
    u, v, a = sympy.symbols("u v a", real=True)
    variables = tuple(rd.Variable(diffusion=diffusion, rest=0, excited=1) for diffusion in (1, 0.2))
    reaction = 10 * a * rd.exp(-(u**2)) - rd.tanh(v) / (1 + u**2), rd.log(2 + u**2) - v * rd.sqrt(2 + rd.sin(u))
    grid = rd.Grid(size=53, dx=0.5, dt=0.01)
    return rd.System(grid, (u, v), variables, reaction, ((a, 0.1),), rd.Forcing(process, parameter=a))


def _final_fields(stepper: rd.Stepper, system: rd.System) -> np.ndarray:
    """The fields of both runs after 13 steps from a fixed start, with one run moved through its noise on the way."""
    y, x = np.indices(system.grid.inside.shape)
    for index in range(len(_DRAWS)):
        stepper.write(index, 0.5 + 0.5 * np.sin([0.3 * x + index, 0.2 * y]))
    stepper.advance(6)
    stepper.move(1, 3, -5)
    stepper.advance(7)
    return np.array([stepper.read(index) for index in range(len(_DRAWS))])
