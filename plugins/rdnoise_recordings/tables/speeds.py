"""Read speeds at several strengths of noise from a table, from columns or from a study."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rdnoise import Array, InputError, Mask, Result

from ..intercepts import Points
from .choice import renamed
from .headers import Header, parse_header, speed_unit, time_conversion, time_unit
from .layout import read_table
from .rows import Page, Row
from .speed_columns import EXAMPLE_HEADER, SpeedColumns, choose_columns, role_of
from .table import UserTable


@dataclass(frozen=True, kw_only=True)
class Speeds(Points):
    """`Speeds` are points with their source and their unit. The errors in a table are taken as exact."""

    source: str
    time_unit: str
    notes: tuple[str, ...]

    noise_free: float | None = None
    """A study measured this speed ω0 with no noise, for comparison with the extrapolated speed."""

    columns: str = ""
    """This text says which columns of a table were read as what."""

    follow_no_law: bool = False
    """The speeds follow no law if their study found that no power of σ leads from ω0 to the speeds."""


def speeds_from_result(result: Result) -> Speeds:
    """Return the speeds at a study's levels of noise, with all its notes."""
    if "fibrosis" in result.attributes["study"]:
        raise InputError(
            f"{result.store} has a run with no noise for each pattern of fibrosis, so there is nothing to extrapolate. "
            "`rdnoise report` gives its ω0 and its slope."
        )
    if result.is_mixed:
        raise InputError(
            f"in {result.store} some rotors are anchored and some are free, so their mean speed leads nowhere. "
            "Use weaker noise, or a table of one kind's speeds."
        )
    levels = [level for level in result.levels if level.sigma and level.stderr > 0]
    sigma, omega, stderr = np.array([(level.sigma, level.omega, level.stderr) for level in levels]).reshape(-1, 3).T
    unit = result.attributes["model"]["time_unit"]
    dof = min((level.runs - level.lost - 1 for level in levels), default=1)
    speeds = Speeds(sigma, omega, stderr, dof, source=str(result.store), time_unit=unit, notes=tuple(result.notes))
    follow_no_law = result.law is None and not math.isnan(result.slope.value)
    return replace(speeds, noise_free=result.omega0, follow_no_law=follow_no_law)


def speeds_from_columns(columns: Mapping[str, ArrayLike], chosen: Mapping[str, str]) -> Speeds:
    """Return the speeds in columns of numbers that are named as a table's would be."""
    try:
        values = np.array([np.asarray(column, float) for column in columns.values()]).T.tolist()
        rows = [Row(line, [f"{value:.17e}" for value in row]) for line, row in enumerate(values, start=1)]
    except (TypeError, ValueError):
        raise InputError("the columns must be lists of numbers, all of one length.") from None
    headers = renamed("The table", [parse_header(str(name)) for name in columns], chosen, role_of)
    return _speeds(UserTable(Page("The table", rows), headers, rows))


def speeds_from_table(path: Path, chosen: Mapping[str, str]) -> Speeds:
    """Return the speeds in a text file or workbook."""
    return _speeds(read_table(path, role_of, EXAMPLE_HEADER, chosen))


def _speeds(table: UserTable) -> Speeds:
    notes = list(table.notes)
    columns = choose_columns(table)
    values = table.numbers(columns.indices, optional=columns.error)
    incomplete = np.isnan(values[:, 0]) | np.isnan(values[:, 1])
    if incomplete.any():
        notes.append(f"A number is missing on {table.describe_lines(incomplete)}, left out for that reason.")
    if columns.error is not None and np.isnan(values[:, 2]).all():
        columns = columns._replace(error=None, trials=None)
        values = values[:, :2]
    _check_values(table, columns, values, used=~incomplete)

    values = values[~incomplete]
    sigma = np.sqrt(values[:, 0]) if columns.noise_role == "sigma²" else values[:, 0]
    measured = np.abs(values[:, 1])
    omega, unit = _to_angular_speed(table, columns, measured)
    stderr = None
    if columns.error is not None:
        scale = _relative_error_scale(table, table.headers[columns.error], table.headers[columns.speed], measured)
        stderr = omega * values[:, 2] * scale / (1 if columns.trials is None else np.sqrt(values[:, 3]))
    notes += _notes_on_assumptions(table, columns)
    read = _describe_columns(table, columns)
    return Speeds(sigma, omega, stderr, source=table.page.name, time_unit=unit, notes=tuple(notes), columns=read)


