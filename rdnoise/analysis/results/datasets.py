"""This module turns a study's result into an xarray dataset, with attributes plain enough to save as NetCDF.

A study's dataset has these dimensions and variables:

- sigma, run, time: the store's tracks and observables, and the tip to a fraction of a cell as `path_x` and `path_y`.
- sigma, run: `omega`, `status`, `lost_at`, and `mean_NAME` for each observable.
- sigma: `mean_omega`, `mean_omega_stderr`, and the other numbers in a level's JSON.

The dataset's attributes hold ω0, the slope and the notes. If the model's time is in μs, ms, s, min or h, results also
give the frequency in Hz.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...interfaces.fate import Fate
from ...storage.quantities import quantities_of
from ...storage.store import Store
from ...storage.store_format import PER_RUN, STATUS_LEGEND, unit_of


def dataset_of(store: Store, runs: int, levels: Sequence[Any], document: Mapping[str, Any]) -> Any:
    """Return a dataset of the first `runs` runs of these levels, with the numbers of the result's JSON `document`."""
    import xarray

    model = store.attributes["model"]
    sigmas = [level.sigma for level in levels]
    shape = len(sigmas), min(runs, store.length("run"))
    speed_unit = {"unit": f"rad/{model['time_unit'] or 'time'}"}

    def per_run(values: Sequence[Any], attributes: Mapping[str, Any] | None = None) -> tuple[Any, ...]:
        return PER_RUN, np.reshape(values, shape), attributes

    status = np.reshape([store.status(sigma, runs) for sigma in sigmas], shape)
    arrays = {
        "omega": per_run([level.speeds for level in levels], speed_unit),
        "status": per_run(list(status), STATUS_LEGEND),
        "lost_at": per_run([store.if_known("lost_at", sigma, runs) for sigma in sigmas], unit_of("lost_at", model)),
    }
    for name, facts in store.attributes.get("observables", {}).items():
        if "axes" not in facts:
            arrays[f"mean_{name}"] = per_run([level.observed_by_run[name] for level in levels])
    series = {each.name: each.axes for each in quantities_of(store.attributes) if each.axes and not each.optional}
    for name, axes in series.items():
        values = [store.read(name, store.sigmas.index(sigma), slice(runs)) for sigma in sigmas]
        whole = np.reshape(values, (*shape, *map(store.length, axes)))
        whole[status == Fate.PENDING] = np.nan
        arrays[name] = (*PER_RUN, *axes), whole, unit_of(name, model)
    tips = [store.path_of(sigma, run) for sigma in sigmas for run in range(shape[1])]
    paths = np.reshape(tips, (*shape, 2, store.length("time")))
    for index, axis in enumerate("xy"):
        arrays[f"path_{axis}"] = (*PER_RUN, "time"), paths[:, :, index], unit_of(axis, model)
    for name, values in _level_arrays(document["levels"]).items():
        arrays.setdefault(name, ("sigma", values, speed_unit if name.startswith("mean_omega") else None))
    coordinates = {
        "sigma": sigmas,
        "run": np.arange(shape[1], dtype=np.int32),
        **{axis: (axis, store.complete(axis), unit_of(axis, model)) for axes in series.values() for axis in axes},
    }
    return xarray.Dataset(arrays, coordinates, _attributes(document) | {"study": json.dumps(store.attributes["study"])})


def _level_arrays(levels: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return each number and estimate in the levels' JSON documents as an array along σ."""
    names = {"omega": "mean_omega", "stderr": "mean_omega_stderr"}
    rows = [{names.get(name, name): value for name, value in _numbers(level).items()} for level in levels]
    columns = dict.fromkeys(name for row in rows for name in row if name != "sigma")
    return {name: np.array([row.get(name) for row in rows], float) for name in columns}


def _attributes(document: Mapping[str, Any]) -> dict[str, Any]:
    numbers = {name: float(value) for name, value in _numbers(document).items() if value is not None}
    texts = {name: value for name, value in document.items() if isinstance(value, str) and value}
    return numbers | texts | {"notes": "\n".join(document["notes"])}


def _numbers(document: Mapping[str, Any]) -> dict[str, float | None]:
    numbers: dict[str, float | None] = {}
    for name, value in document.items():
        if isinstance(value, dict) and value.keys() == {"value", "stderr"}:
            numbers |= {name: value["value"], f"{name}_stderr": value["stderr"]}
        elif value is None or isinstance(value, int | float):
            numbers[name] = value
    return numbers
