"""Tell from a table's header which columns hold σ, the speed and the speed's error."""

import re
from typing import NamedTuple

from rdnoise import InputError

from .headers import Header
from .table import UserTable, find_columns

EXAMPLE_HEADER = "sigma, omega, stderr (or a period or frequency in place of omega)"

_NAMES_BY_ROLE = {
    "sigma": "sigma, noise, noise level, noise strength, noise amplitude, noise sigma, sigma noise, noise sd",
    "sigma²": "sigma 2, sigma squared, sigma sq, noise variance",
    "omega": "omega, w, speed, angular speed, angular velocity, angular frequency, rotation speed, rotational speed",
    "frequency": "frequency, freq, f, nu, df, dominant frequency, rotation frequency",
    "period": "period, t, cycle length, cl, rotation period",
    "n": "n, count, runs, trials, repeats, replicates, samples, sample size, n runs, n trials, number",
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES_BY_ROLE.items() for name in names.split(", ")}
_NOISE_ROLES = ("sigma", "sigma²")
_SPEED_ROLES = ("omega", "frequency", "period")

_ERROR_WORDS = {"stderr", "se", "sem", "err", "error", "errors", "uncertainty", "unc", "delta", "d", "stderror"}
_SPREAD_WORDS = {"sd", "std", "stdev", "stddev", "deviation", "dev", "sigma"}
_IGNORED_WORDS = {"mean", "avg", "average", "measured", "of", "the", "standard", "in", "s", "e", "m", "%"}
_SPREAD = re.compile(r"\b(?:sd|s\.d|std(?!\W*err)|stdd?ev|dev|deviation)\b")
_SQUARED_UNIT = re.compile(r"(?<![\d.])2$|var|squared")
_TEMPERATURE_UNITS = ("°c", "c", "k", "°f")


class SpeedColumns(NamedTuple):
    """`SpeedColumns` gives the indices of the columns that are read, and what those columns hold."""

    noise: int
    speed: int
    error: int | None

    trials: int | None
    """This column holds the number of trials, if the error is the standard deviation between trials."""

    noise_role: str
    """The column of the noise holds "sigma" or "sigma²"."""

    speed_role: str
    """The column of the speed holds "omega", "frequency" or "period"."""

    @property
    def indices(self) -> list[int]:
        return [column for column in (self.noise, self.speed, self.error, self.trials) if column is not None]


def role_of(header: Header) -> str | None:
    """Return what a column holds, such as "sigma", "period", "error" or "error of period", or None if unknown."""
    if header.name == "t" and header.unit in _TEMPERATURE_UNITS:
        return None
    words = [word for word in header.name.split() if word not in _IGNORED_WORDS]
    role = _ROLE_BY_NAME.get(" ".join(words)) or _ROLE_BY_NAME.get(header.name)
    if role == "sigma" and _SQUARED_UNIT.search(header.unit):
        return "sigma²"
    # In a heading such as "period T", the last word repeats what the others say.
    if not role and (named := _ROLE_BY_NAME.get(" ".join(words[:-1]))) and named == _ROLE_BY_NAME.get(words[-1]):
        return named
    return role or _role_of_error(header, words)


def _role_of_error(header: Header, words: list[str]) -> str | None:
    """Return "error", or a role such as "error of period", or None if the heading names no error of a speed."""
    if header.name in ("s e", "s e m"):
        return "error"
    subject = " ".join(word for word in words if word not in _ERROR_WORDS | _SPREAD_WORDS)
    if words and not subject:
        is_ambiguous = "sigma" in words or words in (["d"], ["delta"])
        return None if is_ambiguous else "error"
    role = _ROLE_BY_NAME.get(subject)
    return f"error of {role}" if role in _SPEED_ROLES and "delta" not in words else None


def _names_a_spread(header: Header) -> bool:
    """Return whether a heading names a standard deviation and not a standard error."""
    return header.name != "stderr" and bool(_SPREAD.search(f"{header.name} {header.text}".lower().replace("_", " ")))


def choose_columns(table: UserTable) -> SpeedColumns:
    """Return the columns of a table that give the noise, the speed and any error of the speed."""
    name = table.page.name
    columns = find_columns(name, table.headers, [*_NOISE_ROLES, *_SPEED_ROLES], role_of)
    noise_roles = [role for role in _NOISE_ROLES if role in columns]
    speed_roles = [role for role in _SPEED_ROLES if role in columns]
    if not noise_roles or not speed_roles:
        missing = "speeds" if noise_roles else "σ"
        found = ", ".join(repr(header.text[:30]) for header in table.headers[:12])
        cause = f"has no column of {missing} among {found}" if found else "names no columns"
        raise InputError(f"{name} {cause}. Give it a header such as {EXAMPLE_HEADER}, or give --columns.")
    noise_role = noise_roles[0]
    if "db" in table.headers[columns[noise_role]].unit:
        raise InputError(f"{name} gives the noise in decibels, and σ is an amplitude. Give 10^(dB/20).")
    speed_role, error = _choose_speed_and_error(table, speed_roles)
    trials = None
    if error is not None and _names_a_spread(table.headers[error]):
        trials = table.find_column("n", role_of)
        if trials is None:
            raise InputError(
                f"{name}: {table.headers[error].text!r} is a spread, and no column n says of how many trials. Add one, "
                f"or if these are standard errors, give --columns stderr={error + 1}."
            )
    return SpeedColumns(columns[noise_role], columns[speed_role], error, trials, noise_role, speed_role)


def _choose_speed_and_error(table: UserTable, speed_roles: list[str]) -> tuple[str, int | None]:
    """Return the role of the speed to read, preferring a speed with its own error, and the column of the error."""
    for role in speed_roles:
        column = _error_column(table, f"error of {role}")
        if column is not None:
            unnamed = _error_column(table, "error") if _names_a_spread(table.headers[column]) else None
            return role, column if unnamed is None or _names_a_spread(table.headers[unnamed]) else unnamed
    role = speed_roles[0]
    column = _error_column(table, "error")
    if column is not None and len(speed_roles) > 1:
        header = table.headers[column]
        # In rdnoise's own results, stderr is the error of omega even beside a period.
        if role != "omega" or header.name != "stderr":
            raise InputError(
                f"{table.page.name}: {header.text!r} could be the error of {' or '.join(speed_roles)}. "
                f"Name it as in {role}_error, or give --columns."
            )
    return role, column


def _error_column(table: UserTable, role: str) -> int | None:
    """Return the column with this role. A standard error is preferred to a standard deviation."""
    errors = table.find_column(role, lambda header: None if _names_a_spread(header) else role_of(header))
    return table.find_column(role, role_of) if errors is None else errors
