"""The options of `track` are declared here and nowhere else."""

# ruff: noqa: RUF009, because the calls in the dataclass below make fields and not shared defaults.

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...runtime import checks
from ...runtime.errors import InputError
from ..declaration import Decides, Kind, Panel, changed, check_declared, option
from ..kinds import NAME, NOISE, PARAMETERS, PLUGIN, one_of

if TYPE_CHECKING:
    from ...loading.unpackaged import Given
    from ...runtime.arrays import Array


COLOURS = ("red", "green", "blue")


def _check_channel(name: str, value: object) -> str:
    """Return a channel's number as text, or a colour's whole name."""
    text = str(value).strip().lower()
    for colour in COLOURS:
        if text in (colour, colour[0]):
            return colour
    if not (text.isascii() and text.isdigit() and len(text) < 7):
        raise InputError(f"{name} is a number from 0 on, or red, green or blue, unlike {value!r}.")
    return str(int(text))


def _check_scale(name: str, value: object) -> float:
    number = checks.positive(name, value)
    if not 1e-30 <= number <= 1e30:
        raise InputError(f"{name} = {number:g} is out of all scale. Use other units.")
    return number


def _check_point(name: str, point: Any) -> tuple[float, float]:
    try:
        x, y = point
    except (TypeError, ValueError):
        raise InputError(f"{name} is a point (x, y), unlike {point!r}.") from None
    return checks.finite(name, x), checks.finite(name, y)


def _parse_point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.strip("()").split(","))
    except ValueError:
        raise InputError(f"cannot read --near {text!r}. Write two numbers, as in --near 12.5,40.") from None
    return x, y


def check_columns(given: object, roles: Sequence[str]) -> dict[str, str]:
    """Return the name or number of the column for each role, from a mapping or from a text such as time=A,x=B."""
    if isinstance(given, Mapping):
        pairs = [(str(role), str(column)) for role, column in given.items()]
    else:
        pairs = [each.partition("=")[::2] for each in re.split(r",(?=\s*\w+\s*=)", str(given))]
    chosen = {role.strip().lower(): column.strip() for role, column in pairs}
    if len(chosen) < len(pairs) or not all(role in roles and column for role, column in chosen.items()):
        raise InputError(
            f"cannot read --columns {given!r}. Write ROLE=COLUMN for any of {', '.join(roles)}, once each."
        )
    return chosen


_COLUMNS = Kind("time=A,x=B,y=C", str, lambda name, given: check_columns(given, ("time", "x", "y")))
_SCALE = Kind("X", float, _check_scale)
_PERIOD = Kind("TIME", float, _check_scale)
_MOMENT = Kind("TIME", float, checks.not_negative)
_POINT = Kind("X,Y", str, _check_point, _parse_point)
_MASK = Kind("F", str, lambda name, mask: Path(mask) if isinstance(mask, str | PathLike) else mask)
_CHANNEL = Kind("N|COLOUR", str, _check_channel)
_LETTERS = Kind("LETTERS", str, checks.text)


def _of_the_recording(kind: Kind, help: str) -> Any:
    return option(None, kind, help, Panel.RECORDING, Decides.NOTHING)


_of_the_model = partial(option, panel=Panel.THEORY, decides=Decides.NOTHING)


@dataclass(frozen=True, kw_only=True)
class TrackOptions:
    """These options say how to read a recording. `skip`, `period` and `near` are in the units of `dt` and `dx`."""

    dt: float | None = _of_the_recording(_SCALE, "The time of one frame or step.")
    dx: float | None = _of_the_recording(_SCALE, "The width of one pixel or cell.")
    units: str | None = _of_the_recording(
        one_of(("file",)), "Measure by the movie's own clock and scale, where frames and pixels are the default."
    )
    skip: float | None = _of_the_recording(_MOMENT, "Measure from this time on. By default, once it has settled.")
    period: float | None = _of_the_recording(_PERIOD, "A rough time of one turn, if the wrong rhythm is picked.")
    near: Sequence[float] | None = _of_the_recording(
        _POINT, "Measure the spiral nearest to this point, not the longest. In a picture, y counts down."
    )
    mask: "Path | Array | None" = _of_the_recording(
        _MASK, "An image or array that is 0 or clear outside a movie's tissue."
    )
    columns: Any = _of_the_recording(_COLUMNS, "Which column of a tip file is which, by its name or its number from 1.")
    axes: str | None = _of_the_recording(_LETTERS, "The order of a movie's axes, such as tyx, yxt or tvyx.")
    array: str | None = _of_the_recording(NAME, "The movie's name in a file that holds several arrays.")
    channel: int | str | None = _of_the_recording(
        _CHANNEL, "The channel that carries the wave, counted from 0, or red, green or blue. By default it is found."
    )
    tracker: "Given" = option(
        "auto",
        PLUGIN,
        "What follows the tip in a movie. auto picks the steadiest that agrees with the local period.",
        Panel.RUNNING,
        Decides.NOTHING,
    )
    estimator: "Given" = option(
        "auto", PLUGIN, "What turns the track into a speed. auto picks second-half.", Panel.RUNNING, Decides.NOTHING
    )
    model: Any = _of_the_model(
        None, Kind("MODEL", str), "Also find ω0, by this model's theory. --dt and --dx must be in the model's units."
    )
    preset: str | None = _of_the_model(None, NAME, "A named set of the model's parameters.")
    parameters: Mapping[str, Any] = _of_the_model(
        {}, PARAMETERS, "Set one of the model's parameters. Repeatable.", spellings=("--parameter", "-p")
    )
    noise: Any = _of_the_model(None, NOISE, "The kind of noise, if it is known. Then σ is found too.")

    def __post_init__(self) -> None:
        check_declared(self)
        if self.model is None and (given := [each for each in changed(self) if each.panel == Panel.THEORY]):
            raise InputError(f"{given[0].flags[0]} describes a model of the recorded medium. Name that with --model.")

    @property
    def near_point(self) -> complex | None:
        """This is the point `near` as x + iy."""
        return None if self.near is None else complex(*self.near)
