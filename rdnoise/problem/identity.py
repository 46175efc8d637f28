"""What decides a run, as plain data that can be stored, hashed and compared."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..equations.printing import text
from ..equations.rng import twelve_digits
from ..runs.protocol import Protocol
from ..runtime.arrays import Array
from ..runtime.files import slug
from .problem import Problem

Identity = dict[str, Any]

# These follow from the others, so they are named only when nothing else differs.
_DERIVED = ("start", "coupling", "amplitude", "weights", "frame_interval", "variables")


def medium_identity(problem: Problem) -> Identity:
    """All that decides the noise-free spiral."""
    system = problem.system
    names = [symbol.name for symbol in system.state]
    return {
        "equations": dict(zip(names, map(text, system.reaction), strict=True)),
        "parameters": {symbol.name: twelve_digits(value) for symbol, value in system.parameters},
        "size": system.grid.size,
        "dx": system.grid.dx,
        "dt": system.grid.dt,
        "shape": system.grid.shape,
        "variables": {
            name: {key: twelve_digits(getattr(variable, key)) for key in ("diffusion", "level", "span")}
            for name, variable in zip(names, system.variables, strict=True)
        },
        "start": _fingerprint(problem.start),
    }


def run_identity(problem: Problem, protocol: Protocol) -> Identity:
    """All that decides a run but σ and its index."""
    options, forcing = problem.experiment, problem.system.forcing
    assert forcing is not None
    process = forcing.process
    return {
        **medium_identity(problem),
        "noise": problem.noise,
        "scaling": options.scaling,
        "coupling": "; ".join(map(text, forcing.coupling)),
        "calculus": forcing.calculus if process.white else None,
        "distribution": process.distribution,
        "correlation_length": options.correlation_length,
        "correlation_time": "frozen" if process.frozen else twelve_digits(process.memory),
        "amplitude": twelve_digits(process.amplitude),
        "weights": process.weights and _fingerprint(np.array(process.weights)),
        "follow": protocol.follow and f"on, with {protocol.system.grid.size} cells",
        "seed": options.seed,
        "duration": twelve_digits(protocol.time[-1]),
        "frame_interval": twelve_digits(protocol.interval),
        "tracker": problem.tracker.name,
        "dtype": options.dtype,
    }


def store_name(problem: Problem, digest: str) -> str:
    """The model, the noise and a short hash: the same for the same study, and for no other."""
    return f"{slug(f'{problem.model_name[:40]} {problem.noise}')}-{digest}.zarr"


def digest_of(identity: object) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:8]


def noise_identity(problem: Problem) -> list[str]:
    """All that a theory may ask of the noise."""
    forcing = problem.system.forcing
    if forcing is None:
        return []
    process = forcing.process
    described = (
        f"Process(weights={process.weights!r}, memory={process.memory!r}, amplitude={process.amplitude!r}, "
        f"distribution={process.distribution!r})"
    )
    return [described, forcing.calculus, str(forcing.parameter), *map(text, forcing.coupling)]


def differences(stored: Identity, asked: Identity) -> list[str]:
    """How two identities differ, in words."""
    there, here = dict(_flat(stored)), dict(_flat(asked))
    keys = [key for key in here | there if here.get(key) != there.get(key)]
    keys = [key for key in keys if key[0] not in _DERIVED] or keys
    return [f"{'.'.join(key)} is {there.get(key, 'absent')} there and {here.get(key, 'absent')} here" for key in keys]


def _flat(tree: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flat(value, (*path, key))
        elif value is not None:
            yield (*path, key), value


def _fingerprint(values: Array) -> str:
    """A digest that the last bits of a machine's arithmetic are unlikely to change."""
    rounded = np.rint(values / (np.abs(values).max() or 1) * 1e5).astype("<i4")
    return hashlib.sha256(rounded.tobytes()).hexdigest()[:12]
