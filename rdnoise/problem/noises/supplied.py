"""This module checks a noise's own options, and the arrays that a noise supplies.

Signals and fields have these limits:

- A white signal may jump, so a coupling that depends on the state is evaluated before the step. That combination does
  not work with `--scheme split` or `--calculus stratonovich`.
- A field is fixed in space, so it does not work with `--follow` or `wave`.
- A later version of NumPy may change the numbers that `default_rng` gives, and the same command would then make a new
  study. The numbers of `RandomState(key)` never change.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...equations.noise.process import Process
from ...equations.noise.rng import Key
from ...interfaces.noise import Noise
from ...interfaces.plugin import calling
from ...runtime import checks
from ...runtime.arrays import Array
from ...runtime.errors import InputError, unknown_name


def own_options(noises: Sequence[Noise], given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return each noise's own options, with defaults. A given option applies to every noise that takes it."""
    known = [name for noise in noises for name in noise.own_options]
    given = {name.replace("-", "_"): value for name, value in given.items()}
    for name in given.keys() - known:
        if name.startswith("correlation_"):
            raise InputError(f"{name} is no noise's own option. Use --{name.replace('_', '-')}.")
        if not known:
            raise InputError(f"{noises[0].name} noise has no options of its own. Leave out --noise-option.")
        raise unknown_name("noise option", name, known)
    return [{name: _value(noise, name, given) for name in noise.own_options} for noise in noises]


def _value(noise: Noise, name: str, given: Mapping[str, Any]) -> Any:
    default = noise.own_options[name]
    value = given.get(name, default)
    if value is None:
        needed = (each for each, default in noise.own_options.items() if default is None and each not in given)
        flags = " ".join(f"--noise-option {each}={noise.examples.get(each, 'X')}" for each in needed)
        raise InputError(f"{noise.name} noise has no default for {name}. Give it, as in {flags}.")
    return checks.text(name, value) if isinstance(default, str) else checks.finite(name, value)


def guarded(process: Process, name: str) -> Process:
    """Wrap the process so that a fault in its arrays raises an error that names the noise called `name`."""
    if not isinstance(process, Process):
        raise TypeError(f"process must return an rd.Process, not {process!r}")
    return replace(
        process,
        signal=process.signal and functools.partial(_signal, process.signal, name),
        field=process.field and functools.partial(_field, process.field, name),
    )


def _signal(signal: Callable[[Key], Iterable[Array]], name: str, key: Key) -> Iterator[Array]:
    steps = 0
    with calling("noise", name):
        for block in signal(key):
            values = np.atleast_1d(block)
            if values.ndim > 1 or not len(values) or not _is_real(values):
                raise InputError(
                    f"the signal of {name} must yield rows of finite real numbers, and after {steps} steps it does "
                    "not. Correct it."
                )
            steps += len(values)
            yield values.astype(float)
    raise InputError(f"the signal of {name} ends after {steps} steps. Yield its arrays from a `while True` loop.")


def _field(field: Callable[[Key, Array, Array], Array], name: str, key: Key, x: Array, y: Array) -> Array:
    with calling("noise", name):
        values = np.asarray(field(key, x, y))
    if values.shape != x.shape or not _is_real(values):
        raise InputError(f"the field of {name} must be finite real numbers in the shape of x. Correct it.")
    return values.astype(float)


def _is_real(values: Array) -> bool:
    return values.dtype.kind in "biuf" and bool(np.isfinite(values).all())
