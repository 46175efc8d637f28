"""A study's store: saving runs to it, and reading them back.

A kill at any moment leaves it sound. It comes into being by one rename. Readers go by the consolidated
metadata at its root, which is replaced in one write after the arrays have grown. A run counts only once its
`status` is written, which is last.
"""

import contextlib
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
from .groups import consolidate, drafting
from .store_format import FORMAT_VERSION, TRACKS, create_arrays, read_attributes

_PER_FRAME = (*TRACKS, "noise")


class Store:
    """An open store. Only the holder of its lock may change it."""

    def __init__(self, path: Path, mode: Literal["r", "r+"] = "r") -> None:
        self.path = path
        self.attributes = read_attributes(path)
        self._mode = mode
        self._open()

    def _open(self) -> None:
        with self._reading("its metadata"):
            self._group = zarr.open_group(self.path, mode=self._mode, use_consolidated=True)
            self._arrays: dict[str, zarr.Array[Any]] = dict(self._group.arrays())
        self._per_frame = [name for name in _PER_FRAME if name in self._arrays]
        self.sigmas: list[float] = self.complete("sigma").tolist()

    @classmethod
    def create(
        cls, path: Path, attributes: Mapping[str, Any], time: Array, axis: Array, start: Array, reference: Tracks
    ) -> Self:
        """A new store with no level and no run yet."""
        with drafting(path, {"format_version": FORMAT_VERSION, **attributes}) as group:
            create_arrays(group, attributes, time, axis, start, reference)
        return cls(path, "r+")

    def extend(self, sigmas: Sequence[float], runs: int) -> None:
        """Make room for these levels and this many runs of each. Levels stay in the order in which they came."""
        levels = self.sigmas + [sigma for sigma in sigmas if sigma not in self.sigmas]
        lengths = {"sigma": len(levels), "run": max(runs, self._arrays["run"].shape[0])}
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

    def set_attributes(self, **attributes: Any) -> None:
        """Add or replace attributes. Nothing is written if the store already has them."""
        if any(name not in self.attributes or self.attributes[name] != value for name, value in attributes.items()):
            self.attributes |= attributes
            self._group.update_attributes(attributes)

    def save(self, sigma: float, run: int, fate: Fate, tracks: Tracks, unclear: float, fields: Array) -> None:
        """Write one finished run."""
        level = self.sigmas.index(sigma)
        for name in self._per_frame:
            self._arrays[name][level, run] = getattr(tracks, name)[0]
        if run == 0:
            self._arrays["last_frame"][level] = fields
        if unclear:
            self._arrays["unclear"][level, run] = unclear
        self._arrays["status"][level, run] = int(fate)

    def drop_damaged(self) -> int:
        """Mark each run that cannot be read whole as not yet made, and return how many there were."""
        runs = self._arrays["run"].shape[0]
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
        for name in ("status", "unclear", *self._per_frame):
            self._arrays[name][level, run] = self._arrays[name].fill_value
        if run == 0:
            self._arrays["last_frame"][level] = np.nan

    def _is_sound(self, level: int, runs: slice) -> bool:
        try:
            kept = self.read("status", level, runs) == Fate.KEPT
            self.read("unclear", level, runs)
            if runs.start == 0 and np.isnan(self.read("last_frame", level)).all() and kept[:1].any():
                return False
            return all(np.isfinite(self.read(name, level, runs)[kept]).all() for name in self._per_frame)
        except RdnoiseError:
            return False

    @property
    def memory(self) -> float:
        """The noise's correlation time."""
        stored = self.attributes["identity"]["correlation_time"]
        return math.inf if stored == "frozen" else float(stored)

    def read(self, name: str, *selection: int | slice) -> Array:
        """An array, or a part of it."""
        with self._reading(name):
            return np.asarray(self._arrays[name][selection or ...])

    def complete(self, name: str) -> Array:
        """The whole of an array that has no gaps unless it is damaged."""
        values = self.read(name)
        if not np.isfinite(values).all():
            raise self.damaged(name)
        return values

    def status(self, sigma: float, runs: int) -> Array:
        """The fate of each of a level's first `runs` runs."""
        return self.read("status", self.sigmas.index(sigma), slice(runs))

    def tracks(self, sigma: float, runs: Array) -> Tracks:
        """The tracks of some runs of one level, which must all have kept their spiral."""
        arrays: dict[str, Any] = {}
        for name in self._per_frame:
            arrays[name] = self.read(name, self.sigmas.index(sigma), slice(runs.max(initial=-1) + 1))[runs]
            if not np.isfinite(arrays[name]).all():
                raise self.damaged(name)
        return Tracks(self.complete("time"), **arrays, memory=self.memory)

    def reference(self) -> Tracks:
        """The noise-free track."""
        angle, x, y = (self.complete(f"reference_{name}")[None] for name in TRACKS)
        return Tracks(self.complete("reference_time"), angle, x, y, memory=self.memory)

    def damaged(self, part: str) -> RdnoiseError:
        """The error for damage to a `part` of the store."""
        remedy = "Restore it from a copy, or use another --out."
        if part in (*_PER_FRAME, "status", "unclear", "last_frame"):
            remedy = "Run its study again, which makes the damaged runs anew."
        return RdnoiseError(f"{self.path} is damaged in {part}. {remedy}")

    @contextlib.contextmanager
    def _reading(self, part: str) -> Iterator[None]:
        """Report what zarr and its codecs raise for bad bytes as damage to `part`."""
        try:
            yield
        except (AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
            raise self.damaged(part) from error
