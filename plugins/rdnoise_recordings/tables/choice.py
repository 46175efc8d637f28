"""Apply --columns, with which a user says which column of a table is which."""

from collections.abc import Mapping, Sequence

from rdnoise import InputError

from .headers import Header, parse_header
from .table import RoleOf

_KINDS = {"step": "time", "frame": "time", "slice": "time", "sigma²": "sigma", "frequency": "omega", "period": "omega"}
_KINDS |= {"stderr": "error", "sd": "error"}


def place_of(given: str, texts: Sequence[str]) -> int | None:
    """Return the index of the column with this heading, or else with this number, counted from 1."""
    for matches in (lambda text: text == given, lambda text: parse_header(text).name == parse_header(given).name != ""):
        if len(found := [index for index, text in enumerate(texts) if matches(text)]) == 1:
            return found[0]
    return int(given) - 1 if given.isdecimal() and 0 < int(given) <= len(texts) else None


def renamed(source: str, headers: Sequence[Header], chosen: Mapping[str, str], role_of: RoleOf) -> list[Header]:
    """Return the headers with the `chosen` columns named by their roles. Other columns of such a role get no name."""
    places = {role: place_of(given, [header.text for header in headers]) for role, given in chosen.items()}
    if unknown := [chosen[role] for role, place in places.items() if place is None]:
        known = ", ".join(repr(header.text[:30]) for header in headers[:12])
        raise InputError(f"{source} has no one column {unknown[0]!r} among {known}. Give --columns a name or a number.")
    roles = {place: role for role, place in places.items()}
    if len(roles) < len(places) or len(kinds := set(map(_kind, chosen))) < len(places):
        raise InputError("--columns gives one column two roles, or one role two columns. Keep one of each.")

    def named(index: int, header: Header) -> Header:
        own, role = _kind(role_of(header) or ""), roles.get(index, "")
        # A count of frames keeps its name, and so does a column of σ².
        keeps_its_name = own == role in ("time", "sigma") or not (role or own in kinds)
        return header if keeps_its_name else header._replace(name=role)

    return [named(*each) for each in enumerate(headers)]


def _kind(role: str) -> str:
    return _KINDS.get(role, role.partition(" ")[0])
