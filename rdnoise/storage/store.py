"""A study's store: saving runs to it, and reading them back.

A kill at any moment leaves it sound. It comes into being by one rename. Readers go by the consolidated
metadata at its root, which is replaced in one write after the arrays have grown. A run counts only once its
`status` is written, which is last.
"""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import zarr

from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.errors import RdnoiseError
from .chunks import RunChunks
from .durable import DurableStore
from .groups import NamedArrays, consolidate, drafting
from .store_format import (
    IF_KNOWN,
    IN_TISSUE,
    OFFSET,
    RESTORE,
    TRACKS,
    WHEN_OBSERVING,
    add_if_known,
    create_arrays,
    format_of,
    read_attributes,
    required_arrays,
    series_array,
    unit_of,
)

_PER_FRAME = (*TRACKS, "noise")
_PER_RUN = ("unclear", *IN_TISSUE, *WHEN_OBSERVING)


class Store:
    """An open store. Only the holder of its lock may change it."""

    def __init__(self, path: Path, mode: Literal["r", "r+"] = "r") -> None:
        self.path = path
        self.attributes = read_attributes(path)
        self._mode = mode
        self._open()

    def _open(self) -> None:
        with self._reading("its metadata"):
            folder = DurableStore(self.path, read_only=self._mode == "r")
            self._group = zarr.open_group(folder, mode=self._mode, use_consolidated=True)
            self._arrays: dict[str, zarr.Array[Any]] = dict(self._group.arrays())
            self._chunks = {name: RunChunks.of(folder, name, array) for name, array in self._arrays.items()}
        if missing := sorted(required_arrays(self.attributes) - self._arrays.keys()):
            raise self.damaged(f"zarr.json, which lacks the array {missing[0]}")
        self._per_frame = [name for name in _PER_FRAME if name in self._arrays]
        self._per_run = [name for name in _PER_RUN if name in self._arrays]
        self._if_known = [name for name in IF_KNOWN if name in self._arrays]
        self._offsets = [OFFSET] if OFFSET in self._arrays else []
        self._series = {name: series_array(name) for name in self.attributes.get("observables", ())}
        # A spiral about a scar has no tip, so in tissue a gap in its path is no damage.
        self._gapless = [name for name in self._per_frame if not (self.is_tissue and name.startswith("tip"))]
        self._statuses: dict[int, Array] = {}  # of the levels that were read and have not been written since
        self.sigmas: list[float] = self.complete("sigma").tolist()

    @classmethod
    def create(
        cls,
        path: Path,
        attributes: Mapping[str, Any],
        time: Array,
        axis: Array,
        start: Array,
        reference: Tracks,
        maps: NamedArrays,
    ) -> Self:
        """A new store with no level and no run yet. `maps` are the arrays of an uneven medium."""
        with drafting(path, {"format_version": format_of(attributes), **attributes}) as group:
            create_arrays(group, attributes, time, axis, start, reference, maps)
        return cls(path, "r+")

    def extend(self, sigmas: Sequence[float], runs: int) -> None:
        """Make room for these levels and this many runs of each. Levels stay in the order in which they came."""
        levels = self.sigmas + [sigma for sigma in sigmas if sigma not in self.sigmas]
        lengths = {"sigma": len(levels), "run": max(runs, self.length("run"))}
        if (lengths["sigma"], lengths["run"]) == self._arrays["status"].shape:
            return
        for array in self._arrays.values():
            names = array.metadata.dimension_names or ()  # type: ignore[union-attr]
            # An array is resized even to the shape that it seems to have: a growth that was cut short may have left
            # its own metadata with another.
            if lengths.keys() & names:
                array.resize(tuple(lengths.get(str(name), old) for name, old in zip(names, array.shape, strict=True)))
        self._arrays["sigma"][:] = np.array(levels)
        self._arrays["run"][:] = np.arange(lengths["run"])
        for leftover in self.path.glob("*.partial"):
            leftover.unlink()
        consolidate(self.path)
        self._open()

    def add_missing_arrays(self) -> None:
        """Give a store of 0.1.0 the arrays that further runs will fill."""
        if missing := [name for name in IF_KNOWN if name not in self._arrays]:
            group = zarr.open_group(DurableStore(self.path), mode="r+", use_consolidated=False)
            for name in missing:
                add_if_known(group, name, self._arrays["status"].shape, self.attributes["model"])
            consolidate(self.path)
            self._open()

    def set_attributes(self, **attributes: Any) -> None:
        """Add or replace attributes. Nothing is written if the store already has them."""
        if any(name not in self.attributes or self.attributes[name] != value for name, value in attributes.items()):
            self.attributes |= attributes
            self._group.update_attributes(attributes)

    def save(
        self,
        sigma: float,
        run: int,
        fate: Fate,
        tracks: Tracks,
        fields: Array,
        observed: Mapping[str, Array],
        offset: Array,
        **numbers: float,
    ) -> None:
        """Write one finished run. `numbers` holds its value for each array that has one."""
        level = self.sigmas.index(sigma)
        numbers["observed"] = sum(np.isfinite(values).sum() for values in observed.values())
        for name, array in self._series.items():
            self._write(array, level, run, observed[name])
        for name in self._if_known:
            if not math.isnan(numbers.get(name, math.nan)):
                self._write(name, level, run, numbers[name])
        for name in self._per_frame:
            self._write(name, level, run, getattr(tracks, name)[0])
        if self._offsets and offset.any():
            self._write(OFFSET, level, run, offset)
        if run == 0:
            self._arrays["last_frame"][level] = fields
        for name in self._per_run:
            self._write(name, level, run, numbers[name])
        self._write("status", level, run, int(fate))

    def save_prediction(self, sigma: float, run: int, value: float) -> None:
        self._write("predicted", self.sigmas.index(sigma), run, value)

    def _write(self, name: str, level: int, run: int, values: Array | float) -> None:
        if name == "status":
            self._statuses.pop(level, None)
        if chunks := self._chunks[name]:
            chunks.write(level, run, values)
        else:
            self._arrays[name][level, run] = values

    def refresh(self, model: Mapping[str, Any], time: Array, axis: Array) -> None:
        """Take a `model`'s present name and units, and mend what can be written again with no run."""
        changed = False
        for name, array in self._arrays.items():
            wanted = {key: value for key, value in array.attrs.items() if key != "unit"} | unit_of(name, model)
            if wanted != array.attrs.asdict() or not self._has_its_metadata(name):
                array.attrs.put(wanted)
                changed = True
        if changed:
            consolidate(self.path)
            self._open()
        self.set_attributes(model=model)
        for name, values in (self._labels() | {"time": time, "x": axis, "y": axis}).items():
            if not self._holds(name, values):
                self._arrays[name][:] = values

    def damaged_labels(self) -> list[str]:
        """The damaged arrays among those that only xarray reads."""
        return [name for name, values in self._labels().items() if not self._holds(name, values)]

    def _labels(self) -> dict[str, Array]:
        return {"run": np.arange(self.length("run")), "variable": np.array(self.attributes["model"]["variables"])}

    def _holds(self, name: str, values: Array) -> bool:
        try:
            return bool(self.read(name).tolist() == values.tolist())
        except RdnoiseError:
            return False

    def _has_its_metadata(self, name: str) -> bool:
        """Whether an array's own metadata can be read. Readers use the root's copy, but growing the store does not."""
        try:
            return "shape" in json.loads((self.path / name / "zarr.json").read_bytes())
        except (FileNotFoundError, TypeError, ValueError):
            return False

    def drop_damaged(self) -> int:
        """Mark each run that cannot be read whole as not yet made, and return how many there were."""
        runs = self.length("run")
        damaged = [
            (level, run)
            for level in range(len(self.sigmas))
            if not self._is_sound(level, slice(0, runs))
            for run in range(runs)
            if not self._is_sound(level, slice(run, run + 1))
        ]
        for level, run in damaged:
            self._erase(level, run)
        return len(damaged)

    def _erase(self, level: int, run: int) -> None:
        self._statuses.pop(level, None)
        series = *self._per_frame, *self._offsets, *self._series.values()
        for name in ("status", *self._per_run, *self._if_known, *series):
            self._arrays[name][level, run] = self._arrays[name].fill_value
        if run == 0:
            self._arrays["last_frame"][level] = np.nan

    def _is_sound(self, level: int, runs: slice) -> bool:
        try:
            status = self.read("status", level, runs)
            kept = status == Fate.KEPT
            known = {name: self.read(name, level, runs) for name in (*self._if_known, *self._offsets)}
            dates_every_loss = "countable" in self.attributes["spiral"]  # 0.1.0 wrote neither
            if dates_every_loss and np.isnan(known["lost_at"][status > Fate.KEPT]).any():
                return False
            self._observed(level, runs)
            values = {name: self.read(name, level, runs)[kept] for name in (*self._per_run, *self._per_frame)}
            if runs.start == 0 and np.isnan(self.read("last_frame", level)).all() and kept[:1].any():
                return False
            return all(np.isfinite(values[name]).all() for name in (*self._per_run, *self._gapless))
        except RdnoiseError:
            return False

    @property
    def is_tissue(self) -> bool:
        """Whether its runs were measured as in tissue: the medium is uneven, or the spiral had not settled."""
        return "medium" in self.attributes

    @property
    def has_patterns(self) -> bool:
        """Whether each run has fibrosis of its own."""
        return self.is_tissue and self.attributes["medium"]["fibrosis"] is not None

    @property
    def reference_lasted(self) -> bool:
        """Whether the run with no noise and no fibrosis kept its spiral for as long as the others run."""
        return self.length("reference_time") >= self.length("time")

    @property
    def memory(self) -> float:
        """The noise's longest correlation time."""
        stored = self.attributes["noise"].get("longest_memory", self.attributes["identity"]["correlation_time"])
        return math.inf if stored == "frozen" else float(stored)

    def length(self, dimension: str) -> int:
        return self._arrays[dimension].shape[0]

    def read(self, name: str, *selection: int | slice) -> Array:
        """An array, or a part of it."""
        with self._reading(name):
            if (chunks := self._chunks[name]) and len(selection) == 2 and isinstance(selection[0], int):
                return chunks.read(selection[0], selection[1])
            return np.asarray(self._arrays[name][selection or ...])

    def complete(self, name: str) -> Array:
        """The whole of an array that has no gaps unless it is damaged."""
        values = self.read(name)
        if not np.isfinite(values).all():
            raise self.damaged(name)
        return values

    def status(self, sigma: float, runs: int) -> Array:
        """The fate of each of a level's first `runs` runs."""
        level = self.sigmas.index(sigma)
        if level not in self._statuses:
            self._statuses[level] = self.read("status", level, slice(None))
        return self._statuses[level][:runs].copy()

    def if_known(self, name: str, sigma: float, runs: int) -> Array:
        """An array's number for each of a level's first `runs` runs, or NaN where none was recorded."""
        finished = self.status(sigma, runs) != Fate.PENDING
        values = self.read(name, self.sigmas.index(sigma), slice(runs)) if name in self._arrays else np.nan
        return np.where(finished, values, np.nan)

    def observed(self, sigma: float, runs: int) -> dict[str, Array]:
        """Each observable's values [run, time] in a level's first `runs` runs."""
        return self._observed(self.sigmas.index(sigma), slice(runs))

    def _observed(self, level: int, runs: slice) -> dict[str, Array]:
        series = {name: self.read(array, level, runs) for name, array in self._series.items()}
        if series:
            finished = self.read("status", level, runs) != Fate.PENDING
            counts = sum(np.isfinite(values).sum(axis=1) for values in series.values())
            is_whole = (counts == self.read("observed", level, runs)) & (self.read("diverged_later", level, runs) >= 0)
            if not is_whole[finished].all():
                raise self.damaged("observed")
        return series

    def of_kept_runs(self, name: str, sigma: float, runs: Array) -> Array:
        """An array's values for some runs of one level, which must all have kept their spiral."""
        values: Array = self.read(name, self.sigmas.index(sigma), slice(runs.max(initial=-1) + 1))[runs]
        if name in (*self._per_run, *self._gapless) and not np.isfinite(values).all():
            raise self.damaged(name)
        return values

    def tracks(self, sigma: float, runs: Array) -> Tracks:
        """The tracks of some kept runs of one level."""
        arrays: dict[str, Any] = {name: self.of_kept_runs(name, sigma, runs) for name in self._per_frame}
        return Tracks(self.complete("time"), **arrays, memory=self.memory)

    def path_of(self, sigma: float, run: int) -> Array:
        """One run's tip [xy, time], to a fraction of a cell if the store has that."""
        return self._path("", self.sigmas.index(sigma), run)

    def reference_path(self) -> Array:
        return self._path("reference_")

    def _path(self, prefix: str, *selection: int) -> Array:
        path = np.array([self.read(f"{prefix}tip_{axis}", *selection) for axis in "xy"])
        return path + self.read(prefix + OFFSET, *selection).T if self._offsets else path

    def reference(self) -> Tracks:
        """The track with no noise and no fibrosis."""
        angle, x, y = ((self.complete if name in self._gapless else self.read)(f"reference_{name}") for name in TRACKS)
        return Tracks(self.complete("reference_time"), angle[None], x[None], y[None], memory=self.memory)

    def damaged(self, part: str) -> RdnoiseError:
        """The error for damage to a `part` of the store."""
        remedy = RESTORE
        if part in (*_PER_FRAME, *_PER_RUN, *IF_KNOWN, OFFSET, "status", "last_frame") or part.startswith(
            series_array("")
        ):
            remedy = "Run its study again, which makes the damaged runs anew."
        elif part in ("time", "x", "y"):
            remedy = "Run its study again, which mends it."
        return RdnoiseError(f"{self.path} is damaged in {part}. {remedy}")

    @contextlib.contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        """Report what zarr and its codecs raise for bad bytes as damage to `part`."""
        try:
            yield
        except (AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
            raise self.damaged(part) from error
