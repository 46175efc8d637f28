"""Scars, fibres, fibrosis and varying parameters make a medium uneven. They stay fixed in space."""

import functools
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..runtime.arrays import Array
from .textures import Fibrosis


@dataclass(frozen=True, eq=False, kw_only=True)
class Medium:
    """A medium holds maps in the shape of a field. The default has none, and is even. Equal content is equality."""

    conductivity: Array | None = None
    """The conductivity runs from 0 where there is no tissue to 1 where the tissue is healthy."""

    fibres: Array | None = None
    """The fibres' direction is given in degrees from +x towards +y."""

    anisotropy: float = 1.0
    """Diffusion is this many times slower across the fibres than along them."""

    fibrosis: Fibrosis | None = None

    parameters: Mapping[str, Array] = field(default_factory=dict)
    """This mapping holds the values of each parameter that varies, by name."""

    diffusivities: Mapping[str, Array] = field(default_factory=dict)
    """The varying parameters multiply each variable's diffusion by these factors, given by the variable's name."""

    electrodes: tuple[Array, ...] = ()
    """Each electrode weights a stimulus from 0 to 1. Electrodes leave a medium even."""

    @property
    def even(self) -> bool:
        return not (self.shapes_diffusion or self.parameters or self.fibres is not None)

    @property
    def shapes_diffusion(self) -> bool:
        """Return whether diffusion differs from that of an even medium."""
        return self.conductivity is not None or self.fibrosis is not None or self.directions > 0

    @functools.cached_property
    def directions(self) -> int:
        """Count the directions in which links have conductances within a layer: 2, or 4 with the diagonals.

        The count is 0 if cells are only present or absent, so that each link between neighbours has the conductance 1.
        """
        if self.fibres is not None and self.anisotropy != 1:
            return 4 if (self.fibres % 90).any() or np.ptp(self.fibres % 180) else 2
        is_graded = self.conductivity is not None and not np.isin(self.conductivity, (0, 1)).all()
        return 2 if is_graded or self.diffusivities else 0

    def mapped(self, part: Callable[[Array], Array]) -> "Medium":
        """Return the medium that has this `part` of each map."""
        return replace(
            self,
            conductivity=None if self.conductivity is None else part(self.conductivity),
            fibres=None if self.fibres is None else part(self.fibres),
            parameters={name: part(values) for name, values in self.parameters.items()},
            diffusivities={name: part(values) for name, values in self.diffusivities.items()},
            electrodes=tuple(map(part, self.electrodes)),
        )

    def without_fibrosis(self) -> "Medium":
        """Return the same medium with a fibrosis share of 0. Runs in that medium are still measured as in tissue."""
        return replace(self, fibrosis=self.fibrosis and replace(self.fibrosis, share=0.0))

    @functools.cached_property
    def _content(self) -> tuple[object, ...]:
        maps = [("", self.conductivity), ("", self.fibres), *self.parameters.items(), *self.diffusivities.items()]
        maps += [("electrode", each) for each in self.electrodes]
        digests = ((name, each is not None and hashlib.sha256(each.tobytes()).digest()) for name, each in maps)
        return self.anisotropy, self.fibrosis, *digests

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Medium) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)
