"""List the named arrays in the files of NumPy, MATLAB, HDF5, NetCDF and Myokit."""

import contextlib
import functools
import io
import json
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from rdnoise import Array, FileArray, InputError
from rdnoise.reading import Part, Scale, Shape

from .entry import NamedArray, inherited, is_numeric
from .file_array import MAX_BYTES_AT_ONCE, check_chunk_size, check_unpacked_size, raw_array, transposed

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")
_MAX_RECORD_BYTES = 4096  # far more than a row in a table of tips takes
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15
_MAX_MAT_BYTES = 4 * MAX_BYTES_AT_ONCE


def open_npy(path: Path) -> FileArray:
    with path.open("rb") as file:
        shape, fortran_order, dtype = _read_npy_header(file)
        offset = file.tell()
    if dtype.hasobject:
        raise InputError(f"{path} holds Python's objects, not real numbers. Save it as integers or floats.")
    shape = shape or (1,)
    if fortran_order:
        return transposed(raw_array(path, offset, shape[::-1], dtype))
    return raw_array(path, offset, shape, dtype)


def _read_npy_header(file: IO[bytes]) -> tuple[Shape, bool, np.dtype[Any]]:
    """Return the shape of the array in an `.npy` file, whether the array is in Fortran order, and its type."""
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)
    return np.lib.format.read_array_header_2_0(file)


def npz_entries(path: Path, stack: contextlib.ExitStack) -> dict[str, NamedArray]:
    archive = stack.enter_context(zipfile.ZipFile(path))

    def load(member: zipfile.ZipInfo) -> FileArray:
        check_unpacked_size(path, member.file_size, "Save it as .npy.")
        return FileArray.of(np.lib.format.read_array(archive.open(member)))

    entries = {}
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            shape, _, dtype = _read_npy_header(archive.open(member))
            if not dtype.hasobject:
                name = member.filename.removesuffix(".npy")
                entries[name] = NamedArray(shape, functools.partial(load, member), is_numeric=is_numeric(dtype))
    return entries


def hdf5_entries(path: Path, stack: contextlib.ExitStack, *, from_matlab: bool = False) -> dict[str, NamedArray]:
    import h5py

    with path.open("rb") as raw:
        if raw.read(3) == b"CDF":
            return _classic_netcdf_entries(path)
    file = stack.enter_context(h5py.File(path, "r"))
    entries = {}
    for name, dataset in _matlab_datasets("", file) if from_matlab else _datasets(file):
        attributes = _attributes(dataset)
        array = unpacked(_hdf5_array(dataset), dataset.attrs)
        if from_matlab:
            array = transposed(array)
        if "field_attributes" in attributes and len(array.shape) > 2:
            array = _in_py_pdes_order(array, attributes)
        if array.dtype.kind in "biufcV" and array.dtype.itemsize <= _MAX_RECORD_BYTES:
            dimensions = () if from_matlab else _dimension_names(dataset)
            opened = functools.partial(_within_limits, path, dataset, array)
            entries[name] = NamedArray(array.shape, opened, dimensions, attributes, is_numeric(array.dtype))
    return entries


def _datasets(file: Any) -> Iterator[tuple[str, Any]]:
    """Yield the datasets that hold values. NetCDF writes an empty dataset for each axis that has no coordinates."""
    import h5py

    names: list[str] = []
    file.visit(names.append)
    for name in names:
        item = file[name]
        is_placeholder = "not a netCDF variable" in str(item.attrs.get("NAME"))
        if isinstance(item, h5py.Dataset) and item.shape is not None and not is_placeholder:
            yield name, item


def _matlab_datasets(name: str, item: Any) -> Iterator[tuple[str, Any]]:
    """Yield the arrays of numbers in a value of a -v7.3 file, whose cells refer to records under #refs#."""
    import h5py

    if isinstance(item, h5py.Group):
        for key in item:
            if not key.startswith("#"):
                yield from _matlab_datasets(f"{name}/{key}".lstrip("/"), item[key])
    elif h5py.check_dtype(ref=item.dtype):
        for number, reference in enumerate(np.ravel(item), start=1):
            if reference:
                yield from _matlab_datasets(name if item.size == 1 else f"{name}({number})", item.file[reference])
    elif item.shape is not None and item.attrs.get("MATLAB_class") not in (b"char", b"string", b"table", b"cell"):
        yield name, item


