"""This module saves every frame of a simulation in a zarr group.

The group has these arrays:

- `fields`: the variables, as (time, variable, y, x), with NaN outside the medium.
- `angle`, `tip_x`, `tip_y`: the spiral's track.
- `shift_x`, `shift_y`: with `--follow`, where the medium's centre lies.
- `noise_field`: with frozen noise, the field ξ under the last frame.
"""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..equations.grid import Section
from ..interfaces.observable import ObservableFacts
from ..runtime.arrays import Array
from ..runtime.files import writing
from .durable import DurableStore
from .groups import consolidate, new_group
from .quantities import series_array
from .snapshot import FieldInfo, FrameCallback, Snapshot
from .store_format import TRACKS

_TRACK = ("time", "angle", "tip_x", "tip_y", "shift_x", "shift_y")


@contextlib.contextmanager
def saving_fields(
    path: Path, info: FieldInfo, frames: int, dtype: str, options: Mapping[str, Any]
) -> Iterator[FrameCallback]:
    """Give a callback for up to `frames` frames, which saves the track and `fields`, with time as a first axis.

    The fields are NaN where there is no tissue, and the track after the last live frame.
    """
    grid = info.whole.grid
    shape = (len(info.variables), *grid.inside.shape)
    attributes = {"simulation": dict(options), "time_unit": info.time_unit, "length_unit": info.length_unit}
    rows: list[tuple[float, ...]] = []
    live_frames = 0
    with new_group(path, attributes) as group:
        fields = group.create_array(
            "fields",
            shape=(frames, *shape),
            chunks=(1, 1, *shape[1:]) if grid.is_slab else (1, *shape),
            dtype=dtype,
            dimension_names=("time", "variable", *"zyx"[-grid.inside.ndim :]),
            fill_value=np.nan,
        )

        def save(snapshot: Snapshot) -> None:
            nonlocal live_frames
            live_frames = snapshot.live_frames
            fields[len(rows)] = np.where(info.whole.inside, snapshot.whole, np.nan)
            rows.append((snapshot.time, snapshot.angle, *snapshot.tip, *snapshot.shift))

        yield save
        fields.resize((len(rows), *shape))
        for name, values in zip(_TRACK, np.array(rows).T, strict=True):
            if name in TRACKS:
                values[live_frames:] = np.nan
            group.create_array(name, data=values, dimension_names=("time",), fill_value=np.nan)
        if (frozen := info.noise_field((rows[-1][-2], rows[-1][-1]))) is not None:
            group.create_array(
                "noise_field",
                data=frozen,
                dimension_names=("z" if info.section is Section.UPRIGHT else "y", "x"),
                fill_value=np.nan,
            )
        for name, axis in zip("xyz", grid.axes, strict=False):
            group.create_array(name, data=axis, dimension_names=(name,), fill_value=np.nan)
        names = group.create_array("variable", shape=shape[:1], dtype=str, dimension_names=("variable",))
        names[:] = np.array(info.variables)


def add_observed(
    path: Path, recorded: Mapping[str, Array], facts: Mapping[str, ObservableFacts], probe_time: Array
) -> None:
    """Add the probes' series, and each observable's series or array, to the group of a simulation's fields."""
    with writing(path):
        group = zarr.open_group(DurableStore(path), mode="r+", use_consolidated=False)
        if "probes" in recorded:
            group.create_array("probe_time", data=probe_time, dimension_names=["probe_time"], fill_value=np.nan)
            dimensions = ["probe", "probe_time"]
            group.create_array("probes", data=recorded["probes"], dimension_names=dimensions, fill_value=np.nan)
        for name in facts:
            each, axes = recorded[series_array(name)], facts[name].get("axes", {})
            dimensions = [f"{name}_axis_{number}" for number in range(len(axes))]
            for dimension, at in zip(dimensions, axes.values(), strict=True):
                group.create_array(dimension, data=np.array(at), dimension_names=[dimension], fill_value=np.nan)
            data = each if axes else each[: group["time"].shape[0]]  # type: ignore[union-attr]
            group.create_array(series_array(name), data=data, dimension_names=dimensions or ["time"], fill_value=np.nan)
        consolidate(path)
