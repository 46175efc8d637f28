"""Describe a named array in a file that holds several arrays, and split its name into parts."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rdnoise import Array, FileArray
from rdnoise.reading import Shape


@dataclass(frozen=True)
class NamedArray:
    """A `NamedArray` describes an array that has not been read yet."""

    shape: Shape
    open: Callable[[], FileArray]

    dimensions: tuple[str, ...] = ()
    """The array's axes have these names, if the file gives any."""

    attributes: Mapping[str, Any] = field(default_factory=dict)

    is_numeric: bool = True
    """A numeric array holds numbers or dates. A record or a text can be of any size, whatever the shape."""

    @property
    def length(self) -> int:
        """Return the number of values in a vector, a single row or a single column, and 0 for any other array."""
        return max(self.shape, default=1) if sum(length > 1 for length in self.shape) <= 1 else 0

    def vector(self) -> Array:
        return np.asarray(self.open().whole()).ravel()

    def text(self, *keys: str) -> str:
        """Return as text the first of these attributes that the array has, or "" if the array has none."""
        value = next((self.attributes[key] for key in keys if key in self.attributes), "")
        if isinstance(value, np.ndarray | list) and np.size(value) == 1:  # as MATLAB and LabVIEW write a text
            value = np.ravel(value)[0]
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "biufcmM"


def inherited(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes of a group that hold for all its arrays. A unit cannot, as the arrays differ in kind."""
    return {key: value for key, value in attributes.items() if key not in ("units", "unit")}


def short_name(name: str) -> str:
    """Return an array's name in lower case, without the groups or structs that hold the array."""
    return re.split(r"[./]", name)[-1].lower()


def group_of(name: str) -> str:
    return name[: len(name) - len(short_name(name))]
