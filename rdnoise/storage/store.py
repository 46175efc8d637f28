"""This module saves runs to a study's store, and reads them back.

A kill at any moment leaves the store sound. A store is created by one rename. Readers go by the consolidated metadata
at its root, which is replaced in one write after the arrays have grown. A run counts only once its `status` is written,
which is last.
"""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self, cast

import numpy as np
import zarr

from ..interfaces.estimator import Tracks
from ..interfaces.fate import Fate
from ..runtime.arrays import Array
from ..runtime.errors import RdnoiseError
from . import migrations
from .attributes import Attributes, ModelFacts
from .chunks import RunChunks
from .durable import DurableStore
from .groups import NamedArrays, consolidate, drafting
from .quantities import quantities_of, series_array
from .store_format import RESTORE, TRACKS, add_quantity, create_arrays, read_attributes, required_arrays, unit_of


class Store:
    """This is an open store of a study. Only the holder of the store's lock may change it."""

    def __init__(self, path: Path, mode: Literal["r", "r+"] = "r") -> None:
        self.path = path
        self.attributes = read_attributes(path)
        self._mode = mode
        self._quantities = {each.name: each for each in quantities_of(self.attributes)}
        self._open()

    def _open(self) -> None:
        with self._reading("its metadata"):
            folder = DurableStore(self.path, read_only=self._mode == "r")
            self._group = zarr.open_group(folder, mode=self._mode, use_consolidated=True)
            self._arrays: dict[str, zarr.Array[Any]] = dict(self._group.arrays())
            self._chunks = {name: RunChunks.of(folder, name, array) for name, array in self._arrays.items()}
        if missing := sorted(required_arrays(self.attributes) - self._arrays.keys()):
            raise self.damaged(f"zarr.json, which lacks the array {missing[0]}")
        self._stored = [name for name in self._quantities if name in self._arrays]
        self._gapless = [name for name in self._stored if not self._quantities[name].gaps_if(self.attributes)]
        self._statuses: dict[int, Array] = {}  # This caches each level's statuses until they are written.
        self.sigmas: list[float] = self.complete("sigma").tolist()

    @classmethod
    def create(
        cls,
        path: Path,
        attributes: Attributes,
        coordinates: Mapping[str, Array],
        start: Array,
        reference: Tracks,
        maps: NamedArrays,
        sharded: bool,
    ) -> Self:
        """Create a store with no level and no run yet. `maps` are the arrays of a non-uniform medium."""
        with drafting(path, attributes) as group:
            create_arrays(group, attributes, coordinates, start, reference, maps, sharded)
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
            # the array's own metadata with another shape.
            if lengths.keys() & names:
                array.resize(tuple(lengths.get(str(name), old) for name, old in zip(names, array.shape, strict=True)))
        self._arrays["sigma"][:] = np.array(levels)
        self._arrays["run"][:] = np.arange(lengths["run"])
        for leftover in self.path.glob("*.partial"):
            leftover.unlink()
        consolidate(self.path)
        self._open()

    def add_missing_arrays(self) -> None:
        """Give an older store the arrays that further runs will fill."""
        if missing := migrations.numbers_to_add(self.attributes, self._stored):
            group = zarr.open_group(DurableStore(self.path), mode="r+", use_consolidated=False)
            lengths = {"sigma": len(self.sigmas), "run": self.length("run")}
            for quantity in missing:
                add_quantity(group, quantity, lengths, self.attributes["model"], self.runs_in_a_file > 1)
            consolidate(self.path)
            self._open()

    def set_attributes(self, **attributes: Any) -> None:
        """Add or replace attributes. Nothing is written if the store already has them."""
        if any(name not in self.attributes or self.attributes.get(name) != value for name, value in attributes.items()):
            self.attributes = cast("Attributes", {**self.attributes, **attributes})
            self._group.update_attributes(attributes)

    def save(self, sigma: float, runs: Mapping[int, Mapping[str, Any]]) -> None:
        """Write each quantity that this store holds of what these runs recorded, and last any `status`."""
        level = self.sigmas.index(sigma)
        if "last_frame" in runs.get(0, ()):
            self._arrays["last_frame"][level] = runs[0]["last_frame"]
        for name in (*self._stored, "status"):
            self._write(name, level, {run: recorded[name] for run, recorded in runs.items() if name in recorded})

    def _write(self, name: str, level: int, runs: Mapping[int, Array | float]) -> None:
        if name == "status":
            self._statuses.pop(level, None)
        if chunks := self._chunks[name]:
            chunks.write(level, runs)
        else:
            for run, values in runs.items():
                self._arrays[name][level, run] = values

    def refresh(self, model: ModelFacts, coordinates: Mapping[str, Array]) -> None:
        """Store the `model`'s present name and units, and repair whatever can be written again with no run."""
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
        for name, values in {**self._labels(), **coordinates}.items():
            if not self._holds(name, values):
                self._arrays[name][:] = values

    def damaged_labels(self) -> list[str]:
        """Return the damaged arrays among those that only xarray reads."""
        return [name for name, values in self._labels().items() if not self._holds(name, values)]

    def _labels(self) -> dict[str, Array]:
        return {"run": np.arange(self.length("run")), "variable": np.array(self.attributes["model"]["variables"])}

    def _holds(self, name: str, values: Array) -> bool:
        try:
            return bool(self.read(name).tolist() == values.tolist())
        except RdnoiseError:
            return False

    def _has_its_metadata(self, name: str) -> bool:
        """Return whether an array's own metadata is readable. Growing the store needs it, though readers do not."""
        try:
            return "shape" in json.loads((self.path / name / "zarr.json").read_bytes())
        except (FileNotFoundError, TypeError, ValueError):
            return False

    def drop_damaged(self) -> int:
        """Mark each run that cannot be read whole as not yet made, and return how many there were."""
        runs = self.length("run")
        damaged = {
            level: [run for run in range(runs) if not self._is_sound(level, slice(run, run + 1))]
            for level in range(len(self.sigmas))
            if not self._is_sound(level, slice(0, runs))
        }
        for level, numbers in damaged.items():
            # All statuses go first, since clearing one run of a damaged shard clears the others too.
            for name in ("status", *self._stored):
                array = self._arrays[name]
                self._write(name, level, dict.fromkeys(numbers, np.full(array.shape[2:], array.fill_value)))
            if 0 in numbers:
                self._arrays["last_frame"][level] = np.nan
        return sum(map(len, damaged.values()))

    def _is_sound(self, level: int, runs: slice) -> bool:
        try:
            status = self.read("status", level, runs)
            kept = status == Fate.KEPT
            values = {name: self.read(name, level, runs) for name in self._stored}
            if migrations.dates_every_loss(self.attributes) and np.isnan(values["lost_at"][status > Fate.KEPT]).any():
                return False
            self._check_observed(values, status)
            if "timed" in values and not np.isfinite(values["angle"][kept & (values["timed"] == 1)]).all():
                return False
            if runs.start == 0 and np.isnan(self.read("last_frame", level)).all() and kept[:1].any():
                return False
            return all(np.isfinite(values[name][kept]).all() for name in self._gapless)
        except RdnoiseError:
            return False

    @property
    def is_tissue(self) -> bool:
        """This is true if the runs were measured as in tissue: the medium is not uniform, or the spiral unsettled."""
        return "medium" in self.attributes

    @property
    def has_patterns(self) -> bool:
        """This is true if each run has its own pattern of fibrosis."""
        return self.is_tissue and self.attributes["medium"]["fibrosis"] is not None

    @property
    def has_twins(self) -> bool:
        """This is true if runs differ by their fibrosis or their phase, so that each has a twin with no noise."""
        return self.has_patterns or self.attributes.get("all_spirals", {}).get("phases", False)

    @property
    def reference_lasted(self) -> bool:
        """This is true if the run with no noise and no fibrosis kept its spiral for as long as the others run."""
        return self.length("reference_time") >= self.length("time")

    @property
    def memory(self) -> float:
        """The memory is the noise's longest correlation time."""
        stored = self.attributes["noise"].get("longest_memory", self.attributes["identity"]["correlation_time"])
        return math.inf if stored == "frozen" else float(stored)

    @property
    def runs_in_a_file(self) -> int:
        status = self._arrays["status"]
        return (status.shards or status.chunks)[1]

    def length(self, dimension: str) -> int:
        return self._arrays[dimension].shape[0]

    def read(self, name: str, *selection: int | slice) -> Array:
        """Read an array, or the selected part of an array."""
        with self._reading(name):
            if (chunks := self._chunks[name]) and len(selection) == 2 and isinstance(selection[0], int):
                return chunks.read(selection[0], selection[1])
            return np.asarray(self._arrays[name][selection or ...])

    def complete(self, name: str) -> Array:
        """Read the whole of an array that must have no gaps, and report a gap as damage."""
        values = self.read(name)
        if not np.isfinite(values).all():
            raise self.damaged(name)
        return values

    def status(self, sigma: float, runs: int) -> Array:
        """Return the fate of each of a level's first `runs` runs."""
        level = self.sigmas.index(sigma)
        if level not in self._statuses:
            self._statuses[level] = self.read("status", level, slice(None))
        return self._statuses[level][:runs].copy()

    def if_known(self, name: str, sigma: float, runs: int) -> Array:
        """Return an array's number for each of a level's first `runs` runs, or NaN where none was recorded."""
        finished = self.status(sigma, runs) != Fate.PENDING
        values = self.read(name, self.sigmas.index(sigma), slice(runs)) if name in self._arrays else np.nan
        return np.where(finished, values, np.nan)

    def observed(self, sigma: float, runs: int) -> dict[str, Array]:
        """Return each observable's values in a level's first `runs` runs, as [run, time] or an array for each run."""
        arrays = {name: series_array(name) for name in self.attributes.get("observables", ())}
        names = [*arrays.values(), "observed", "diverged_later"] if arrays else []
        values = {name: self.read(name, self.sigmas.index(sigma), slice(runs)) for name in names}
        self._check_observed(values, self.status(sigma, runs))
        return {name: values[array] for name, array in arrays.items()}

    def _check_observed(self, values: Mapping[str, Array], status: Array) -> None:
        """An observable may be NaN anywhere, so only the count of its values shows that a chunk is lost."""
        if series := [values[series_array(name)] for name in self.attributes.get("observables", ())]:
            counts = sum(np.isfinite(each).sum(axis=tuple(range(1, each.ndim))) for each in series)
            is_whole = (counts == values["observed"]) & (values["diverged_later"] >= 0)
            if not is_whole[status != Fate.PENDING].all():
                raise self.damaged("observed")

    def of_kept_runs(self, name: str, sigma: float, runs: Array) -> Array:
        """Return an array's values for some runs of one level, which must all have kept their spiral."""
        values: Array = self.read(name, self.sigmas.index(sigma), slice(runs.max(initial=-1) + 1))[runs]
        if (name in self._gapless or name == "angle") and not np.isfinite(values).all():
            raise self.damaged(name)
        return values

    def tracks(self, sigma: float, runs: Array) -> Tracks:
        """Return the tracks of some runs of one level, whose first spirals all lasted."""
        names = (name for name in (*TRACKS, "noise") if name in self._stored)
        arrays: dict[str, Any] = {name: self.of_kept_runs(name, sigma, runs) for name in names}
        return Tracks(self.complete("time"), **arrays, memory=self.memory)

    def path_of(self, sigma: float, run: int) -> Array:
        """Return the path [xy, time] of one run's tip, to a fraction of a cell if the store has that precision."""
        return self._path("", self.sigmas.index(sigma), run)

    def reference_path(self) -> Array:
        return self._path("reference_")

    def _path(self, prefix: str, *selection: int) -> Array:
        path = np.array([self.read(f"{prefix}tip_{axis}", *selection) for axis in "xy"])
        return path + self.read(f"{prefix}tip_offset", *selection).T if "tip_offset" in self._stored else path

    def reference(self) -> Tracks:
        """Return the track with no noise and no fibrosis."""
        angle, x, y = ((self.complete if name in self._gapless else self.read)(f"reference_{name}") for name in TRACKS)
        return Tracks(self.complete("reference_time"), angle[None], x[None], y[None], memory=self.memory)

    def damaged(self, part: str) -> RdnoiseError:
        """Return the error for damage to a `part` of the store."""
        remedy = RESTORE
        if part in (*self._quantities, "status", "last_frame"):
            remedy = "Run its study again, which makes the damaged runs anew."
        elif part in ("time", "x", "y", "z", "probe", "probe_time"):
            remedy = "Run its study again, which mends it."
        return RdnoiseError(f"{self.path} is damaged in {part}. {remedy}")

    @contextlib.contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        """Report what zarr and its codecs raise for bad bytes as damage to `part`."""
        try:
            yield
        except (AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
            raise self.damaged(part) from error
