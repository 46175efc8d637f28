"""This module defines the kinds of value that options take, and how each kind is parsed and checked."""

import contextlib
import math
import os
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from ..runtime import checks
from ..runtime.digests import twelve_digits
from ..runtime.errors import InputError
from .declaration import Kind
from .limits import MAX_LEVELS, MAX_PROBES, MAX_SCARS

NOISE_JOINT = " + "


def whole(least: int, most: int) -> Kind:
    """Return the kind of a whole number within these bounds."""
    return Kind("N", int, lambda name, value: checks.whole(name, value, least, most))


def one_of(names: Sequence[str]) -> Kind:
    """Return the kind of a choice among these names."""
    return Kind("|".join(names), str, lambda name, value: checks.one_of(name, value, names))


def is_file_name(value: object) -> bool:
    """Return whether a parameter's value names a file. A product such as 0.5*ikr.g_Kr only ends as a name does."""
    return isinstance(value, str) and "*" not in value and bool(re.search(r"\.[A-Za-z]{2}\w*$", value))


def varies_in_space(value: object) -> bool:
    """Return whether a parameter's value is a map, or a formula in x, y or z."""
    if isinstance(value, str) and not is_file_name(value):
        return bool(re.search(r"(?<![\w.])[xyz](?![\w.])", value))
    return not isinstance(value, float)


def varies_in_time(value: object) -> bool:
    """Return whether a parameter's value is a formula in t."""
    return isinstance(value, str) and not is_file_name(value) and bool(re.search(r"(?<![\w.])t(?![\w.])", value))


def _check_map(name: str, value: Any) -> Any:
    """Return a file's name as text, or an array as a `Map`."""
    if isinstance(value, str) and value == "<array>":
        raise InputError(f"<array> stands for an array that was given in Python. Pass that array as {name} again.")
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    from .map_files import IN_MEMORY, Map  # this loads NumPy, which `--help` does not need

    if isinstance(value, Map):
        return value
    if not hasattr(value, "__array__"):
        raise InputError(f"{name} must be a file's name or an array, not {reprlib.repr(value)}.")
    return Map.checked(IN_MEMORY, value)


def _check_number_or_map(name: str, value: Any) -> Any:
    value = _number_or_text(value) if isinstance(value, str) else value
    is_map = isinstance(value, str | os.PathLike) or getattr(value, "ndim", 0) > 0 or hasattr(value, "source")
    return _check_map(name, value) if is_map else checks.finite(name, value)


def _check_parameters(name: str, values: object) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"{name} must give numbers by name, not {values!r}.")
    checked: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):  # TOML reads component.name as a table
            checked |= _check_parameters(name, {f"{key}.{part}": each for part, each in value.items()})
        else:
            checked[key] = _check_number_or_map(f"the parameter {key}", value)
    return checked


def _assignments(assignments: list[str], flag: str = "-p", example: str = "a=0.7") -> dict[str, float | str]:
    values: dict[str, float | str] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        if not text:
            raise InputError(f"cannot read {flag} {assignment!r}. Write a name and a number, as in {flag} {example}.")
        value = _number_or_text(text)
        if name in values and values[name] != value:
            raise InputError(f"{flag} gives {name} two values. Keep one.")
        values[name] = value
    return values


def _numbers(name: str, given: Any, form: str) -> tuple[float, ...]:
    """Return the numbers in a text such as 1,2,3 or in a list, as many as `form` names."""
    parts = given
    if isinstance(given, str):
        parts = [_number_or_text(part) for part in re.split(r"\s*[,;\s]\s*", given.replace("−", "-").strip("()[] "))]
    parts = list(parts) if isinstance(parts, Iterable) else []
    if len(parts) != len(form.split(",")) or not all(isinstance(part, Real) for part in parts):
        raise InputError(f"cannot read the {name} {given!r}. Write {form}, with a point for decimals.")
    return tuple(checks.finite(f"each number of the {name}", part) + 0.0 for part in parts)


def _several(given: Any) -> list[Any]:
    """Return a list of places, which may be given as one text or one list of numbers."""
    several = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [several] if several and isinstance(several[0], Real) else several


def _check_probes(name: str, given: Any) -> tuple[tuple[float, ...], ...] | None:
    if len(several := _several(given)) > MAX_PROBES:
        raise InputError(f"there may be {MAX_PROBES} probes, not {len(several)}. --observe activation maps all cells.")
    return tuple(dict.fromkeys(_probe(name, each) for each in several)) or None


def _probe(name: str, given: Any) -> tuple[float, ...]:
    with contextlib.suppress(InputError):
        return _numbers(name, given, "X,Y,Z")
    return _numbers(name, given, "X,Y")


def _check_scars(name: str, given: Any) -> tuple[tuple[float, ...], ...] | None:
    if len(several := _several(given)) > MAX_SCARS:
        raise InputError(f"there may be {MAX_SCARS} scars, not {len(several)}. Draw them in a file for --tissue.")
    scars = tuple(_numbers(name, each, "X,Y,R") for each in several)
    for *_, radius in scars:
        checks.positive("a scar's radius", radius)
    return scars or None


def _check_anisotropy(name: str, value: object) -> float:
    ratio = checks.finite(name, value)
    if not 1 <= ratio <= 100:
        raise InputError(
            f"{name} is how many times slower diffusion is across the fibres. Use 1 to 100, not {ratio:g}."
        )
    return ratio


