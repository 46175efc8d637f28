"""A device must pass a comparison with the CPU before its first use, and another before it steps a new system."""

import functools
import math
from dataclasses import replace

import numpy as np
import sympy
from scipy.ndimage import distance_transform_edt

import rdnoise as rd

from ..agreement import agrees_with_numpy, noise_agrees_with_numpy, trial_part
from ..reference import NumPyStepper
from .devices import Device
from .printer import WIDEST_TILE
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
    """Return why the device fails the trial in this precision, or None if the device passes."""
    if device.obstacle:
        return device.obstacle
    if device.threads < WIDEST_TILE:
        return f"its groups have only {device.threads} threads"
    if dtype not in device.dtypes:
        return f"it has no {dtype}"
    for system in (*map(_system, _PROCESSES), replace(_system(_PROCESSES[0]), scheme="split")):
        try:
            found = _final_fields(DeviceStepper(system, _DRAWS, dtype, device), system, dtype)
        except Exception as error:  # a driver or its compiler can raise anything, and then another backend must serve
            return _as_a_reason(error)
        difference = np.abs(found - _final_fields(NumPyStepper(system, _DRAWS, "float64"), system, dtype)).max()
        if not difference < _TOLERANCES[dtype]:  # so that NaN fails too
            return f"in a trial, its {dtype} fields differ from the CPU's by {difference:.2g}"
    return None


def failure_on(system: rd.System, device: Device, dtype: str) -> str | None:
    """Return why the device fails a step with this system's own kinetics, medium and noises, or else None."""
    try:
        if passes(system, device, dtype):
            return None
    except rd.RdnoiseError:
        raise
    except Exception as error:  # this is not cached, since memory that another program holds may come free
        return _as_a_reason(error)
    return f"in a trial of this model, medium and noise, its {dtype} fields differ from the CPU's"


@functools.lru_cache(maxsize=64)
def passes(system: rd.System, device: Device, dtype: str) -> bool:
    system, quiet, noisy = trial_part(system), rd.Draw(0.0), rd.Draw(0.1)
    stepper = functools.partial(DeviceStepper, system, dtype=dtype, device=device)
    if not agrees_with_numpy(stepper([quiet]), system, quiet, dtype):
        return False
    return not system.sources or noise_agrees_with_numpy(stepper([quiet, noisy]), system, [quiet, noisy], dtype)


def _as_a_reason(error: Exception) -> str:
    return f"its trial failed with {type(error).__name__}: {' '.join(str(error).split())[:400]}"


def _system(process: rd.Process) -> rd.System:
    """Return a small system whose kinetics call several elementary functions, under the noise `process`.

    The noise enters through a parameter, so that one compilation serves all its forms.
    """
    u, v, a = sympy.symbols("u v a", real=True)
    variables = tuple(rd.Variable(diffusion=diffusion, rest=0, excited=1) for diffusion in (1, 0.2))
    reaction = 10 * a * rd.exp(-(u**2)) - rd.tanh(v) / (1 + u**2), rd.log(2 + u**2) - v * rd.sqrt(2 + rd.sin(u))
    grid = rd.Grid(size=53, dx=0.5, dt=0.01)
    return rd.System(grid, (u, v), variables, reaction, ((a, 0.1),), (rd.Forcing(process, parameter=a),))


def _final_fields(stepper: rd.Stepper, system: rd.System, dtype: str) -> np.ndarray:
    """Return the fields of both runs after 13 steps from a fixed start, with one run's medium moved on the way.

    The fields are read in each of the ways that a study uses.
    """
    y, x = np.indices(system.grid.inside.shape)
    for index in range(len(_DRAWS)):
        stepper.write(index, 0.5 + 0.5 * np.sin([0.3 * x + index, 0.2 * y]))
    stepper.advance(6)
    inside = system.grid.inside
    nearest = distance_transform_edt(~inside, return_distances=False, return_indices=True)
    stepper.shift_medium(1, 3, -5, np.ravel_multi_index(tuple(nearest), inside.shape))
    stepper.advance(7)
    runs = np.arange(len(_DRAWS))[::-1].copy()
    squares = stepper.read_squares(runs, np.array([[2, 9], [30, 0]]), 20)
    means = stepper.read_halved(runs, np.tile([-np.inf, np.inf], (2, 1)))
    # Means are in float32 whatever the precision, so they count only as far as that goes.
    parts = stepper.read(0), stepper.read(1), squares, means.astype(float) * _TOLERANCES[dtype] / _TOLERANCES["float32"]
    return np.concatenate([part.ravel() for part in parts])
