"""This module defines `rdnoise parameters`."""

from typing import Annotated

from ..report.blocks import Table
from . import flags
from .output import print_json, show, working


def parameters(
    model: flags.Model,
    preset: Annotated[str | None, flags.flag("Show this preset's values.", panel=None, metavar="NAME")] = None,
    json: flags.Json = False,
) -> None:
    """List a model's parameters, with the values and the units in which -p sets them."""
    with working():
        from ..problem.physics import find_model
        from ..problem.tracing import own_values

        found = find_model(model)
        values = own_values(found, preset)
    rows = [(name, value, found.parameter_units.get(name, "")) for name, value in values.items()]
    if json:
        print_json({"parameters": [dict(zip(("name", "value", "unit"), row, strict=True)) for row in rows]})
    else:
        cells = [(name, "none" if value is None else f"{value:.12g}", unit) for name, value, unit in rows]
        show([Table(("name", "value", "unit"), cells)])