def noise_sources(noise: Any) -> list[tuple[Any, str]]:
    """Return the structure and the coupling of each source. A structure is a name, a file, a class or an instance."""
    if not isinstance(noise, str):
        return [source for each in noise for source in (noise_sources(each) if isinstance(each, str) else [each])]
    texts = [""]
    for piece in noise.split("+"):
        # A source ends only after its colon, and a formula's own plus sign is not followed by another colon.
        if ":" in texts[-1] and re.match(r"\s*[\w-]+\s*:|.*\.py\s*:| /", piece):
            texts.append(piece)
        else:
            texts[-1] += f"+{piece}" if texts[-1] else piece
    parts = (re.fullmatch(r"(.*\.py(?=\s*:|$)|[^:]*)\s*:?(.*)", each, re.DOTALL) for each in texts)
    return [(each[1].strip(), each[2].strip()) for each in parts if each]


def _check_noise(name: str, given: Any) -> str | tuple[Any, ...]:
    """Return the noise as text, or as a tuple in which a class or an instance is paired with its coupling."""
    several = given if isinstance(given, list | tuple) and given and not _is_a_pair(given) else [given]
    sources: list[Any] = []
    for each in several:
        structure, coupling = each if _is_a_pair(each) else (each, None)
        structure = checks.plugin(name, structure)
        if isinstance(structure, str):
            sources.append(f"{structure}:{coupling}" if coupling else structure)
        else:
            sources.append((structure, coupling or "additive"))
    return NOISE_JOINT.join(sources) if all(isinstance(each, str) for each in sources) else tuple(sources)


def _is_a_pair(given: Any) -> bool:
    """Return whether `given` is a structure with its coupling, and not two sources."""
    is_two = isinstance(given, tuple) and len(given) == 2 and isinstance(given[1], str) and ":" not in given[1]
    return is_two and not (isinstance(given[0], str) and ":" in given[0])


def _check_plugins(name: str, given: object) -> tuple[Any, ...]:
    several = [checks.plugin(name, each) for each in (given if isinstance(given, list | tuple | set) else [given])]
    names = {part.strip() for each in several if isinstance(each, str) for part in each.split(",")}
    return (*sorted(names), *(each for each in several if not isinstance(each, str)))


def _check_noise_options(name: str, given: Any) -> dict[str, Any]:
    if isinstance(given, str | list | tuple):
        texts = [checks.text(name, each) for each in ([given] if isinstance(given, str) else given)]
        given = _assignments(texts, "--noise-option", "frequency=1.3")
    if not isinstance(given, Mapping):
        raise InputError(f"{name} must give values by name, not {given!r}.")
    return {
        checks.text(name, key): value if isinstance(value, str) else checks.finite(key, value)
        for key, value in given.items()
    }


def _check_start(name: str, given: object) -> Any:
    start = checks.plugin(name, given)
    known = "auto", "own", "cross", "s1s2", "cycle", "rest", "pair"
    return start.lower() if isinstance(start, str) and start.lower() in known else start


def _parse_sigma(given: list[float]) -> float:
    if len(given) > 1:
        raise InputError("--sigma is given twice, and one run has one strength. Keep one, or use `rdnoise study`.")
    return given[0]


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


def _share(value: object) -> float:
    text = str(value).strip()
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return math.nan


def _check_share(name: str, value: object) -> float:
    if not 0 < _share(value) < 1:
        raise InputError(f"a {name} lies between 0 and 100%, unlike {value!r}. Write it as 2% or 0.02.")
    return _share(value)


def _check_fibrosis(name: str, value: object) -> float:
    if not 0 <= _share(value) < 1:
        raise InputError(f"{name} is a share of the tissue, unlike {value!r}. Write it as 10% or 0.1.")
    return twelve_digits(abs(_share(value)))


NAME = Kind("NAME", str, checks.text)
PLUGIN = Kind("NAME", str, checks.plugin)
POSITIVE = Kind("X", float, checks.positive)
SWITCH = Kind("", bool, checks.true_or_false)
NOISE = Kind("STRUCTURE:COUPLING", list[str], _check_noise)
PLUGINS = Kind("NAME", list[str], _check_plugins)
START = Kind("NAME|FILE", str, _check_start)
PARAMETERS = Kind("NAME=VALUE", list[str], _check_parameters, _assignments)
NOISE_OPTIONS = Kind("NAME=VALUE", list[str], _check_noise_options)
DEVICE = Kind("N", str, lambda name, device: str(device) if isinstance(device, int) else checks.text(name, device))
SIGMA = Kind("X", list[float], _check_sigma, _parse_sigma, takes_a_number=True)
SIGMAS = Kind("X", list[float], _check_sigmas, takes_a_number=True)
SIGMA_MAX = Kind("X|auto", str, _check_sigma_max, _number_or_text, takes_a_number=True)
SHARE = Kind("X%", str, _check_share, takes_a_number=True)
SCARS = Kind("X,Y,R", list[str], _check_scars)
PLACE = Kind("X,Y", str, lambda name, given: _numbers("place", given, "X,Y"))
PROBES = Kind("X,Y[,Z]", list[str], _check_probes)
ELECTRODE = Kind("X,Y,Z", str, lambda name, given: _numbers(name, given, "X,Y,Z"))
MAP = Kind("FILE", str, _check_map)
FIBRES = Kind("DEGREES|FORMULA|FILE", str, _check_number_or_map, takes_a_number=True)
ANISOTROPY = Kind("RATIO", float, _check_anisotropy)
FIBROSIS = Kind("SHARE", str, _check_fibrosis, takes_a_number=True)

# `Grid` checks values of these kinds, since it must also check a model's own grid.
CELLS = Kind("N", int)
STEP = Kind("X", float)
SHAPE = Kind("disk|square", str)
