"""Opens the arrays in `.npy`, TIFF, `.mat` and zarr files, so that any part can be read alone."""

import contextlib
import functools
import json
import logging
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import InputError, unknown_name

Part: TypeAlias = tuple[slice, ...]
"""A part of an array, as one slice for each axis."""

_Shape: TypeAlias = tuple[int, ...]

_ChooseArray: TypeAlias = Callable[[Mapping[str, _Shape]], str]
"""A function that returns the name of the array to read, from the shapes of all arrays in a file."""

_MAX_BYTES_AT_ONCE = 10**9  # of an array or chunk that cannot be read in parts
_MAPPED_BYTES = 2**25
_PREFERRED_NAMES = ("fields", "u")
_TIFF_AXES = {"C": "v", "Z": "z"}
_ZARR_AXES = {
    **dict.fromkeys(("t", "time", "frame"), "t"),
    **dict.fromkeys(("variable", "c", "channel"), "v"),
    **{axis: axis for axis in "zyx"},
}


class Spacing(NamedTuple):
    """The time of the first frame or the position x + iy of the first pixel, and the step to the next."""

    origin: complex
    step: float
    unit: str


@dataclass(frozen=True)
class FileArray:
    """An array in an open file, with what the file says about its axes."""

    shape: _Shape
    dtype: np.dtype[Any]
    read: Callable[[Part], Array]

    axes: str = ""
    """A letter for each axis (t, z, y, x, v for variables or s for colours), or "" if the file does not name them."""

    frame_spacing: Spacing | None = None
    pixel_spacing: Spacing | None = None
    notes: tuple[str, ...] = ()


def is_array_file(path: Path) -> bool:
    """Return whether a path is a folder, as zarr's are, or has the suffix of a format for arrays."""
    return path.is_dir() or path.suffix.lower() in _OPENERS


@contextlib.contextmanager
def open_array(path: Path, name: str | None, dimensions: range) -> Iterator[FileArray]:
    """Open the array called `name`, or else the only one whose number of dimensions is in that range."""
    if not path.exists():
        raise InputError(f"there is no file at {path}. Check the path.")
    opener = _open_zarr if path.is_dir() else _OPENERS[path.suffix.lower()]
    with contextlib.ExitStack() as stack:
        with reporting_damage(path):
            array = opener(path, stack, functools.partial(_choose_array, path, name, dimensions))
        if array.dtype.kind not in "biuf":
            raise InputError(f"{path} holds {array.dtype}, not real numbers. Save it as integers or floats.")
        yield array


@contextlib.contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Turn a failure to open or read an array's file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # For a damaged file, NumPy, SciPy, h5py, tifffile, zarr and their codecs raise errors with no common base.
        cause = str(error).rstrip(".") or type(error).__name__
        remedy = "Run `pip install imagecodecs`." if "imagecodecs" in cause else "Check that it was saved whole."
        raise InputError(f"cannot read {path}: {cause}. {remedy}") from None


def _choose_array(path: Path, name: str | None, dimensions: range, shapes: Mapping[str, _Shape]) -> str:
    if name is not None:
        if name not in shapes:
            raise InputError(f"{path}: {unknown_name('array', name, shapes)}")
        return name
    fitting = [key for key, shape in shapes.items() if sum(length > 1 for length in shape) in dimensions]
    for key in _PREFERRED_NAMES:
        if key in fitting:
            return key
    if len(fitting) == 1:
        return fitting[0]
    listed = ", ".join(f"{key} {shapes[key]}" for key in (fitting or list(shapes))[:12]) or "nothing"
    if fitting:
        raise InputError(f"{path} holds {listed}. Choose one with --array NAME.")
    raise InputError(f"{path} holds {listed}. Save an array of {dimensions[0]} dimensions, in no struct.")


