"""The kinds of value that only one or two options have."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from ..runtime import checks
from ..runtime.digests import twelve_digits
from ..runtime.errors import InputError
from .declaration import Kind
from .limits import MAX_LEVELS


def _check_parameters(name: str, values: object) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must give numbers by name, not {values!r}.")
    return {key: checks.finite(f"the parameter {key}", value) for key, value in values.items()}


def _parse_parameters(assignments: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"cannot read -p {assignment!r}. Write a name and a number, as in -p a=0.7.") from None
        if name in values and values[name] != value:
            raise InputError(f"-p gives {name} two values. Keep one.")
        values[name] = value
    return values


def _parse_noise(given: list[str]) -> str:
    if len(given) > 1:
        raise InputError("--noise is given twice, and a run can have only one source of noise. Keep one.")
    return given[0]


def _parse_sigma(given: list[float]) -> float:
    if len(given) > 1:
        raise InputError("--sigma is given twice, and one run has one strength. Keep one, or use `rdnoise study`.")
    return given[0]


def _check_device(name: str, device: object) -> str:
    return str(device) if isinstance(device, int) else checks.text(name, device)


def _check_sigma(name: str, sigma: object) -> float:
    value = checks.not_negative("σ", sigma)
    if value and not 1e-30 <= value <= 1e30:
        raise InputError(f"σ = {value:g} is out of range. Use 0, or a value from 1e-30 to 1e30.")
    return twelve_digits(value)


def _check_sigmas(name: str, given: Any) -> tuple[float, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Real)
    sigmas = {_check_sigma(name, sigma) for sigma in (given if is_list else [given])}
    if len(sigmas) > MAX_LEVELS:
        raise InputError(f"a study may have {MAX_LEVELS} levels, not {len(sigmas)}. Give fewer.")
    return tuple(sorted(sigmas))


def _check_sigma_max(name: str, value: object) -> float | str:
    if value == "auto":
        return "auto"
    return _check_sigma(name, checks.positive("sigma-max, unless it is 'auto',", value))


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _check_share(name: str, value: object) -> float:
    text = str(value).strip()
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 0 < share < 1:
        raise InputError(f"a {name} lies between 0 and 100%, unlike {value!r}. Write it as 2% or 0.02.")
    return share


NOISE = Kind("STRUCTURE:COUPLING", list[str], checks.text, _parse_noise)
PARAMETERS = Kind("NAME=VALUE", list[str], _check_parameters, _parse_parameters)
DEVICE = Kind("N", str, _check_device)
SIGMA = Kind("X", list[float], _check_sigma, _parse_sigma)
SIGMAS = Kind("X", list[float], _check_sigmas)
SIGMA_MAX = Kind("X|auto", str, _check_sigma_max, _number_or_text)
SHARE = Kind("X%", str, _check_share)

# `Grid` checks these, since it must also check a model's own.
CELLS = Kind("N", int)
STEP = Kind("X", float)
SHAPE = Kind("disk|square", str)
