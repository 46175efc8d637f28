"""This module picks the plugin that the user named, or else the best plugin that supports the problem."""

from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from ..equations.features import Feature
from ..interfaces.backend import Backend
from ..interfaces.plugin import lack_of_support
from ..runtime.errors import InputError
from . import registry
from .unpackaged import Given, class_of, instance_of

_Chosen = TypeVar("_Chosen")


class Choice(NamedTuple, Generic[_Chosen]):
    """A choice holds the chosen plugin, and a note on each plugin that was passed over."""

    chosen: _Chosen
    notes: tuple[str, ...] = ()


def choose(kind: str, given: Given, features: Sequence[Feature]) -> Choice[type[Any]]:
    """Return the `given` plugin's class, or the best class for `auto`. The plugin must support `features`."""
    if given == registry.AUTO:
        return _first_with_support(kind, registry.plugins().candidates(kind), features)
    plugin = class_of(kind, given)
    check_support(kind, plugin.name, plugin, features)
    return Choice(plugin)


def check_support(kind: str, name: str, plugin: type[Any], features: Sequence[Feature]) -> None:
    """Refuse a plugin that the user asked for, unless the plugin supports all `features`."""
    if lack := lack_of_support(plugin, features, kind):
        able = [other.name for other in registry.plugins().usable(kind) if not lack_of_support(other, features, kind)]
        remedy = f"Use {' or '.join(able)}." if able else f"Install a {kind} that does."
        raise InputError(f"the {kind} {name} {lack}. {remedy}")


def passed_over(kind: str, name: str, reason: str) -> str:
    """Return the note on why a plugin was not used. The `reason` completes the words "because it …"."""
    return f"The {kind} {name} was passed over, because it {reason}."


def choose_backend(given: Given, device: str | None, dtype: str, features: Sequence[Feature]) -> Choice[Backend]:
    """Return the `given` backend on its device. `auto` falls back to the CPU if the device lacks the precision."""
    is_auto = given == registry.AUTO
    if is_auto:
        candidates = registry.plugins().candidates("backend", device=device)
        backend_class, notes = _first_with_support("backend", candidates, features)
    else:
        backend_class, notes = choose("backend", given, features)
    backend: Backend = instance_of(backend_class, given) if device is None else backend_class(device)
    if obstacle := backend.obstacle(dtype):
        if not (is_auto and device is None):
            raise InputError(obstacle)
        return Choice(cpu_backend(features), (*notes, _unused_gpu(backend.name, obstacle)))
    if is_auto and not backend.accelerated:
        reasons = [(entry.plugin.name, entry.why_passed_over()) for entry in registry.plugins().entries]
        notes += tuple(_unused_gpu(name, reason) for name, reason in reasons if reason)
    return Choice(backend, notes)


def _unused_gpu(name: str, reason: str) -> str:
    return f"No GPU is used. The backend {name} was passed over: {reason}"


def cpu_backend(features: Sequence[Feature]) -> Backend:
    """Return the best backend that supports `features` and needs no device."""
    candidates = registry.plugins().candidates("backend", lambda backend: not backend.accelerated)
    backend: Backend = _first_with_support("backend", candidates, features).chosen()
    return backend


def _first_with_support(kind: str, candidates: Iterable[type[Any]], features: Sequence[Feature]) -> Choice[type[Any]]:
    lacks: dict[str, str] = {}
    for plugin in candidates:
        lack = lack_of_support(plugin, features, kind)
        if lack is None:
            return Choice(plugin, tuple(passed_over(kind, name, reason) for name, reason in lacks.items()))
        lacks[plugin.name] = lack
    reasons = "; ".join(f"{name} {lack}" for name, lack in lacks.items())
    raise InputError(f"no {kind} here can do this: {reasons}. Install one that does.")