def _raw_reader(path: Path, offset: int, shape: _Shape, dtype: np.dtype[Any]) -> Callable[[Part], Array]:
    """Return a function that reads parts of an array which lies uncompressed at `offset` in a file."""
    row_bytes = math.prod(shape[1:]) * dtype.itemsize
    if path.stat().st_size < offset + shape[0] * row_bytes:
        raise InputError(f"{path} is cut short of the array {shape} that it promises. Save or copy it again.")

    def read_rows(rows: range, within_row: Part) -> Array:
        mapped = np.memmap(path, dtype, "r", offset + rows[0] * row_bytes, (len(rows), *shape[1:]))
        return np.array(mapped[:, *within_row])

    def read(part: Part) -> Array:
        # A few rows are mapped at a time: what a map has touched counts as this process's memory until it is closed.
        rows = range(shape[0])[part[0]]
        step = max(1, _MAPPED_BYTES // row_bytes)
        return np.concatenate([read_rows(rows[start : start + step], part[1:]) for start in range(0, len(rows), step)])

    return read


def _transposed(shape: _Shape, dtype: np.dtype[Any], read: Callable[[Part], Array]) -> FileArray:
    """Return an array that is stored with its first index running fastest, from the `shape` and `read` as stored."""
    return FileArray(shape[::-1], dtype, lambda part: read(part[::-1]).T)


def _load_whole(path: Path, size: int, load: Callable[[], Array], remedy: str) -> FileArray:
    """Load an array of `size` bytes whose format cannot be read in parts."""
    if size > _MAX_BYTES_AT_ONCE:
        raise InputError(
            f"{path} unpacks to over {_MAX_BYTES_AT_ONCE / 1e9:g} GB, and cannot be read in parts. {remedy}"
        )
    values = load()
    return FileArray(values.shape, values.dtype, values.__getitem__)


def _read_npy_header(file: IO[bytes]) -> tuple[_Shape, bool, np.dtype[Any]]:
    """Return the shape of the array in an `.npy` file, whether it is in Fortran order, and its type."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def _open_npy(path: Path, stack: contextlib.ExitStack, choose: _ChooseArray) -> FileArray:
    with path.open("rb") as file:
        shape, fortran_order, dtype = _read_npy_header(file)
        offset = file.tell()
    shape = shape or (1,)
    if fortran_order:
        return _transposed(shape[::-1], dtype, _raw_reader(path, offset, shape[::-1], dtype))
    return FileArray(shape, dtype, _raw_reader(path, offset, shape, dtype))


def _open_npz(path: Path, stack: contextlib.ExitStack, choose: _ChooseArray) -> FileArray:
    archive = stack.enter_context(zipfile.ZipFile(path))
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    shapes = {name: _read_npy_header(archive.open(member))[0] for name, member in members.items()}
    member = members[choose(shapes)]
    return _load_whole(
        path, member.file_size, lambda: np.lib.format.read_array(archive.open(member)), "Save it as .npy."
    )


def _open_mat(path: Path, stack: contextlib.ExitStack, choose: _ChooseArray) -> FileArray:
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):  # saved with -v7.3
        file = stack.enter_context(h5py.File(path, "r"))
        names: list[str] = []
        file.visit(names.append)
        # MATLAB keeps its own records under names that start with #.
        names = [name for name in names if isinstance(file[name], h5py.Dataset) and not name.startswith("#")]
        dataset = file[choose({name: file[name].shape[::-1] for name in names})]
        return _transposed(dataset.shape, dataset.dtype, dataset.__getitem__)
    variables = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(path)}
    chosen = choose({name: shape for name, (shape, _) in variables.items()})
    shape, kind = variables[chosen]
    size = math.prod(shape) * np.dtype(kind if kind in np.sctypeDict else "uint8").itemsize
    return _load_whole(
        path, size, lambda: scipy.io.loadmat(path, variable_names=[chosen])[chosen], "Save it with -v7.3."
    )


class _RaisingHandler(logging.Handler):
    """Turns what a library only logs into an exception."""

    def emit(self, record: logging.LogRecord) -> None:
        raise ValueError(record.getMessage())


def _open_tiff(path: Path, stack: contextlib.ExitStack, choose: _ChooseArray) -> FileArray:
    import tifffile

    # tifffile logs a broken chain of pages and goes on with fewer frames.
    logger = logging.getLogger("tifffile")
    handler = _RaisingHandler(logging.ERROR)
    logger.addHandler(handler)
    stack.callback(logger.removeHandler, handler)

    file = stack.enter_context(tifffile.TiffFile(path))
    series = file.series[0]
    page = series.keyframe
    # A stack that was written a page at a time has a series for each page.
    series_is_the_stack = len(series) > 1 or len(series.shape) > len(page.shape)
    pages: Any = series if series_is_the_stack else file.pages
    shape = series.shape if series_is_the_stack else (len(pages), *page.shape)
    tiff_axes = series.axes if series_is_the_stack else "T" + page.axes
    stack_dimensions = len(shape) - len(page.shape)
    axes = _axes_of_tiff(tiff_axes[:stack_dimensions], tiff_axes[stack_dimensions:])
    dtype = np.dtype(series.dtype).newbyteorder(file.byteorder)
    if series_is_the_stack and series.dataoffset is not None:
        return FileArray(shape, dtype, _raw_reader(path, series.dataoffset, shape, dtype), axes)

    def read(part: Part) -> Array:
        stack_shape = shape[:stack_dimensions]
        numbers = np.arange(math.prod(stack_shape)).reshape(stack_shape)[part[:stack_dimensions]]
        frames = np.array([pages[int(number)].asarray()[part[stack_dimensions:]] for number in numbers.ravel()])
        return frames.reshape(*numbers.shape, *frames.shape[1:])

    return FileArray(shape, dtype, read, axes)


def _axes_of_tiff(stack_axes: str, page_axes: str) -> str:
    """Return our letters for the axes that tifffile names, or "" if it is not clear which one is time."""
    if len(stack_axes) == 1:
        # Programs call the pages of a plain stack what they like: slices, channels or images.
        return "t" + page_axes.lower()
    axes = "".join(_TIFF_AXES.get(axis, "t") for axis in stack_axes)
    return axes + page_axes.lower() if axes.count("t") == 1 else ""


def _open_zarr(path: Path, stack: contextlib.ExitStack, choose: _ChooseArray) -> FileArray:
    import zarr

    if not any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup")):
        raise InputError(f"{path} is a folder, and not a zarr one. Save its frames as one TIFF stack.")
    root = zarr.open(path, mode="r")
    if "format_version" in root.attrs and "identity" in root.attrs:
        raise InputError(f"{path} is a study's store, which holds no movie. `rdnoise report` shows its tracks.")
    arrays = {"": root} if isinstance(root, zarr.Array) else dict(root.arrays())
    if any(map(_uses_pickle, arrays.values())):
        raise InputError(f"{path} holds pickles, and reading those would run code. Save it as plain numbers.")
    array = arrays[choose({name: each.shape for name, each in arrays.items()})]
    if math.prod(array.chunks) * array.dtype.itemsize > _MAX_BYTES_AT_ONCE:
        raise InputError(
            f"{path} has chunks of over {_MAX_BYTES_AT_ONCE / 1e9:g} GB. Save it with a few frames to a chunk."
        )
    if any(np.any(arrays[name][...]) for name in ("shift_x", "shift_y") if name in arrays):
        raise InputError(f"the medium in {path} moves, as --follow makes it. Simulate it again without --follow.")

    names: Any = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    axes = "".join(_ZARR_AXES.get(str(name).lower(), "?") for name in names)
    coordinates = {
        axis: np.asarray(arrays[name][...], float)
        for axis, name in zip(axes, names, strict=True)
        if name in arrays and axis in "tyx" and arrays[name].size > 1
    }
    frame_spacing = None
    if "t" in coordinates:
        frame_spacing = _frame_spacing(path, coordinates["t"], str(root.attrs.get("time_unit", "")))
    pixel_spacing = None
    notes: tuple[str, ...] = ()
    if "x" in coordinates and "y" in coordinates:
        pixel_spacing = _pixel_spacing(coordinates["x"], coordinates["y"], str(root.attrs.get("length_unit", "")))
        if pixel_spacing is None:
            notes = ("Its x and y are not evenly and equally spaced, so lengths are in pixels.",)
    descending = [axes.index(axis) for axis, values in coordinates.items() if axis in "xy" and values[0] > values[-1]]

    def read(part: Part) -> Array:
        return np.flip(np.asarray(array[part]), tuple(descending))

    return FileArray(array.shape, array.dtype, read, "" if "?" in axes else axes, frame_spacing, pixel_spacing, notes)


def _uses_pickle(array: Any) -> bool:
    metadata = array.metadata.to_dict()
    return any("pickle" in json.dumps(metadata.get(key), default=str) for key in ("filters", "compressor", "codecs"))


def _frame_spacing(path: Path, times: Array, unit: str) -> Spacing:
    even_times, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    is_even = np.abs(times - even_times).max() < step / 2
    if not is_even:
        raise InputError(f"the frames of {path} are not evenly spaced in time. Resample it.")
    return Spacing(times[0], float(step), unit)


def _pixel_spacing(x: Array, y: Array, unit: str) -> Spacing | None:
    """Return the spacing of the pixels, or None unless it is even and the same in x and y."""
    steps = np.abs(np.r_[np.diff(x), np.diff(y)])
    is_even = steps.min() > 0.999 * steps.max()
    return Spacing(complex(x.min(), y.min()), float(steps.mean()), unit) if is_even else None


_OPENERS = {".npy": _open_npy, ".npz": _open_npz, ".mat": _open_mat, ".tif": _open_tiff, ".tiff": _open_tiff}
