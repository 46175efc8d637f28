"""A reader opens the arrays in a user's file: a map of the medium, a start, or a movie."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from ..runtime.arrays import Array
from ..runtime.errors import InputError, unknown_name
from .plugin import Plugin

Part: TypeAlias = tuple[slice, ...]
Shape: TypeAlias = tuple[int, ...]

_PREFERRED_NAMES = {"movie": ("fields", "u"), "map": (), "start": ("fields",)}


@dataclass(frozen=True)
class Clock:
    """The time between two frames. `source` says in words where the file keeps it."""

    step: float
    unit: str
    source: str
    origin: float = 0.0

    ticks: Array | None = None
    """The time of each frame, in steps from the first, if the file has one for each."""

    is_default: bool = False
    """Whether the answer is in this unit unless --dt is given. Otherwise it is in frames unless --units is."""

    is_guess: bool = False
    """Whether the step may be another instrument's, so that only --units makes it the unit."""


@dataclass(frozen=True)
class Scale:
    """The width of a pixel, and the position x + iy of the first. The other fields are those of a `Clock`."""

    step: float
    unit: str
    source: str
    origin: complex = 0
    is_default: bool = False


@dataclass(frozen=True)
class FileArray:
    """An array in an open file, with what the file says about its axes."""

    shape: Shape
    dtype: np.dtype[Any]

    read: Callable[[Part], Array]
    """This function reads the part that one slice for each axis selects."""

    axes: str = ""
    """A letter for each axis (t, z, y, x, v for variables or s for colours), or "" if the file does not name them."""

    clock: Clock | None = None
    scale: Scale | None = None
    notes: tuple[str, ...] = ()

    aspect: float = 1.0
    """A pixel's height over its width."""

    is_picture: bool = False
    """Whether its first row is seen at the top, so that y runs against the rows."""

    @classmethod
    def of(cls, values: Array) -> "FileArray":
        """An array that is already in memory."""
        return cls(values.shape, values.dtype, values.__getitem__)

    def whole(self) -> Array:
        """Read all its values."""
        return self.read(tuple(slice(None) for _ in self.shape))


@dataclass(frozen=True)
class Request:
    """Which array of a file is wanted: the one called `name`, or else the one with such a number of `dimensions`."""

    path: Path
    name: str | None
    dimensions: range

    use: Literal["movie", "map", "start"] = "movie"
    """What the array is for. A map is one picture, and a start has a field for each variable."""

    check_shape: Callable[[Shape], None] = lambda shape: None
    """This function refuses an array that is too large. Call it before you unpack one whole."""

    def fitting(self, shapes: Mapping[str, Shape]) -> list[str]:
        """The names of the arrays that have a fitting number of dimensions."""
        return [key for key, shape in shapes.items() if sum(length > 1 for length in shape) in self.dimensions]

    def choose(self, shapes: Mapping[str, Shape]) -> str:
        """Return the name of the array to read, from the shapes of all arrays in the file."""
        if self.name is not None:
            if self.name not in shapes:
                raise InputError(f"{self.path}: {unknown_name('array', self.name, shapes)}")
            return self.name
        fitting = self.fitting(shapes)
        for key in _PREFERRED_NAMES[self.use]:
            if key in fitting:
                return key
        if len(fitting) == 1:
            return fitting[0]
        listed = ", ".join(f"{key} {shapes[key]}" for key in (fitting or list(shapes))[:12]) or "no numbers"
        if fitting:
            remedy = "Choose one with --array NAME." if self.use == "movie" else f"Save the {self.use} alone."
            raise InputError(f"{self.path} holds {listed}. {remedy}")
        raise InputError(f"{self.path} holds {listed}. Save an array of {self.dimensions[0]} dimensions.")

    def refuse_a_name(self) -> None:
        """Raise `InputError` if a name was given, for a format whose one array has none."""
        if self.name is not None:
            raise InputError(f"{self.path} holds one array, which has no name. Leave out --array.")


@contextlib.contextmanager
def reporting_damage(path: Path, remedy: str = "Check that it was saved whole.") -> Iterator[None]:
    """Turn a failure to open or read an array's file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # For a damaged file, NumPy, SciPy, h5py, tifffile, zarr and their codecs raise errors with no common base.
        cause = str(error).rstrip(".") or type(error).__name__
        raise InputError(f"cannot read {path}: {cause}. {remedy}") from None


class Reader(Plugin):
    """A format of files. An instance has one file open, at its `path`. It must run no code from the file."""

    kind = "reader"

    suffixes: ClassVar[tuple[str, ...]] = ()
    """The endings of its files' names, each in lower case and with its dot."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        """Whatever is put on the `stack` is closed once the arrays are no longer needed."""
        self.path = path
        self.stack = stack

    @classmethod
    def reads(cls, path: Path) -> bool:
        """Whether this file or folder is of its format. By default the suffix decides."""
        return not path.is_dir() and path.suffix.lower() in cls.suffixes

    @abstractmethod
    def open(self, request: Request) -> FileArray:
        """The array that is wanted. Any error that this raises is reported as damage to the file."""
