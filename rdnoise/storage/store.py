"""The zarr store. `docs/store.md` describes its format.

A kill at any moment leaves it sound. It comes into being by one rename. Readers go by the consolidated
metadata at its root, which is replaced in one write after the arrays have grown. A run counts only once its
`status` is written, which is last.
"""

import contextlib
import json
import math
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import filelock
import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.errors import InputError, RdnoiseError

FORMAT_VERSION = 1
TRACKS = ("angle", "tip_x", "tip_y")
_PER_RUN = ("sigma", "run")
_FIELD = ("variable", "y", "x")
_FLAGS = {"flag_values": [int(fate) for fate in Fate], "flag_meanings": " ".join(fate.name.lower() for fate in Fate)}


class Store:
    """An open store. Only the holder of its `lock` may change it."""

    def __init__(self, path: Path, mode: str = "r") -> None:
        self.path, self._mode = path, mode
        self.attributes = _attributes(path)
        self._open()

    def _open(self) -> None:
        with self._reading("its metadata"):
            self._group = zarr.open_group(self.path, mode="r+" if self._mode == "r+" else "r", use_consolidated=True)
            self._arrays: dict[str, zarr.Array[Any]] = dict(self._group.arrays())
        self.sigmas: list[float] = self.read("sigma").tolist()
        if not np.isfinite(self.sigmas).all():
            raise self.damaged("sigma")

    @classmethod
    def create(
        cls, path: Path, attributes: Mapping[str, Any], time: Array, axis: Array, start: Array, reference: Tracks
    ) -> Self:
        """A store with no level and no run yet."""
        with drafting(path, {"format_version": FORMAT_VERSION, **attributes}) as group:
            _lay_out(group, time, axis, start, reference, attributes)
        return cls(path, "r+")

    def extend(self, sigmas: Sequence[float], runs: int) -> None:
        """Make room for these levels and this many runs of each. Levels stay in the order in which they came."""
        levels = self.sigmas + [sigma for sigma in sigmas if sigma not in self.sigmas]
        lengths = {"sigma": len(levels), "run": max(runs, self._arrays["run"].shape[0])}
        if tuple(lengths.values()) == self._arrays["status"].shape:
            return
        for array in self._arrays.values():
            names = array.metadata.dimension_names  # type: ignore[union-attr]
            shape = tuple(lengths.get(str(name), n) for name, n in zip(names or (), array.shape, strict=True))
            # Even to the shape that it seems to have: a growth that was cut short may have left it another.
            if "sigma" in (names or ()) or names == ("run",):
                array.resize(shape)
        self._arrays["sigma"][:] = np.array(levels)
        self._arrays["run"][:] = np.arange(lengths["run"])
        for stray in self.path.glob("*.partial"):
            stray.unlink()
        _consolidate(self.path)
        self._open()

    def note(self, **attributes: Any) -> None:
        """Add or replace attributes."""
        if any(self.attributes.get(name, ...) != value for name, value in attributes.items()):
            self.attributes |= attributes
            self._group.update_attributes(attributes)

    def save(self, sigma: float, run: int, fate: Fate, tracks: Tracks, unclear: float, fields: Array) -> None:
        level = self.sigmas.index(sigma)
        for name in (*TRACKS, "noise"):
            if name in self._arrays:
                self._arrays[name][level, run] = getattr(tracks, name)[0]
        if run == 0:
            self._arrays["last_frame"][level] = fields
        if unclear:
            self._arrays["unclear"][level, run] = unclear
        self._arrays["status"][level, run] = int(fate)

    def drop_damaged(self) -> int:
        """Mark each run that cannot be read whole as not yet made, and count them."""
        runs, count = self._arrays["run"].shape[0], 0
        for level in range(len(self.sigmas)):
            if not self._is_sound(level, slice(0, runs)):
                for run in (run for run in range(runs) if not self._is_sound(level, slice(run, run + 1))):
                    self._erase(level, run)
                    count += 1
        return count

    def _erase(self, level: int, run: int) -> None:
        for name in ("status", "unclear", *TRACKS, "noise"):
            if name in self._arrays:
                self._arrays[name][level, run] = self._arrays[name].fill_value
        if run == 0:
            self._arrays["last_frame"][level] = np.nan

    def _is_sound(self, level: int, runs: slice) -> bool:
        try:
            status = self.read("status", level, runs)
            self.read("unclear", level, runs)
            if runs.start == 0 and np.isnan(self.read("last_frame", level)).all() and Fate.KEPT in status[:1]:
                return False
            tracks = (self.read(name, level, runs) for name in (*TRACKS, "noise") if name in self._arrays)
            return all(np.isfinite(values[status == Fate.KEPT]).all() for values in tracks)
        except RdnoiseError:
            return False

    @property
    def memory(self) -> float:
        """The noise's correlation time."""
        stored = self.attributes["identity"]["correlation_time"]
        return math.inf if stored == "frozen" else float(stored)

    def read(self, name: str, *selection: int | slice) -> Array:
        with self._reading(name):
            return np.asarray(self._arrays[name][selection or ...])

    def tracks(self, level: int, runs: Array) -> Tracks:
        """The tracks of some runs of one level, which must all have kept their spiral."""
        arrays: dict[str, Any] = {}
        for name in (*TRACKS, "noise"):
            if name in self._arrays:
                arrays[name] = self.read(name, level, slice(runs.max(initial=-1) + 1))[runs]
                if not np.isfinite(arrays[name]).all():
                    raise self.damaged(name)
        return Tracks(self.complete("time"), **arrays, memory=self.memory)

    def reference(self) -> Tracks:
        """The noise-free track."""
        angle, x, y = (self.complete(f"reference_{name}")[None] for name in TRACKS)
        return Tracks(self.complete("reference_time"), angle, x, y, memory=self.memory)

    def complete(self, name: str) -> Array:
        """An array that has no gaps unless it is damaged."""
        if not np.isfinite(values := self.read(name)).all():
            raise self.damaged(name)
        return values

    def damaged(self, part: str) -> RdnoiseError:
        remedy = "Restore it from a copy, or use another --out."
        if part in (*TRACKS, "noise", "status", "unclear", "last_frame"):
            remedy = "Run its study again, which makes the damaged runs anew."
        return RdnoiseError(f"{self.path} is damaged in {part}. {remedy}")

    @contextlib.contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        try:
            yield
        except (AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
            raise self.damaged(part) from error


def is_vacant(path: Path) -> bool:
    """Whether a store may be made at `path`."""
    empty = path.is_dir() and not any(path.iterdir())
    if empty and (path.resolve() == Path.cwd() or os.path.ismount(path)):
        raise InputError(
            f"a store cannot take the place of {path.resolve()}. Name one in it, such as {path / 's.zarr'}."
        )
    return empty or not path.exists()


@contextlib.contextmanager
def lock(path: Path) -> Iterator[None]:
    """The right to write a store. The system takes it back when its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(path.with_name(f".{path.name}.lock")).acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another study is writing {path}. Wait for it to end, or use another --out.") from None
    with held:
        yield


@contextlib.contextmanager
def drafting(path: Path, attributes: Mapping[str, Any]) -> Iterator[zarr.Group]:
    """A new group, which appears at the vacant `path` whole or not at all."""
    draft = path.with_name(f".{path.name}.partial")
    shutil.rmtree(draft, ignore_errors=True)
    try:
        yield zarr.create_group(draft, attributes=dict(attributes))
        _consolidate(draft)
        if path.exists():
            path.rmdir()
        draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _attributes(path: Path) -> dict[str, Any]:
    if not path.exists():
        raise InputError(f"there is no store at {path}. Check the path.")
    try:
        attributes: dict[str, Any] = json.loads((path / "zarr.json").read_bytes())["attributes"]
        version = attributes["format_version"]
        if version == FORMAT_VERSION and "rdnoise" not in attributes["versions"]:
            raise KeyError
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
        if (path / "status" / "zarr.json").is_file() and (path / "tip_x").is_dir():
            raise RdnoiseError(
                f"{path} is damaged in zarr.json. Restore it from a copy, or use another --out."
            ) from None
        held = "a folder with other contents" if path.is_dir() else "a file"
        remedy = "name one of the stores in it" if any(path.glob("*.zarr")) else "check the path"
        raise InputError(
            f"{path} is {held}, not an rdnoise store of a study. It was left as it is; {remedy}."
        ) from None
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, and this rdnoise reads {FORMAT_VERSION}. Upgrade rdnoise.")
    return attributes


def _lay_out(
    group: zarr.Group, time: Array, axis: Array, start: Array, reference: Tracks, facts: Mapping[str, Any]
) -> None:
    lengths = {"sigma": 0, "run": 0, "time": len(time), "reference_time": len(reference.time)}
    lengths |= dict(zip(_FIELD, start.shape, strict=True))

    def add(
        name: str, dimensions: tuple[str, ...], data: Array | None = None, kind: str = "float64", **more: Any
    ) -> None:
        # Each run has chunks of its own, so that writing one cannot harm another.
        chunks = tuple(lengths[axis] or (4096 if axis == name else 1) for axis in dimensions)
        array = group.create_array(
            name,
            shape=tuple(lengths[axis] for axis in dimensions),
            chunks=chunks,
            dtype=kind,
            dimension_names=dimensions,
            compressors=[ZstdCodec(level=1), Crc32cCodec()],
            **{
                "fill_value": np.nan if kind.startswith("float") else 0,
                "attributes": _units(name, facts["model"]),
                **more,
            },
        )
        if data is not None:
            array[...] = data

    add("sigma", ("sigma",))
    add("run", ("run",), kind="int64")
    for name, values in {"time": time, "reference_time": reference.time, "y": axis, "x": axis}.items():
        add(name, (name,), values)
    for name in TRACKS:
        add(name, (*_PER_RUN, "time"))
        add(f"reference_{name}", ("reference_time",), getattr(reference, name)[0])
    if facts["noise"]["uniform"]:
        add("noise", (*_PER_RUN, "time"))
    add("status", _PER_RUN, kind="int8", attributes=_FLAGS)
    add("unclear", _PER_RUN, fill_value=0.0)
    add("start", _FIELD, start)
    add("last_frame", ("sigma", *_FIELD), kind=facts["study"]["dtype"])
    add("variable", ("variable",), np.array(facts["model"]["variables"]), kind="str", fill_value="")


def _units(name: str, model: Mapping[str, Any]) -> dict[str, str]:
    """Not under the key `units`, from which xarray would turn times into dates."""
    units = {"angle": "rad", "time": model["time_unit"], "x": model["length_unit"], "y": model["length_unit"]}
    return {"unit": unit} if (unit := units.get(name.rpartition("_")[2])) else {}


def _consolidate(path: Path) -> None:
    # zarr warns that consolidated metadata is outside its specification; xarray warns when it is missing.
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(path)
