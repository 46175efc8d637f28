"""A reader opens the arrays in a user's file: a map of the medium, a start, or a movie."""

import contextlib
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError, unknown_name
from .plugin import Plugin

Part: TypeAlias = tuple[slice, ...]
Shape: TypeAlias = tuple[int, ...]

_PREFERRED_NAMES = {"movie": ("fields", "u"), "map": (), "start": ("fields",)}


@dataclass(frozen=True)
class Clock:
    """A clock gives the time between two frames. `source` says in words where the file keeps that time."""

    step: float
    unit: str
    source: str
    origin: float = 0.0

    ticks: Array | None = None
    """The ticks give each frame's time, in steps from the first frame, if the file records these times."""

    is_default: bool = False
    """If this is true, the answer is in this unit unless --dt is given. If not, it is in frames unless --units is."""

    is_guess: bool = False
    """A guessed step may belong to another instrument, so its unit is used only with --units."""


@dataclass(frozen=True)
class Scale:
    """A scale gives the width of a pixel and the first pixel's position x + iy. The other fields are as in `Clock`."""

    step: float
    unit: str
    source: str
    origin: complex = 0
    is_default: bool = False


@dataclass(frozen=True)
class FileArray:
    """This class describes an array in an open file, with what the file says about the axes."""

    shape: Shape
    dtype: np.dtype[Any]

    read: Callable[[Part], Array]
    """This function reads the part that one slice for each axis selects."""

    axes: str = ""
    """Each axis has a letter: t, z, y, x, v for variables or s for colours. If the file names no axes, this is ""."""

    clock: Clock | None = None
    scale: Scale | None = None
    notes: tuple[str, ...] = ()

    aspect: float = 1.0
    """The aspect is a pixel's height divided by its width."""

    is_picture: bool = False
    """A picture shows its first row at the top, so y runs against the rows."""

    @classmethod
    def of(cls, values: Array) -> "FileArray":
        """Wrap an array that is already in memory."""
        return cls(values.shape, values.dtype, values.__getitem__)

    def whole(self) -> Array:
        """Read the whole array."""
        return self.read(tuple(slice(None) for _ in self.shape))


@dataclass(frozen=True)
class Request:
    """A request asks for the array called `name`, or else for the only array with a fitting number of `dimensions`."""

    path: Path
    name: str | None
    dimensions: range

    use: Literal["movie", "map", "start"] = "movie"
    """The use says what the array is for. A map is one picture, and a start has a field for each variable."""

    check_shape: Callable[[Shape], None] = lambda shape: None
    """This function refuses an array that is too large. Call the function before you unpack a whole array."""

    def fitting(self, shapes: Mapping[str, Shape]) -> list[str]:
        """Return the names of the arrays that have a fitting number of dimensions."""
        return [key for key, shape in shapes.items() if sum(length > 1 for length in shape) in self.dimensions]

    def choose(self, shapes: Mapping[str, Shape]) -> str:
        """Return the name of the array to read, from the shapes of all arrays in the file."""
        if self.name is not None:
            if self.name not in shapes:
                raise InputError(f"{self.path}: {unknown_name('array', self.name, shapes)}")
            return self.name
        fitting = self.fitting(shapes)
        if self.use == "map":  # it may be a single row, and it comes before the arrays within a struct or a group
            fitting = fitting or [key for key, shape in shapes.items() if len(shape) == 2 and max(shape) > 1]
            fitting = [key for key in fitting if key.isidentifier()] or fitting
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
        """Raise `InputError` if a name was given. Call this for a format that holds a single unnamed array."""
        if self.name is not None:
            raise InputError(f"{self.path} holds one array, which has no name. Leave out --array.")


@contextlib.contextmanager
def reporting_damage(path: Path, remedy: str = "Check that it was saved whole.") -> Iterator[None]:
    """Turn a failure to open or read an array's file into an `InputError`."""
    try:
        yield
    except RdnoiseError:
        raise
    except Exception as error:
        # For a damaged file, NumPy, SciPy, h5py, tifffile, zarr and their codecs raise errors with no common base.
        cause = str(error).rstrip(".") or type(error).__name__
        raise InputError(f"cannot read {path}: {cause}. {remedy}") from None


class Reader(Plugin):
    """A reader reads a file format, and must run no code from a file. Each instance has the file at `path` open."""

    kind = "reader"

    suffixes: ClassVar[tuple[str, ...]] = ()
    """Files of this format end in these suffixes, each in lower case and with its dot."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        """Keep the `path`. Whatever is put on the `stack` is closed once the arrays are no longer needed."""
        self.path = path
        self.stack = stack

    @classmethod
    def reads(cls, path: Path) -> bool:
        """Return whether this file or folder has the reader's format. By default the suffix decides."""
        return not path.is_dir() and path.suffix.lower() in cls.suffixes

    @abstractmethod
    def open(self, request: Request) -> FileArray:
        """Return the requested array. Any error raised here is reported as damage to the file."""