def _classic_netcdf_entries(path: Path) -> dict[str, NamedArray]:
    """List the arrays in a NetCDF 3 file, which xarray writes where no library for NetCDF 4 is installed."""
    import xarray

    opened = functools.partial(xarray.open_dataset, path, engine="scipy", decode_times=False, decode_timedelta=False)

    def read(name: str, part: Part) -> Array:
        with opened() as dataset:  # mapped pages count as this process's memory until the file is closed
            return np.array(dataset.variables[name][part])

    def entry(name: str, each: Any) -> NamedArray:
        array = FileArray(each.shape, each.dtype, functools.partial(read, name))
        attributes = inherited(dataset.attrs) | each.attrs
        return NamedArray(each.shape, lambda: array, each.dims, attributes, is_numeric(each.dtype))

    with opened() as dataset:
        return {str(name): entry(str(name), each) for name, each in dataset.variables.items()}


def unpacked(array: FileArray, attributes: Mapping[str, Any]) -> FileArray:
    """Return an array with the values that the attributes of the CF conventions stand for."""
    first_values = {key: np.ravel(attributes.get(key, ()))[:1] for key in _PACKING}
    packing = {key: value[0] for key, value in first_values.items() if len(value) and is_numeric(value.dtype)}
    if "true" in str(attributes.get("_Unsigned")):
        packing["_Unsigned"] = "true"
    if not packing or array.dtype.kind not in "iuf":
        return array
    import xarray

    def decoded(values: Array) -> Array:
        dataset = xarray.Dataset({"values": ("index", np.ravel(values), packing)})
        return xarray.decode_cf(dataset)["values"].to_numpy().reshape(np.shape(values))

    return FileArray(array.shape, decoded(np.zeros(1, array.dtype)).dtype, lambda part: decoded(array.read(part)))


def _in_py_pdes_order(array: FileArray, attributes: Mapping[str, Any]) -> FileArray:
    """Return py-pde's `data`, which has x before y, with the scale of its grid."""
    about = json.loads(attributes["field_attributes"])
    grid = json.loads(about["grid"] if "grid" in about else json.loads(about["fields"])[0]["grid"])
    if len(grid["shape"]) != 2 or grid["class"] not in ("CartesianGrid", "UnitGrid"):
        return array
    bounds = np.array(grid.get("bounds") or [[0, cells] for cells in grid["shape"]], float)
    width, height = np.ptp(bounds, axis=1) / grid["shape"]
    scale = Scale(width, "", "py-pde's grid", complex(*bounds[:, 0]) + complex(width, height) / 2)
    return replace(array, axes="txy" if len(array.shape) == 3 else "tvxy", scale=scale, aspect=height / width)


def myokit_entries(path: Path, stack: contextlib.ExitStack) -> dict[str, NamedArray]:
    """List the times and the variables of a `DataBlock2d`."""
    archive = stack.enter_context(zipfile.ZipFile(path))
    if "header_block2d.txt" not in archive.namelist():
        raise InputError(f"{path} is a zip file, and not Myokit's DataBlock2d. Unpack it, and name what is in it.")
    check_unpacked_size(path, sum(member.file_size for member in archive.infolist()), "Save fewer frames.")
    try:
        import myokit
    except ImportError:
        raise InputError(f"{path} is Myokit's, and needs the extra `cells`. Run `pip install myokit`.") from None
    block = myokit.DataBlock2d.load(str(path))
    arrays = {"time": np.asarray(block.time()), **dict(block.items2d())}
    return {
        name: NamedArray(values.shape, functools.partial(FileArray.of, values), ("time", "y", "x")[: values.ndim])
        for name, values in arrays.items()
    }


def _within_limits(path: Path, dataset: Any, array: FileArray) -> FileArray:
    if dataset.id.get_create_plist().get_nfilters():  # an uncompressed chunk is read in parts
        check_chunk_size(path, dataset.chunks, dataset.dtype)
    if not is_numeric(array.dtype):  # a table of records is read whole
        check_unpacked_size(path, dataset.nbytes, "Save only its time, x and y.")
    return array


