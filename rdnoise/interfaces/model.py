"""A model states the reaction kinetics once, for every backend."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..equations.features import Feature
from ..equations.grid import Grid
from ..equations.variable import Variable
from ..runtime.arrays import Array
from ..runtime.errors import unknown_name
from .plugin import Plugin

_SETTINGS = {"name", "aliases", "grid", "presets", "time_unit", "length_unit", "field_unit", "noise_scales"}
"""These class attributes are not parameters, even if they are annotated."""


class Model(Plugin):
    """A model gives the reaction kinetics. Each annotated class attribute, such as `a: float = 0.8`, is a parameter."""

    kind = "model"

    grid: ClassVar[Grid]
    """The model runs on this grid by default."""

    widest_dx: ClassVar[float | None] = None
    """If this is set, rdnoise chooses the grid: cells are at most this wide, and finer where the waves need that.

    rdnoise also widens a medium that is too small for the spiral. A subclass with its own `grid` must set this anew.
    """

    keeps_grid: ClassVar[bool] = False
    """If this is true, `grid` is a published grid, which rdnoise refines only in an uneven medium."""

    noise_scales: ClassVar[tuple[float, float] | None] = None
    """`--scaling lattice` refers σ to this length ℓ and time τ. By default they are the grid's dx and dt."""

    presets: ClassVar[Mapping[str, Mapping[str, float]]] = {}
    time_unit: ClassVar[str] = ""
    length_unit: ClassVar[str] = ""

    field_unit: ClassVar[str] = ""
    """Figures show this unit beside the first variable."""

    parameter_units: ClassVar[Mapping[str, str]] = {}
    """`rdnoise parameters` shows these units beside the parameters that have one."""

    heart_cell: ClassVar[bool] = False
    """A heart cell's gates take Rush–Larsen steps, a plane wave sizes its medium, and its spiral starts by S1–S2.

    Only its first variable then needs an `excited` value that differs from `rest`.
    """

    assumptions: ClassVar[tuple[str, ...]] = ()
    """These sentences go into the notes of every result. They may say how the model's file was read."""

    def __init__(self, **parameters: Any) -> None:
        defaults = self.defaults()
        if unknown := sorted(parameters.keys() - defaults.keys()):
            name = unknown[0]
            hint = f"To make it one, annotate it: `{name}: float = …`." if hasattr(self, name) else ""
            raise unknown_name("parameter", name, defaults, hint)
        vars(self).update(defaults | parameters)

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return each parameter's default value, or None for a parameter that has no default."""
        return {
            name: getattr(cls, name, None)
            for ancestor in reversed(cls.__mro__)
            for name, annotation in inspect.get_annotations(ancestor).items()
            if name not in _SETTINGS and "ClassVar" not in str(annotation)
        }

    @abstractmethod
    def variables(self) -> Mapping[str, Variable]:
        """Return two or more variables by name, the activator first."""

    @abstractmethod
    def reaction(self, *state: Any, **named: Any) -> Sequence[Any]:
        """Return the rate of each variable, without diffusion. The arguments are the variables in their order.

        The method is called with symbols for the variables and parameters, so use `rd.exp`, `rd.where` and the like.
        """

    def start(self, x: Array, y: Array) -> Sequence[Array] | Mapping[str, Array]:
        """Return fields that grow into one spiral, in order or by name. x and y are 0 at the medium's centre."""
        activator, *others = self.variables().values()
        return [
            np.where(y < 0, activator.excited, activator.rest),
            *(np.where(x < 0, other.excited, other.rest) for other in others),
        ]

    def required_features(self) -> Sequence[Feature]:
        """Return the features that other plugins must support to treat this model correctly. Most models need none."""
        return ()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model cannot change, so {name} cannot be set. Use a local variable.")
