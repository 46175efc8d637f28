"""Speeds at several strengths of noise, from a table, from columns or from a study."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.result import Result
from ...runtime.arrays import Array
from ...runtime.errors import InputError
from .headers import Header, parse_header, rate, time_unit, times_in
from .rows import Page, Row
from .table import Table, read_table

_NAMES = {
    "sigma": "sigma, noise, noise level, noise strength, noise amplitude, noise sigma, sigma noise, noise sd",
    "sigma²": "sigma 2, sigma squared, sigma sq, noise variance",
    "omega": "omega, w, speed, angular speed, angular velocity, angular frequency, rotation speed, rotational speed",
    "frequency": "frequency, freq, f, nu, df, dominant frequency, rotation frequency",
    "period": "period, t, cycle length, cl, rotation period",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split(", ")}
_QUANTITIES = ("omega", "frequency", "period")
_ERROR_WORDS = {"stderr", "se", "sem", "err", "error", "errors", "uncertainty", "unc", "delta", "d", "stderror"}
_SPREAD_WORDS = {"sd", "std", "stdev", "stddev", "deviation", "dev", "sigma"}
_FILLERS = {"mean", "avg", "average", "measured", "of", "the", "standard", "in", "s", "e", "m", "%"}
_SQUARED = re.compile(r"(?<![\d.])2$|var|squared")
_TEMPERATURES = ("°c", "c", "k", "°f")
_EXAMPLE = "sigma, omega, stderr (or a period or frequency in place of omega)"


@dataclass(frozen=True)
class Speeds:
    """Angular speeds, with their standard errors if those are known."""

    source: str
    sigma: Array
    omega: Array
    stderr: Array | None
    time_unit: str = ""
    notes: tuple[str, ...] = ()

    noise_free: float | None = None
    """A study's own ω0, to compare with."""

    columns: str = ""
    """Which were read as what."""


def speeds_from_result(result: Result) -> Speeds:
    rows = [(level.sigma, level.omega, level.stderr) for level in result.levels if level.sigma and level.stderr > 0]
    sigma, omega, stderr = np.array(rows).reshape(-1, 3).T
    lost = sum(level.lost for level in result.levels)
    notes = (f"{lost} runs lost their spiral and are left out, so Ω can be biased.",) * bool(lost)
    unit = result.attributes["model"]["time_unit"]
    return Speeds(str(result.store), sigma, omega, stderr, unit, notes, result.omega0)


def speeds_from_columns(columns: Mapping[str, ArrayLike]) -> Speeds:
    try:
        cells = np.array([np.asarray(column, float) for column in columns.values()]).T.tolist()
        rows = [Row(line, [f"{value:.17e}" for value in row]) for line, row in enumerate(cells, start=1)]
    except (TypeError, ValueError):
        raise InputError("the columns must be lists of numbers, all of one length.") from None
    return _speeds(Table(Page("The table", rows), [parse_header(str(name)) for name in columns], rows))


def speeds_from_table(path: Path) -> Speeds:
    return _speeds(read_table(path, _role, _EXAMPLE))


def _role(header: Header) -> str | None:
    """A quantity, "error", or such as "error of period"."""
    words = [word for word in header.name.split() if word not in _FILLERS]
    if header.unit in _TEMPERATURES and header.name == "t":
        return None
    if role := _ROLES.get(" ".join(words)) or _ROLES.get(header.name):
        return "sigma²" if role == "sigma" and _SQUARED.search(header.unit) else role
    # A name with its symbol, as in "period T".
    if len(both := {_ROLES.get(" ".join(words[:-1])), _ROLES.get("".join(words[-1:]))}) == 1 and None not in both:
        return both.pop()
    rest = " ".join(word for word in words if word not in _ERROR_WORDS | _SPREAD_WORDS)
    if header.name in ("s e", "s e m") or (words and not rest):
        return None if "sigma" in words or words in (["d"], ["delta"]) else "error"
    return f"error of {_ROLES[rest]}" if _ROLES.get(rest) in _QUANTITIES and "delta" not in words else None


def _speeds(table: Table) -> Speeds:
    name, notes = table.page.name, list(table.notes)
    at = {role: column for role in _NAMES if (column := table.column(role, _role)) is not None}
    strength = next((role for role in ("sigma", "sigma²") if role in at), None)
    quantities = [role for role in _QUANTITIES if role in at]
    if not strength or not quantities:
        found = ", ".join(repr(header.text[:30]) for header in table.headers[:12])
        cause = f"has no column of {'speeds' if strength else 'σ'} among {found}" if found else "names no columns"
        raise InputError(f"{name} {cause}. Give it a header such as {_EXAMPLE}.")
    if "db" in table.headers[at[strength]].unit:
        raise InputError(f"{name} gives the noise in decibels, and σ is an amplitude. Give 10^(dB/20).")
    quantity, error_at = _with_its_error(table, quantities)
    columns = [at[strength], at[quantity], *([] if error_at is None else [error_at])]
    values = table.numbers(columns, optional=error_at)
    if (gaps := np.isnan(values[:, :2].sum(axis=1))).any():
        notes.append(f"A number is missing on {table.lines(gaps)}, left out for that reason.")
    if error_at is not None and np.isnan(values[:, 2]).all():
        error_at, values = None, values[:, :2]
    _check(table, values, ~gaps, quantity)
    sigma, measured, *errors = values[~gaps].T
    omega, unit = _angular(table, quantity, table.headers[at[quantity]], np.abs(measured), notes)
    notes += _doubts(table, table.headers[at[quantity]], columns, error_at)
    stderr = None
    if error_at is not None:
        scale = _error_scale(table, table.headers[error_at], table.headers[at[quantity]], np.abs(measured))
        stderr = omega * errors[0] * scale
    roles = zip(
        columns[: values.shape[1]],
        (strength.replace("sigma", "σ"), quantity.replace("omega", "Ω"), "its error"),
        strict=False,
    )
    read = ", ".join(f"{table.headers[column].text!r} as {role}" for column, role in roles)
    return Speeds(
        name, np.sqrt(sigma) if strength == "sigma²" else sigma, omega, stderr, unit, tuple(notes), columns=read
    )


