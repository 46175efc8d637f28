"""A problem's identity is what decides its results, as plain data that can be stored, hashed and compared.

Stores are named by a hash of these keys, so the keys of format 1 are written out here and must never change. An option
that is declared later is added by itself, and only where it differs from its default, so a new option renames no store.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..equations.grid import Grid
from ..equations.medium import Medium
from ..equations.noise.forcing import Forcing
from ..equations.noise.process import Process
from ..equations.noise.realisation import Realisation, field_of
from ..equations.noise.rng import run_key
from ..equations.printing import digest, text
from ..equations.symbolic import Expr
from ..equations.system import System
from ..interfaces.plugin import Plugin
from ..interfaces.start import Start
from ..loading.unpackaged import described, is_installed, source_digest
from ..runtime.arrays import Array
from ..runtime.digests import digest_of, twelve_digits
from ..runtime.errors import InputError
from ..runtime.jsonable import jsonable
from .declaration import Decides, changed
from .options import Options
from .physics import Physics
from .starts import SavedFields

Keys: TypeAlias = dict[str, Any]

FORMAT_1_OPTIONS = frozenset(
    {"model", "preset", "parameters", "size", "dx", "dt", "shape", "follow", "duration", "seed", "dtype"}
    | {"noise", "scaling", "calculus", "correlation_length", "correlation_time", "distribution"}
    | {"tracker", "estimator", "predictor"}
)
"""Format 1 accounts for these options, in its own keys or in the name of a sweep. None may be added."""

CORRECTED = "corrected"
"""This key lists the corrections that runs of an earlier release lacked, so that old and new runs never mix."""

_SAMPLE_RUNS = 16
_SAMPLE_STEPS = 2**14

_DERIVED_KEYS = ("start", "coupling", "amplitude", "weights", "frame_interval", "variables")
"""These keys follow from the others, so a message names them only when nothing else differs."""


@dataclass(frozen=True)
class Identity:
    """An identity lists what decides each stage of the work on a problem."""

    spiral: Keys
    """These keys decide the noise-free spiral."""

    runs: Keys
    """These further keys decide a run under noise, with σ, the run's index, and the timing that the spiral gives."""

    theory: list[Any]
    """These further values decide a prediction."""


def identity_of(
    options: Options, physics: Physics, start: Start, fields: Array, watchers: Sequence[type[Plugin]]
) -> Identity:
    """Return the identity of a problem that starts from these `fields`. `watchers` are its tracker and observables."""
    tracker = watchers[0].name
    keys = later_options(options, Decides.SPIRAL)
    if keys.pop("start", None):  # format 1 has that key for the fields, which also tell one file from another
        keys["made_by"] = start.name
    has_no_fields_yet = (start.needs_a_pulse or start.needs_a_spiral) and not isinstance(start, SavedFields)
    if has_no_fields_yet and (vars(start) or not is_installed(type(start))):
        keys["start_code"] = digest_of([source_digest(type(start)), described(vars(start))])
    if physics.model.heart_cell:
        keys["resting_state"] = [twelve_digits(variable.rest) for variable in physics.even.variables]
    spiral = _spiral_keys(physics.even, fields, digest if physics.model.heart_cell else text) | keys
    options = replace(options, observe=[each.name for each in watchers[1:]])
    later = later_options(options, Decides.RUNS) | _medium_keys(physics.system.medium) | _timed_keys(physics.system)
    if physics.system.grid.is_slab:
        later["layers"] = physics.system.grid.layers
    runs: Keys = {"correlation_time": 0.0, "seed": options.seed, "tracker": tracker, "dtype": options.dtype}
    theory: list[Any] = []
    if physics.system.sources:
        forcing, *others = physics.system.sources
        runs = _run_keys(options, physics, forcing, tracker)
        theory = _theory_keys(forcing)
        if further := [_further_keys(each) for each in others]:
            later["further_sources"] = further
        if any(each.process.supplied for each in physics.system.sources):
            later["noise_values"] = _supplied_keys(physics)
        if corrections := list(_corrections(physics.system)):
            later[CORRECTED] = corrections
        if options.distribution == "log-normal":
            later["distribution"] = options.distribution
    if code := {f"{each.kind} {each.name}": source_digest(each) for each in watchers if not is_installed(each)}:
        later["code"] = code
    if later:
        theory.append(later)
    return Identity(spiral, runs | later, theory)


def _corrections(system: System) -> Iterator[str]:
    if any(each.averaging(system.grid.dt) < 1 for each in system.sources):
        yield "the power of a parameter's noise"
    if any(each.of_channels for each in system.sources):
        yield "the mean of a gate under channel noise"


def later_options(options: Options, decides: Decides) -> Keys:
    """Return the options with this effect that came after format 1 and differ from their defaults."""
    names = (each.name for each in changed(options) if each.decides == decides)
    return {name: jsonable(getattr(options, name)) for name in names if name not in FORMAT_1_OPTIONS}


def _medium_keys(medium: Medium) -> Keys:
    """Describe a non-uniform medium by its content, so that the place of its files and its spelling do not matter."""
    if medium.even:
        return {}
    keys = {
        "tissue": _map_key(medium.conductivity),
        "fibres": _map_key(medium.fibres),
        "anisotropy": medium.anisotropy,
        "fibrosis": medium.fibrosis
        and {name: each for name, each in vars(medium.fibrosis).items() if each is not None},
        "parameters": {name: _map_key(values) for name, values in medium.parameters.items()},
    }
    return {"medium": keys}