def _hdf5_array(dataset: Any) -> FileArray:
    if dataset.dtype.names != ("real", "imag"):  # MATLAB's complex numbers have these fields
        return FileArray.of(dataset)
    return FileArray(dataset.shape, np.dtype(complex), lambda part: dataset[part]["real"] + 1j * dataset[part]["imag"])


def _dimension_names(dataset: Any) -> tuple[str, ...]:
    """Return the name of each axis, from its label or its NetCDF scale, or no names if any axis lacks a name."""
    names = tuple(axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims)
    return names if all(names) else ()


def _attributes(item: Any) -> dict[str, Any]:
    """Return the attributes that a dataset inherits from its groups, followed and overridden by its own."""
    own = {key: item.attrs[key] for key in item.attrs if item.attrs.get_id(key).dtype.kind != "V"}
    above = {} if item.name == "/" else inherited(_attributes(item.parent))
    return {key: value for key, value in above.items() if key not in own} | own


def mat_entries(path: Path, stack: contextlib.ExitStack) -> dict[str, NamedArray]:
    """List the numbers in a MATLAB file, also those in its structs and cells. Text and objects are passed over."""
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):  # saved with -v7.3
        return hdf5_entries(path, stack, from_matlab=True)
    if path.stat().st_size > _MAX_MAT_BYTES:
        raise InputError(f"{path} is over {_MAX_MAT_BYTES / 1e9:g} GB, the limit for its format. Save it with -v7.3.")
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 0:  # format 4 has matrices only, and compresses nothing
            return {name: entry for item in scipy.io.loadmat(file).items() for name, entry in _numbers_in(*item)}
        variables = scipy.io.matlab.varmats_from_mat(file)
    entries: dict[str, NamedArray] = {}
    nested = {}
    for name, stream in variables:
        try:
            ((_, shape, kind),) = scipy.io.whosmat(stream)
        except (TypeError, ValueError):  # a string, a table or another object has no shape
            continue
        if kind in ("struct", "cell"):
            nested[name] = stream
        elif kind not in ("char", "sparse", "object", "function", "opaque") and not name.startswith("__"):
            entries[name] = NamedArray(shape, functools.partial(_open_variable, path, name, stream))
    # The contents of structs and cells are known only after loading, so all are in memory together.
    check_unpacked_size(path, sum(map(_unpacked_size, nested.values())), "Save it with -v7.3.")
    for name, stream in nested.items():
        entries |= _numbers_in(name, _load_variable(name, stream))
    return entries


def _open_variable(path: Path, name: str, stream: io.BytesIO) -> FileArray:
    check_unpacked_size(path, _unpacked_size(stream), "Save it with -v7.3.")
    return FileArray.of(_load_variable(name, stream))


def _unpacked_size(stream: io.BytesIO) -> int:
    """Return the size in bytes of a stream's only variable when unpacked, from the variable's first tag."""
    stream.seek(0)
    head = stream.read(_MAT_HEADER_BYTES + 4096)
    tag = struct.Struct("<II" if head[126:128] == b"IM" else ">II")
    kind, size = tag.unpack_from(head, _MAT_HEADER_BYTES)
    if kind == _MAT_COMPRESSED:
        _, size = tag.unpack(zlib.decompressobj().decompress(head[_MAT_HEADER_BYTES + tag.size :], tag.size))
    return int(size)


def _load_variable(name: str, stream: io.BytesIO) -> Any:
    import scipy.io

    with warnings.catch_warnings(action="ignore"):  # about objects that SciPy cannot read
        return scipy.io.loadmat(stream)[name]


def _numbers_in(name: str, value: Any) -> Iterator[tuple[str, NamedArray]]:
    """Yield the arrays of numbers in a MATLAB value, under names such as recording.frames and trials(2).x."""
    if type(value) is not np.ndarray:
        return
    if value.dtype.kind in "biufc":
        yield name, NamedArray(value.shape, functools.partial(FileArray.of, value))
    elif value.dtype.hasobject:
        for number, element in enumerate(value.ravel(order="F"), start=1):
            place = name if value.size == 1 else f"{name}({number})"
            if value.dtype.names is None:
                yield from _numbers_in(place, element)
            for key in value.dtype.names or ():
                yield from _numbers_in(f"{place}.{key}", element[key])