def _doubts(table: Table, measured: Header, used: list[int], error_at: int | None) -> Iterator[str]:
    if measured.name == "t" and not measured.unit:
        yield f"The column {measured.text!r} is taken as the period. If it is a temperature, rename it."
    if error_at is not None:
        words = set(table.headers[error_at].name.split())
        if words & _SPREAD_WORDS and not words & _ERROR_WORDS:
            yield f"{table.headers[error_at].text!r} is taken as a standard error. Divide a spread of n trials by √n."
    elif others := [
        repr(h.text[:30]) for at, h in enumerate(table.headers) if at not in used and h.text and not _role(h)
    ]:
        yield f"Not read: {', '.join(others[:8])}. If one of them holds standard errors, name it stderr."


def _with_its_error(table: Table, quantities: list[str]) -> tuple[str, int | None]:
    for quantity in quantities:
        if (column := table.column(f"error of {quantity}", _role)) is not None:
            return quantity, column
    errors = [index for index, header in enumerate(table.headers) if _role(header) == "error"]
    # Of a spread and a standard error side by side, the second is wanted.
    column = next((index for index in errors if table.headers[index].name in ("stderr", "se", "sem")), None)
    column = table.column("error", _role) if column is None else column
    if (
        column is not None
        and len(quantities) > 1
        and (quantities[0], table.headers[column].name) != ("omega", "stderr")
    ):
        raise InputError(
            f"{table.page.name}: {table.headers[column].text!r} could be the error of {' or '.join(quantities)}. "
            f"Name it as in {quantities[0]}_error."
        )
    return quantities[0], column


def _check(table: Table, values: Array, used: Array, quantity: str) -> None:
    sigma, measured, *errors = values.T
    # A clockwise spiral's ω may be given with its sign.
    sign = -1 if quantity == "omega" and (measured[used] < 0).all() else 1
    faults = {
        "σ is negative. Give its size.": sigma < 0,
        f"the {quantity} is not above 0. Give its size, or leave the row out.": sign * measured <= 0,
        "a number is out of all scale. Use other units.": ((size := np.abs(values)) > 1e30).any(axis=1)
        | ((size > 0) & (size < 1e-30)).any(axis=1),
    }
    for error in errors:
        faults["the error is missing or not above 0. Give one in every row, or in none."] = ~(error > 0)
    for what, rows in faults.items():
        if (rows & used).any():
            raise table.mistake(int(np.argmax(rows & used)), what)


def _angular(table: Table, quantity: str, header: Header, values: Array, notes: list[str]) -> tuple[Array, str]:
    """In radians per unit of time, and that unit."""
    if quantity == "period":
        if (unit := time_unit(header.unit)) is not None:
            return 2 * math.pi / values, unit
    elif speed := rate(header.unit):
        if quantity == "omega" and header.unit.endswith("hz") and header.name in ("omega", "w"):
            raise InputError(
                f"{table.page.name}: {header.text!r} could count radians or turns. Write omega (rad/s) or f (Hz)."
            )
        if quantity == "frequency" and not header.unit:
            notes.append("The frequency is taken to count whole turns, so that Ω is 2π times it.")
        return values * (speed.radians or (1 if quantity == "omega" else 2 * math.pi)), speed.time_unit
    raise InputError(
        f"{table.page.name}: {header.unit!r} is no known unit of {header.text!r}. Use one such as "
        "period (ms), frequency (Hz) or omega (rad/s), or none."
    )


def _error_scale(table: Table, error: Header, measured: Header, values: Array) -> Array:
    """What turns the errors into relative ones, which are the same for a speed and its period."""
    if "%" in (error.unit, *error.name.split()):
        return np.full(len(values), 0.01)
    scale: float | None = 1.0
    if error.unit not in ("", measured.unit):
        small, large = time_unit(error.unit), time_unit(measured.unit)
        scale = times_in(large, small) if small and large else None
    if scale is None:
        raise InputError(f"{table.page.name}: {error.text!r} and {measured.text!r} differ in their units. Use one.")
    return np.asarray(scale / values)
