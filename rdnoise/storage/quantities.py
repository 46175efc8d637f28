"""Each quantity that a study records of a run is declared here, unless the quantity is an observable.

A watcher records a quantity under its name. The declaration gives the quantity an array in the store, which is checked
for damage. A quantity with a `count` also reaches each level's JSON, the CSV files and the notes.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from .attributes import Attributes

_Condition: TypeAlias = Callable[[Attributes], object]


FILAMENT_MEASURES = "count", "length", "roughness"


def _in_tissue(attributes: Attributes) -> bool:
    return "medium" in attributes


def _observing(attributes: Attributes) -> bool:
    return "observables" in attributes


def _with_all_spirals(attributes: Attributes) -> bool:
    return "all_spirals" in attributes


def _in_a_slab(attributes: Attributes) -> bool:
    return "thickness" in attributes["study"]


def _always(attributes: Attributes) -> bool:
    return True


@dataclass(frozen=True)
class Quantity:
    """A quantity's array in a store has the dimensions sigma and run, and then these `axes`."""

    name: str
    axes: tuple[str, ...] = ()
    stored_if: _Condition = _always

    gaps_if: _Condition = lambda attributes: False
    """Under this condition a kept run may have NaN in the quantity. Otherwise NaN is damage."""

    optional: bool = False
    """This is true if a store of an earlier release may lack the quantity."""

    dtype: str = "float64"
    fill_value: float = math.nan
    attributes: Mapping[str, str] = field(default_factory=dict)

    count: str | None = None
    """Under this name, a level counts its kept runs in which the quantity is 1 or more, or −1 or less."""

    note: str | None = None
    """The note says what a reader must know of the counted runs, and continues the words "In this run,"."""


QUANTITIES = (
    Quantity("angle", ("time",), gaps_if=_with_all_spirals),
    # A spiral that turns about a scar has no tip.
    Quantity("tip_x", ("time",), gaps_if=_in_tissue),
    Quantity("tip_y", ("time",), gaps_if=_in_tissue),
    # This leads from the cell that a tracker found to the exact tip, and serves only pictures.
    Quantity("tip_offset", ("time", "axis"), optional=True, dtype="float32", fill_value=0),
    # This is the sum of ξ·√dt since the frame before.
    Quantity("noise", ("time",), lambda attributes: attributes["noise"]["uniform"]),
    # The tracker was in doubt in this share of the frames.
    Quantity("unclear"),
    # This is 1 if the run was kept, and ended with a whole turn about one hole.
    Quantity("anchored", stored_if=_in_tissue, count="anchored"),
    Quantity("lost_at", gaps_if=_always, optional=True),
    # The spiral first left a hole that had anchored it at this time.
    Quantity("unpinned_at", stored_if=_in_tissue, gaps_if=_always, optional=True),
    # This many spirals were there at the end, if they were counted.
    Quantity("spirals_left", stored_if=_with_all_spirals, gaps_if=_always),
    # This is 1 if the run's first spiral lasted and kept its own rhythm, so that the angle gives its speed.
    Quantity("timed", stored_if=_with_all_spirals),
    Quantity(
        "overrun",
        stored_if=_with_all_spirals,
        count="overrun",
        note="the pacing set the rhythm although a spiral was left, so no speed is given for that spiral.",
    ),
    # These are the filaments' number, their whole length and the longest one's roughness, a few times in a turn.
    *(Quantity(f"filament_{name}", ("time",), _in_a_slab, _always) for name in FILAMENT_MEASURES),
    # This is the first variable at each probe.
    Quantity("probes", ("probe", "probe_time"), lambda attributes: "probes" in attributes, dtype="float32"),
    # The angle is this many whole turns ahead of the waves at fixed points, if they were counted.
    Quantity("slipped", gaps_if=_always, optional=True, count="slipped"),
    Quantity(
        "fragmented",
        stored_if=_in_tissue,
        count="fragmented",
        note="the waves broke, with tips that lasted, while the rotor went on. The speed is that rotor's, and tissue "
        "further out may follow another rhythm.",
    ),
    # This is the mean number of tips beside a kept run's own, if there were any.
    Quantity(
        "further_tips",
        gaps_if=_always,
        optional=True,
        count="crowded",
        note="there were two tips or more on average. That may be fibrillation, and the speed is then that of just one "
        "of its tips. Look at the last frame, or add --observe tips.",
    ),
    # A theory's prediction of the run's own speed is saved after the run.
    Quantity("predicted", gaps_if=_always, optional=True),
    # The observables gave this many values, so a lost chunk can be noticed.
    Quantity("observed", stored_if=_observing),
    # This is 1 if the run went on past its loss, and then diverged.
    Quantity("diverged_later", stored_if=_observing),
)


def quantities_of(attributes: Attributes) -> list[Quantity]:
    """Return the quantities of a store with these attributes, including its observables."""
    observables = [
        Quantity(
            series_array(name),
            tuple(observed_axes(attributes, name)) or ("time",),
            gaps_if=_always,
            attributes={"long_name": facts["summary"]},
        )
        for name, facts in attributes.get("observables", {}).items()
    ]
    return [each for each in QUANTITIES if each.stored_if(attributes)] + observables


def series_array(observable: str) -> str:
    """Return the name under which an observable is recorded and stored."""
    return f"observed_{observable}"


def observed_axes(attributes: Attributes, observable: str) -> dict[str, list[float]]:
    """Return the coordinates along each axis of an observable that is an array, by the store's name for the axis."""
    axes = attributes["observables"][observable].get("axes", {})
    return {f"{observable}_axis_{number}": values for number, values in enumerate(axes.values())}
