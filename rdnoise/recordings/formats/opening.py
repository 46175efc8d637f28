"""Chooses the reader for a file."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path

from ...runtime.errors import InputError
from ...runtime.images import TIFF_SUFFIXES
from .containers import hdf5_entries, mat_entries, myokit_entries, npz_entries, open_npy
from .entry import NamedArray
from .file_array import FileArray, Request, reporting_damage
from .micam import open_micam
from .named_arrays import chosen_array, with_series
from .pictures import open_animation, open_folder
from .tiff import open_tiff
from .video import open_video
from .zarr_groups import is_zarr, open_zarr

WHAT_IS_READ = (
    "a table of tips as text or .xlsx; tips or a movie in .npy, .npz, .mat or HDF5; or a movie as TIFF, zarr, GIF, "
    "MP4, AVI, MiCAM's .gsd, Myokit's DataBlock2d or a folder of pictures"
)

_HDF5 = (".h5", ".hdf5", ".hdf", ".he5", ".nc")
_CONTAINERS: dict[str, Callable[[Path, contextlib.ExitStack], dict[str, NamedArray]]] = {
    ".npz": npz_entries,
    ".mat": mat_entries,
    ".zip": myokit_entries,
    **dict.fromkeys(_HDF5, hdf5_entries),
}
_MOVIES: dict[str, Callable[[Request, contextlib.ExitStack], FileArray]] = {
    **dict.fromkeys(TIFF_SUFFIXES, open_tiff),
    **dict.fromkeys((".gif", ".png", ".apng", ".webp", ".jpg", ".jpeg"), open_animation),
    **dict.fromkeys((".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".wmv", ".mpg", ".mpeg", ".ogv"), open_video),
    **dict.fromkeys((".mts", ".m2ts", ".flv", ".3gp"), open_video),
    **dict.fromkeys((".gsd", ".gsh"), lambda request, stack: open_micam(request)),
}


def is_array_file(path: Path) -> bool:
    """Return whether a path is a folder, or has the suffix of a format for arrays or movies."""
    return path.is_dir() or path.suffix.lower() in (".npy", *_CONTAINERS, *_MOVIES)


class ArrayFile:
    """An open file of arrays."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self.path = path
        self._stack = stack
        self._suffix = "" if path.is_dir() else path.suffix.lower()

    @functools.cached_property
    def entries(self) -> dict[str, NamedArray]:
        """The arrays of a file that could hold anything. A format for movies alone lists none."""
        with reporting_damage(self.path):
            if self._suffix == ".npy":
                array = open_npy(self.path)
                return {"": NamedArray(array.shape, lambda: array)}
            if self._suffix in _CONTAINERS:
                return with_series(_CONTAINERS[self._suffix](self.path, self._stack))
        return {}

    def array(self, name: str | None, dimensions: range) -> FileArray:
        """Return the array called `name`, or else the only one whose number of dimensions is in that range."""
        with reporting_damage(self.path):
            array = self._opened(Request(self.path, name, dimensions))
        if array.dtype.kind not in "biufc":
            raise InputError(f"{self.path} holds {array.dtype}, not real numbers. Save it as integers or floats.")
        return array

    def _opened(self, request: Request) -> FileArray:
        if self.path.is_dir():
            return open_zarr(request) if is_zarr(self.path) else open_folder(request)
        if self._suffix in _MOVIES:
            return _MOVIES[self._suffix](request, self._stack)
        if self._suffix == ".npy":
            return self.entries[""].open()
        return chosen_array(request, self.entries, own_units=self._suffix in _HDF5)


@contextlib.contextmanager
def open_arrays(path: Path) -> Iterator[ArrayFile]:
    if not path.exists():
        raise InputError(f"there is no file at {path}. Check the path.")
    with contextlib.ExitStack() as stack:
        yield ArrayFile(path, stack)
