"""This module finds the start that `--start` names, and checks the fields that the start gives."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..equations.system import System
from ..interfaces.model import Model
from ..interfaces.reader import Request, reporting_damage
from ..interfaces.spiral import Spiral
from ..interfaces.start import Pulse, Start, StartSetting
from ..loading import registry
from ..loading.readers import array_in, open_file
from ..loading.unpackaged import Given, class_of, instance_of, is_installed, is_python_file
from ..loading.user_code import functions_of, locating_errors
from ..runtime.arrays import Array
from ..runtime.errors import InputError
from .map_files import MAX_MEGABYTES, Map, in_rows_of_y
from .medium.media import completed
from .model_files import errors_in_method
from .options import Options


class SavedFields(Start):
    """This start lays the fields of an array, or a simulation's last frame, over the grid."""

    name = "file"

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def request(self) -> Request:
        return Request(self.path, None, range(3, 6), "start", self._check_shape)

    def fields(self, setting: StartSetting) -> Sequence[Array]:
        path, names = self.path, list(setting.model.variables())
        with open_file(path) as file, reporting_damage(path):
            if file is None:
                raise InputError(f"{path} is no start that rdnoise can read. {_what_starts_are()}")
            array, axes = array_in(file, self.request), 3 + self.three_dimensional
            last = (
                array.read((slice(-1, None), *[slice(None)] * axes))[0]
                if len(array.shape) == axes + 1
                else array.whole()
            )
        if last.ndim != axes or len(last) != len(names):
            raise InputError(
                f"{path} has the shape {last.shape}. A start has a field [y, x] for each of {', '.join(names)}, or "
                "with --thickness one [z, y, x]."
            )
        laid = np.array([Map.checked(str(path), in_rows_of_y(each, array)).on_cells(setting.grid) for each in last])
        if not (present := np.isfinite(laid).all(axis=0)).any():
            raise InputError(f"{path} has no finite values. Give the fields of a run that did not diverge.")
        return [completed(field, present, setting.grid, str(path)) for field in laid]

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        frame = shape[-4 if self.three_dimensional or len(shape) == 5 else -3 :]
        if 4 * np.prod(frame, dtype=float) > MAX_MEGABYTES * 10**6 or len(shape) > 5:
            raise InputError(
                f"{self.path} is {' × '.join(map(str, shape))}, which is too large for a start. Shrink it."
            )


class SavedSlab(SavedFields):
    """This start lays the fields [variable, z, y, x] of an array, or a slab's last frame, over a slab."""

    needs_a_spiral = three_dimensional = True


def _saved(path: Path, options: Options, variables: int) -> SavedFields:
    """Return the start for a file. Four axes with no names are a slab's, if there is one and they fit."""
    start = SavedFields(path)
    with open_file(path) as file, reporting_damage(path):
        array = file and options.thickness and array_in(file, start.request)
    if not array or len(array.shape) < 4:
        return start
    is_a_slab = len(array.shape) == 5 or ("z" in array.axes if array.axes else array.shape[0] == variables)
    return SavedSlab(path) if is_a_slab else start


def start_of(options: Options, model: Model) -> Start:
    """Return the start that is tried first. A plugin's name comes before a file's."""
    given: Given = options.start
    if given == registry.AUTO:
        given = "s1s2" if model.heart_cell or options.prepace else "own"
    if isinstance(given, str) and not is_python_file(given) and given not in _names():
        if not Path(given).exists():
            raise InputError(f"there is no start and no file called {given}. {_what_starts_are()}")
        return _saved(Path(given), options, len(model.variables()))
    start: Start = instance_of(class_of("start", given), given)
    if start.three_dimensional and not options.thickness:
        raise InputError(f"the start {start.name} needs a slab. Add --thickness.")
    return start


def _names() -> list[str]:
    return [name for each in registry.plugins().usable("start") for name in (each.name, *each.aliases)]


def _what_starts_are() -> str:
    return f"Give auto, {', '.join(_names())}, a .py file, an array [variable, y, x], or what `simulate --out` saved."


def fields_of(
    start: Start,
    model: Model,
    system: System,
    pulse: Pulse | None = None,
    attempt: int = 0,
    spiral: Spiral | None = None,
) -> Array:
    """Return a start's fields on the system's grid. One that lacks its `pulse` or `spiral` gives the model's own."""
    setting = StartSetting(model, system.grid, pulse, attempt, spiral)
    is_waiting = (start.needs_a_pulse and not pulse) or (start.needs_a_spiral and not spiral)
    inside = system.grid.inside
    if isinstance(start, SavedFields):
        return np.where(inside, start.fields(setting), 0)
    own = {each.__code__.co_filename for each in functions_of(type(start))}
    mistakes = (
        errors_in_method(type(model), "start")
        if is_installed(type(start))
        else locating_errors(own, f"the start {start.name}")
    )
    with mistakes, np.errstate(all="ignore"):
        given = model.start(*system.grid.coordinates) if is_waiting else start.fields(setting)
        names = [symbol.name for symbol in system.state]
        try:
            given = [given[name] for name in names] if isinstance(given, Mapping) else given
            fields = np.array([np.broadcast_to(field, inside.shape) for field in given], dtype=float)
        except (KeyError, TypeError, ValueError):
            fields = np.empty(0)
        if len(fields) != len(names) or not np.isfinite(fields[:, inside]).all():
            raise InputError(
                f"start must return {len(names)} finite fields, one for each variable: {', '.join(names)}. Each is a "
                f"number or an array of the shape {inside.shape}."
            )
    for field, variable in zip(fields, system.variables, strict=True):
        if variable.bounds:
            field.clip(*variable.bounds, out=field)
    return np.where(inside, fields, 0)