def _timed_keys(system: System) -> Keys:
    """Describe the stimuli and the parameters that change, as they act and however they were spelt."""
    electrodes = dict(enumerate(system.medium.electrodes))
    stimuli = {
        str(number): {
            **{key: jsonable(value) for key, value in vars(each.pulses).items()},
            "variable": each.variable.name,
            "strength": text(each.strength),
            "where": None if each.electrode is None else _fingerprint(electrodes[each.electrode]),
        }
        for number, each in enumerate(system.stimuli, 1)
    }
    keys = {"stimulus": stimuli, "timed": {parameter.name: text(formula) for parameter, formula in system.timed}}
    return {name: value for name, value in keys.items() if value}


def _map_key(values: Array | None) -> str | None:
    if values is None:
        return None
    low, high = values.min(), values.max()
    return f"{low:.9g}" if low == high else f"{low:.9g} to {high:.9g} ({_fingerprint(values - low)})"


def _spiral_keys(system: System, start: Array, write: Callable[[Expr], str]) -> Keys:
    names = [symbol.name for symbol in system.state]
    keys = {
        "equations": dict(zip(names, map(write, system.reaction), strict=True)),
        "parameters": {symbol.name: twelve_digits(value) for symbol, value in system.parameters},
        "size": system.grid.size,
        "dx": system.grid.dx,
        "dt": system.grid.dt,
        "shape": system.grid.shape,
        "variables": {
            name: {key: twelve_digits(getattr(variable, key)) for key in ("diffusion", "level", "span")}
            for name, variable in zip(names, system.variables, strict=True)
        },
        "start": _fingerprint(start),
    }
    if system.grid.across:
        keys["rows"] = system.grid.rows
    if bounds := {name: each.bounds for name, each in zip(names, system.variables, strict=True) if each.bounds}:
        keys["bounds"] = jsonable(bounds)
    if system.blocks:
        keys["implicit_steps"] = "; ".join(" ".join(y.name for y in block.members) for block in system.blocks)
    if system.model_features:
        keys["features"] = sorted(feature.name for feature in system.model_features)
    return keys


def _run_keys(options: Options, physics: Physics, forcing: Forcing, tracker: str) -> Keys:
    process = forcing.process
    return {
        "noise": physics.noise,
        "scaling": options.scaling,
        "coupling": "; ".join(map(digest if forcing.of_channels else text, forcing.coupling)),
        "calculus": forcing.calculus if process.white else None,
        "distribution": process.distribution,
        "correlation_length": options.correlation_length,
        "correlation_time": _memory_key(process),
        "amplitude": twelve_digits(process.amplitude),
        "weights": None if process.weights is None else _fingerprint(np.array(process.weights)),
        "seed": options.seed,
        "tracker": tracker,
        "dtype": options.dtype,
    }


def _further_keys(forcing: Forcing) -> str:
    process = forcing.process
    weights = process.weights and _fingerprint(np.array(process.weights))
    coupling = [digest(each) for each in forcing.coupling]
    return digest_of([coupling, forcing.calculus, _memory_key(process), twelve_digits(process.amplitude), weights])


def _memory_key(process: Process) -> float | str:
    return "frozen" if process.frozen else twelve_digits(process.memory)


def _supplied_keys(physics: Physics) -> str:
    """Hash samples of the signals and fields that plugins supply, and the code of plugins that no package offers."""
    grid = physics.system.grid
    processes = [each.process for each in physics.system.sources if each.process.supplied]
    samples = [_sample(process, grid, run) for process in processes for run in range(_SAMPLE_RUNS)]
    if samples[0] != _sample(processes[0], grid, 0):
        raise InputError("this noise gives other values each time. Draw all its random numbers from the key.")
    code = [source_digest(each) for each in physics.noises.plugins if not is_installed(each)]
    return digest_of([samples, code, described(physics.noises.states)])


def _sample(process: Process, grid: Grid, run: int) -> list[str]:
    """Return sums of a process's values in one run, to so few digits that other processors should agree."""
    key = run_key(0, 1, run)
    signal = Realisation(process, grid, key).take(_SAMPLE_STEPS) if process.signal else np.zeros(1)
    field = field_of(process, grid, key).ravel() if process.field else np.zeros(1)
    return [f"{np.cos(np.arange(len(each)) ** 1.5) @ each:.5g}" for each in (signal, field)]


def _theory_keys(forcing: Forcing) -> list[Any]:
    process = forcing.process
    described = (
        f"Process(weights={process.weights!r}, memory={process.memory!r}, amplitude={process.amplitude!r}, "
        f"distribution={process.distribution!r})"
    )
    parameter = "None" if forcing.parameter is None else text(forcing.parameter)
    return [described, forcing.calculus, parameter, *map(digest if forcing.of_channels else text, forcing.coupling)]


def _fingerprint(values: Array) -> str:
    """Hash an array, rounded so that the last bits of a machine's arithmetic are unlikely to change the hash."""
    rounded = np.rint(values / (np.abs(values).max() or 1) * 1e5).astype("<i4")
    return hashlib.sha256(rounded.tobytes()).hexdigest()[:12]


def differences(stored: Keys, asked: Keys) -> list[str]:
    """Say in words how the keys of a store ("there") differ from the keys of a request ("here")."""
    there = dict(_flattened(stored))
    here = dict(_flattened(asked))
    paths = [path for path in here | there if here.get(path) != there.get(path)]
    paths = [path for path in paths if path[0] not in _DERIVED_KEYS] or paths
    return [
        f"{'.'.join(path)} is {there.get(path, 'absent')} there and {here.get(path, 'absent')} here" for path in paths
    ]


def _flattened(tree: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, (*path, key))
        elif value is not None:
            yield (*path, key), value
