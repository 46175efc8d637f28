"""An observable gives a number or an array for each frame of a run."""

import reprlib
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar, NotRequired, TypedDict

import numpy as np

from ..runtime.arrays import Array, Mask
from ..runtime.errors import RdnoiseError
from .model import Model
from .plugin import Plugin, calling, summary_of
from .tracker import Target, Tip

_LONGEST_AXIS = 4096


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A scene holds what stays the same throughout a run."""

    variables: tuple[str, ...]

    start: Array
    """The run starts from this spiral, indexed [variable, y, x]."""

    inside: Mask
    """This mask [y, x] marks the cells that are tissue in this run. The fields mean nothing elsewhere."""

    dx: float

    target: Target
    """The target holds the levels and spans that mark the starting spiral's tip, and a rough wavelength in cells."""

    tips: Callable[[Array], list[Tip]]
    """This function finds a frame's tips, in cells. Holes give no false tips, and a spiral about a scar has no tip."""

    electrode: tuple[float, ...] = (0.0, 0.0, 1.0)
    """An ECG is taken at this place (x, y, z), in the model's lengths from the medium's centre."""

    conductances: Callable[[], Array] = lambda: np.empty((0, 0, 0))
    """This function gives the first variable's diffusivity in each link [direction, y, x], as in `Tissue.links`."""


class Observable(Plugin):
    """An observable is a quantity to record. Each run gets its own instance, which may remember earlier frames."""

    kind = "observable"

    unit: ClassVar[str] = ""
    """The words "time" and "length" stand for the model's own units."""

    cumulative: ClassVar[bool] = False
    """A cumulative observable summarises a run by its last frame. The others use the mean over the second half."""

    oscillates: ClassVar[bool] = False
    """A number that oscillates summarises a run by its dominant frequency in the second half, and not by its mean."""

    three_dimensional: ClassVar[bool] = False
    """In a slab, such an observable gets the fields and the masks [z, y, x]. Any other is shown one section."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    @abstractmethod
    def measure(self, time: float, fields: Array) -> float | Array:
        """Return the value in the next frame [variable, y, x], or NaN if there is none. The fields are read-only.

        The value is a number, or an array with one or two axes that has the same shape in every frame.
        """

    def axes(self) -> Mapping[str, Array]:
        """Return an array's axes as names and coordinates. By default a map has y and x, and others have indices."""
        return {}


def measured(observable: Observable, time: float, fields: Array, shape: tuple[int, ...] | None = None) -> Array:
    """Return an observable's value in a frame. A value that is infinite, or not of this `shape`, is refused."""
    with calling("observable", observable.name):
        given = observable.measure(time, fields)
    value = np.asarray(float(given) if isinstance(given, Real) else given)
    fits = value.ndim <= 2 and all(0 < length <= _LONGEST_AXIS for length in value.shape)
    if value.dtype.kind not in "biuf" or not fits:
        wanted = f"a real number, or an array with one or two axes of up to {_LONGEST_AXIS}"
        fault = f"is {reprlib.repr(given)}. Return {wanted}"
    elif np.isinf(value).any():
        fault = "is infinite. Return NaN where there is no value"
    elif shape not in (None, value.shape) and not (value.ndim == 0 and np.isnan(value)):
        fault = f"has the shape {value.shape}, and its first had {shape}. Fill an array with NaN to keep its shape"
    else:
        return value.astype(float)
    raise RdnoiseError(f"the value of the observable {observable.name!r} at t = {time:g} {fault}.")


def shape_of(observable: type[Observable], scene: Scene) -> tuple[int, ...]:
    """Return the shape of an observable's values, by measuring the start with a new instance."""
    with calling("observable", observable.name):
        return measured(observable(scene), 0.0, scene.start).shape


def axes_of(observable: type[Observable], scene: Scene) -> dict[str, Array]:
    """Return the coordinates of each axis of an observable's values, by name. A number has no axes."""
    if not (shape := shape_of(observable, scene)):
        return {}
    with calling("observable", observable.name):
        axes = {str(name): np.asarray(values, float) for name, values in observable(scene).axes().items()}
    if not axes and shape == scene.inside.shape:
        return {name: scene.dx * (np.arange(cells) - (cells - 1) / 2) for name, cells in zip("yx", shape, strict=True)}
    if not axes:
        names = ("row", "column") if len(shape) == 2 else ("index",)
        return {name: np.arange(float(length)) for name, length in zip(names, shape, strict=False)}
    is_finite = all(np.isfinite(each).all() for each in axes.values())
    if not is_finite or [each.shape for each in axes.values()] != [(length,) for length in shape]:
        raise RdnoiseError(
            f"the axes of the observable {observable.name!r} do not fit its values of the shape {shape}. Give each "
            "axis a finite coordinate for each index."
        )
    return axes


class ObservableFacts(TypedDict):
    """These facts let a report describe an observable that may no longer be installed."""

    summary: str
    unit: str
    cumulative: NotRequired[bool]

    interval: NotRequired[float]
    """An observable that oscillates has values this far apart in time."""

    axes: NotRequired[dict[str, list[float]]]
    """An array has these coordinates along each of its axes."""


def facts_of(observable: type[Observable], model: Model, scene: Scene, interval: float) -> ObservableFacts:
    unit = {"time": model.time_unit, "length": model.length_unit}.get(observable.unit, observable.unit)
    facts = ObservableFacts(summary=summary_of(observable), unit=str(unit))
    if observable.cumulative:
        facts["cumulative"] = True
    if axes := axes_of(observable, scene):
        facts["axes"] = {name: values.tolist() for name, values in axes.items()}
    elif observable.oscillates:
        facts["interval"] = interval
    return facts
