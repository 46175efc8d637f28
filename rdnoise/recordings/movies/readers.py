"""The arrays in `.npy`, TIFF, `.mat` and zarr files, opened so that any part can be read alone."""

import contextlib
import json
import logging
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import InputError, unknown_name

Part: TypeAlias = tuple[slice, ...]

MOST_AT_ONCE = 10**9
"""Bytes, of an array whose format cannot be read in parts."""

_SLAB = 2**25
_USUAL = ("fields", "u")


class Ruler(NamedTuple):
    """The time or the place, as x + iy, of the first frame or pixel, and the step to the next."""

    origin: complex
    step: float
    unit: str


@dataclass(frozen=True)
class FileArray:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Part], Array]

    axes: str = ""
    """If the file says: t, y, x, v for variables, s for colours, or z, for each."""

    clock: Ruler | None = None
    ruler: Ruler | None = None
    notes: tuple[str, ...] = ()


def is_array_file(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in _OPENERS


@contextlib.contextmanager
def open_array(path: Path, name: str | None, dimensions: range) -> Iterator[FileArray]:
    """The array called `name`, or else the only one with so many dimensions."""
    if not path.exists():
        raise InputError(f"there is no file at {path}. Check the path.")
    with contextlib.ExitStack() as stack:
        with reading(path):
            opener = _zarr if path.is_dir() else _OPENERS[path.suffix.lower()]
            array = opener(path, stack, lambda shapes: _pick(path, shapes, name, dimensions))
        if array.dtype.kind not in "biuf":
            raise InputError(f"{path} holds {array.dtype}, not real numbers. Save it as integers or floats.")
        yield array


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        remedy = "Run `pip install imagecodecs`." if "imagecodecs" in str(error) else "Check that it was saved whole."
        raise InputError(f"cannot read {path}: {str(error).rstrip('.') or type(error).__name__}. {remedy}") from None


_Pick: TypeAlias = Callable[[Mapping[str, tuple[int, ...]]], str]


def _pick(path: Path, shapes: Mapping[str, tuple[int, ...]], name: str | None, dimensions: range) -> str:
    if name is not None:
        if name not in shapes:
            raise InputError(f"{path}: {unknown_name('array', name, shapes)}")
        return name
    fitting = [key for key, shape in shapes.items() if sum(length > 1 for length in shape) in dimensions]
    fitting = [key for key in _USUAL if key in fitting][:1] or fitting
    if len(fitting) != 1:
        listed = ", ".join(f"{key} {shapes[key]}" for key in (fitting or list(shapes))[:12]) or "nothing"
        remedy = (
            "Choose one with --array NAME."
            if fitting
            else f"Save an array of {dimensions[0]} dimensions, in no struct."
        )
        raise InputError(f"{path} holds {listed}. {remedy}")
    return fitting[0]


def _raw(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Callable[[Part], Array]:
    """Mapped a slab at a time, because what a map has touched counts as this process's memory until it is closed."""
    row = math.prod(shape[1:]) * dtype.itemsize
    if path.stat().st_size < offset + shape[0] * row:
        raise InputError(f"{path} is cut short of the array {shape} that it promises. Save or copy it again.")

    def read(part: Part) -> Array:
        wanted, step = range(shape[0])[part[0]], max(1, _SLAB // row)
        slabs = (wanted[at : at + step] for at in range(0, len(wanted), step))
        maps = (np.memmap(path, dtype, "r", offset + slab[0] * row, (len(slab), *shape[1:])) for slab in slabs)
        return np.concatenate([np.array(slab[:, *part[1:]]) for slab in maps])

    return read


def _reversed(shape: tuple[int, ...], dtype: np.dtype[Any], read: Callable[[Part], Array]) -> FileArray:
    """For an array that is stored with its first index running fastest."""
    return FileArray(shape[::-1], dtype, lambda part: read(part[::-1]).T)


def _whole(path: Path, size: int, load: Callable[[], Array], remedy: str) -> FileArray:
    if size > MOST_AT_ONCE:
        raise InputError(f"{path} unpacks to over {MOST_AT_ONCE / 1e9:g} GB, and cannot be read in parts. {remedy}")
    values = load()
    return FileArray(values.shape, values.dtype, values.__getitem__)


def _npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    formats = np.lib.format
    return (formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0)(
        file
    )


def _npy(path: Path, stack: contextlib.ExitStack, pick: _Pick) -> FileArray:
    with path.open("rb") as file:
        (shape, by_columns, dtype), offset = _npy_header(file), file.tell()
    shape = (shape[::-1] if by_columns else shape) or (1,)
    read = _raw(path, offset, shape, dtype)
    return _reversed(shape, dtype, read) if by_columns else FileArray(shape, dtype, read)


def _npz(path: Path, stack: contextlib.ExitStack, pick: _Pick) -> FileArray:
    archive = stack.enter_context(zipfile.ZipFile(path))
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    member = members[pick({key: _npy_header(archive.open(member))[0] for key, member in members.items()})]
    return _whole(path, member.file_size, lambda: np.lib.format.read_array(archive.open(member)), "Save it as .npy.")


def _mat(path: Path, stack: contextlib.ExitStack, pick: _Pick) -> FileArray:
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        file, names = stack.enter_context(h5py.File(path, "r")), list[str]()
        file.visit(names.append)
        datasets = {key: item for key in names if isinstance(item := file[key], h5py.Dataset) and key[0] != "#"}
        dataset = datasets[pick({key: item.shape[::-1] for key, item in datasets.items()})]
        return _reversed(dataset.shape, dataset.dtype, dataset.__getitem__)
    listed = {key: (shape, kind) for key, shape, kind in scipy.io.whosmat(path)}
    shape, kind = listed[key := pick({key: shape for key, (shape, _) in listed.items()})]
    size = math.prod(shape) * np.dtype(kind if kind in np.sctypeDict else "uint8").itemsize
    return _whole(path, size, lambda: scipy.io.loadmat(path, variable_names=[key])[key], "Save it with -v7.3.")


def _tiff(path: Path, stack: contextlib.ExitStack, pick: _Pick) -> FileArray:
    import tifffile

    # tifffile logs a broken chain of pages and goes on with fewer frames.
    logger, handler = logging.getLogger("tifffile"), _Raising(logging.ERROR)
    logger.addHandler(handler)
    stack.callback(logger.removeHandler, handler)
    file = stack.enter_context(tifffile.TiffFile(path))
    series, page = file.series[0], file.series[0].keyframe
    pages: Any = series if len(series) > 1 or len(series.shape) > len(page.shape) else file.pages
    shape, axes = (series.shape, series.axes) if pages is series else ((len(pages), *page.shape), "T" + page.axes)
    lead = len(shape) - len(page.shape)
    # Programs call the pages of a plain stack what they like: slices, channels or images.
    named = "t" if lead == 1 else "".join({"C": "v", "Z": "z"}.get(axis, "t") for axis in axes[:lead])
    named = named + axes[lead:].lower() if named.count("t") == 1 else ""
    dtype = np.dtype(series.dtype).newbyteorder(file.byteorder)
    if pages is series and series.dataoffset is not None:
        return FileArray(shape, dtype, _raw(path, series.dataoffset, shape, dtype), named)

    def read(part: Part) -> Array:
        numbers = np.arange(math.prod(shape[:lead])).reshape(shape[:lead])[part[:lead]]
        frames = np.array([pages[int(number)].asarray()[part[lead:]] for number in numbers.ravel()])
        return frames.reshape(*numbers.shape, *frames.shape[1:])

    return FileArray(shape, dtype, read, named)


class _Raising(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        raise ValueError(record.getMessage())


def _zarr(path: Path, stack: contextlib.ExitStack, pick: _Pick) -> FileArray:
    import zarr

    if not any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup")):
        raise InputError(f"{path} is a folder, and not a zarr one. Save its frames as one TIFF stack.")
    root = zarr.open(path, mode="r")
    if "format_version" in root.attrs and "identity" in root.attrs:
        raise InputError(f"{path} is a study's store, which holds no movie. `rdnoise report` shows its tracks.")
    arrays = {"": root} if isinstance(root, zarr.Array) else dict(root.arrays())
    if any(
        "pickle" in json.dumps(array.metadata.to_dict().get(key), default=str)
        for array in arrays.values()
        for key in ("filters", "compressor", "codecs")
    ):
        raise InputError(f"{path} holds pickles, and reading those would run code. Save it as plain numbers.")
    array = arrays[pick({key: each.shape for key, each in arrays.items()})]
    if math.prod(array.chunks) * array.dtype.itemsize > MOST_AT_ONCE:
        raise InputError(f"{path} has chunks of over {MOST_AT_ONCE / 1e9:g} GB. Save it with a few frames to a chunk.")
    if any(np.any(arrays[key][...]) for key in ("shift_x", "shift_y") if key in arrays):
        raise InputError(f"the medium in {path} moves, as --follow makes it. Simulate it again without --follow.")
    names: Any = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    letters = {"time": "t", "frame": "t", "variable": "v", "c": "v", "channel": "v"} | {axis: axis for axis in "tzyx"}
    axes = "".join(letters.get(str(name).lower(), "?") for name in names)
    along = {
        axis: np.asarray(arrays[name][...], float)
        for axis, name in zip(axes, names, strict=True)
        if name in arrays and axis in "tyx" and arrays[name].size > 1
    }
    clock = _clock(path, along["t"], str(root.attrs.get("time_unit", ""))) if "t" in along else None
    ruler: Ruler | None = None
    notes: tuple[str, ...] = ()
    if {"x", "y"} <= along.keys() and not (ruler := _ruler(along, str(root.attrs.get("length_unit", "")))):
        notes = ("Its x and y are not evenly and equally spaced, so lengths are in pixels.",)
    descending = [axes.index(axis) for axis in "xy" if axis in along and along[axis][0] > along[axis][-1]]

    def read(part: Part) -> Array:
        return np.flip(np.asarray(array[part]), tuple(descending))

    return FileArray(array.shape, array.dtype, read, "" if "?" in axes else axes, clock, ruler, notes)


def _clock(path: Path, times: Array, unit: str) -> Ruler:
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    if not np.abs(times - even).max() < step / 2:
        raise InputError(f"the frames of {path} are not evenly spaced in time. Resample it.")
    return Ruler(times[0], float(step), unit)


def _ruler(along: Mapping[str, Array], unit: str) -> Ruler | None:
    steps = np.abs(np.r_[np.diff(along["x"]), np.diff(along["y"])])
    even = steps.min() > 0.999 * steps.max()
    return Ruler(complex(along["x"].min(), along["y"].min()), float(steps.mean()), unit) if even else None


_OPENERS = {".npy": _npy, ".npz": _npz, ".mat": _mat, ".tif": _tiff, ".tiff": _tiff}