def _check_values(table: UserTable, columns: SpeedColumns, values: Array, used: Mask) -> None:
    """Refuse a table if one of its `used` rows holds an impossible σ, speed or error."""

    def refuse(faulty: Mask, message: str) -> None:
        if (faulty & used).any():
            raise table.error_in_row(int(np.argmax(faulty & used)), message)

    refuse(values[:, 0] < 0, "σ is negative. Give its size.")
    speed = values[:, 1]
    if columns.speed_role == "omega" and (speed[used] < 0).all():  # a clockwise spiral's ω may come with its sign
        speed = -speed
    refuse(speed <= 0, f"the {columns.speed_role} is not above 0. Give its size, or leave the row out.")
    size = np.abs(values)
    out_of_scale = (size > 1e30) | ((size > 0) & (size < 1e-30))
    refuse(np.asarray(out_of_scale.any(axis=1)), "a number is out of all scale. Use other units.")
    if columns.error is not None:
        refuse(~(values[:, 2] > 0), "the error is missing or not above 0. Give one in every row, or in none.")
    if columns.trials is not None:
        refuse(~(values[:, 3] >= 2), "a spread needs two trials or more. Give their number in every row.")


def _to_angular_speed(table: UserTable, columns: SpeedColumns, measured: Array) -> tuple[Array, str]:
    """Return periods, frequencies or speeds in radians per unit of time, and that unit."""
    header = table.headers[columns.speed]
    unit = time_unit(header.unit) if columns.speed_role == "period" else speed_unit(header.unit)
    if unit is None:
        raise InputError(
            f"{table.page.name}: {header.unit!r} is no known unit of {header.text!r}. Use one such as "
            "period (ms), frequency (Hz) or omega (rad/s), or none."
        )
    if isinstance(unit, str):  # the unit of a period
        return 2 * math.pi / measured, unit
    if header.name in ("omega", "w") and header.unit.endswith("hz"):
        raise InputError(
            f"{table.page.name}: {header.text!r} could count radians or turns. Write omega (rad/s) or f (Hz)."
        )
    default_radians = 1 if columns.speed_role == "omega" else 2 * math.pi
    return measured * (unit.radians or default_radians), unit.time_unit


def _relative_error_scale(table: UserTable, error: Header, speed: Header, measured: Array) -> Array:
    """Return the factors that turn the errors into relative ones, which are the same for a speed and its period."""
    if error.unit == "%" or "%" in error.name.split():
        return np.full(len(measured), 0.01)
    factor = 1.0 if error.unit in ("", speed.unit) else time_conversion(error.unit, speed.unit)
    if factor is None:
        raise InputError(f"{table.page.name}: {error.text!r} and {speed.text!r} differ in their units. Use one.")
    return np.asarray(factor / measured)


def _notes_on_assumptions(table: UserTable, columns: SpeedColumns) -> Iterator[str]:
    """Yield a note for each guess at what a column means."""
    speed = table.headers[columns.speed]
    if columns.speed_role == "frequency" and not speed.unit:
        yield "The frequency is taken to count whole turns, so that Ω is 2π times it."
    if speed.name == "t" and not speed.unit:
        yield f"The column {speed.text!r} is taken as the period. If it is a temperature, rename it."
    if columns.error is not None and columns.trials is None and "n" in map(role_of, table.headers):
        error = table.headers[columns.error]
        if not {"stderr", "se", "sem", "standard", "std"} & {*error.name.split(), *error.text.lower().split()}:
            yield f"{error.text!r} is taken as a standard error, and n is not used. If it is a spread, head it SD."
    unread = [repr(header.text[:30]) for header in table.headers if header.text and not role_of(header)]
    if unread and columns.error is None:
        yield f"Not read: {', '.join(unread[:8])}. For errors in one, give --columns stderr=NAME or sd=NAME."


def _describe_columns(table: UserTable, columns: SpeedColumns) -> str:
    meanings = {columns.noise: columns.noise_role.replace("sigma", "σ")}
    meanings[columns.speed] = columns.speed_role.replace("omega", "Ω")
    if columns.error is not None:
        meanings[columns.error] = "its error" if columns.trials is None else "its spread, which is divided by √n"
    return ", ".join(f"{table.headers[column].text!r} as {meaning}" for column, meaning in meanings.items())
