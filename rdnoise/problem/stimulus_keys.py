"""This module reads and writes a stimulus as a user gives it: KEY=VALUE,KEY=VALUE, or a mapping in Python."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..runtime import checks
from ..runtime.errors import InputError, unknown_name
from .declaration import Kind
from .kinds import FIBRES, MAP, is_file_name
from .limits import MAX_STEPS, MAX_STIMULI

NUMERIC_KEYS = ("at", "lasting", "strength", "every", "count")

_EXAMPLE = "where=x<-10,at=5,lasting=0.2,strength=20*(1-u),every=4"


@dataclass(frozen=True)
class GivenStimulus:
    """This class holds the keys of one `--stimulus`. None leaves a key to rdnoise."""

    where: Any = None
    at: float = 0.0
    lasting: float | None = None
    strength: float | str | None = None
    every: float | None = None
    count: int | None = None
    variable: str | None = None

    factor: float = 1.0
    """The strength is multiplied by this, whether it was given or found."""

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) is not None:
                object.__setattr__(self, each.name, _checked(each.name, value))

    @property
    def has_a_mask(self) -> bool:
        """This is true if `where` is a file or an array, and not a condition."""
        is_a_name = is_file_name(self.where) and not re.search("[<>]", self.where)
        return is_a_name or not isinstance(self.where, str | None)

    def __str__(self) -> str:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        given = (each.name for each in fields(self) if each.name == "at" or values[each.name] != each.default)
        return ",".join(f"{key}={getattr(values[key], 'source', values[key])}" for key in given)


def _checked(key: str, value: Any) -> Any:
    name = f"a stimulus's {key}"
    if key == "where":
        return MAP.check(name, value)
    if key == "variable":
        return checks.text(name, value)
    if isinstance(value, str):
        value = FIBRES.check(name, value.replace("−", "-"))  # a number, or else the text
    if key == "strength" and isinstance(value, str):
        return value
    if key == "count":
        return checks.whole(
            name, int(value) if isinstance(value, float) and value.is_integer() else value, 1, MAX_STEPS
        )
    return {"at": checks.not_negative, "lasting": checks.positive, "every": checks.positive}.get(key, checks.finite)(
        name, value
    )


def _keys_in(text: str) -> dict[str, str]:
    """Split the text before each KEY=. A formula has no such sign, and its own commas stay."""
    start, *parts = re.split(r"(?:^|[,;\s])\s*([A-Za-z_][\w-]*)\s*=", text.strip().rstrip(",;"))
    keys, values = [key.lower() for key in parts[::2]], [value.strip(" ,;'\"") for value in parts[1::2]]
    if start.strip() or not keys or not all(values):
        raise InputError(f"cannot read the stimulus {text!r}. Write keys and values, as in '{_EXAMPLE}'.")
    if len(set(keys)) < len(keys):
        raise InputError(f"the stimulus {text!r} has a key twice. For a second stimulus, repeat --stimulus.")
    return dict(zip(keys, values, strict=True))


def _stimulus_of(given: Any) -> GivenStimulus:
    if isinstance(given, GivenStimulus):
        return given
    keys = _keys_in(given) if isinstance(given, str) else given
    if not isinstance(keys, Mapping):
        raise InputError(f"a stimulus is a text such as '{_EXAMPLE}', or a mapping of those keys, not {given!r}.")
    known = [each.name for each in fields(GivenStimulus)]
    if unknown := [key for key in keys if key not in known]:
        raise unknown_name("key of a stimulus", str(unknown[0]), known)
    return GivenStimulus(**keys)


def _check_stimuli(name: str, given: Any) -> tuple[GivenStimulus, ...] | None:
    several = given if isinstance(given, list | tuple) else [given]
    if len(several) > MAX_STIMULI:
        raise InputError(f"there may be {MAX_STIMULI} stimuli, not {len(several)}. Give a train with every and count.")
    return tuple(map(_stimulus_of, several)) or None


STIMULI = Kind("KEY=VALUE,…", list[str], _check_stimuli)
