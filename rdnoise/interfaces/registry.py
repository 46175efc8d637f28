"""Finding and loading plugins. A broken one is noted and passed over, so that the rest still work."""

import functools
import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any, cast

import pluggy

from ..runtime.errors import InputError, RdnoiseError, unknown_name
from .backend import Backend
from .hooks import INTERFACES, PROJECT, Hooks, hook_name
from .plugin import Plugin

AUTO = "auto"


@dataclass(frozen=True)
class Entry:
    """One class that a package offers. If other packages use its name too, they are its `rivals`."""

    plugin: type[Plugin]
    package: str
    rivals: tuple[str, ...] = ()

    def obstacle(self) -> str | None:
        """Why it cannot be used here, or None if it can."""
        if self.rivals:
            packages = " and ".join(sorted((self.package, *self.rivals)))
            return f"{packages} both use that name. Uninstall or rename one of them."
        try:
            return self.plugin.unavailable()
        except Exception as error:
            return f"its check raised {_describe(error)}"

    def automatic(self) -> bool:
        try:
            return self.plugin.automatic()
        except Exception:
            return False

    def devices(self) -> list[str]:
        try:
            return self.plugin.devices() if issubclass(self.plugin, Backend) else []
        except Exception:  # its obstacle says what is wrong
            return []


@dataclass(frozen=True)
class Failure:
    """Something that a package offers and that could not be loaded."""

    package: str
    error: str


@dataclass(frozen=True)
class Registry:
    entries: tuple[Entry, ...]
    failures: tuple[Failure, ...]

    def usable(self, kind: str) -> Iterator[type[Any]]:
        """The plugins of one kind that work here, the preferred ones first."""
        return (entry.plugin for entry in self._of(kind) if entry.obstacle() is None)

    def find(self, kind: str, name: str = AUTO) -> type[Any]:
        """The plugin called `name`. `auto` stands for the preferred one that works here."""
        entries = self._of(kind)
        if name == AUTO and kind not in ("model", "noise"):
            return self.preferred(kind)
        for entry in entries:
            if name in _names(entry.plugin):
                if obstacle := entry.obstacle():
                    raise InputError(f"the {kind} {name!r} cannot be used: {obstacle}")
                return entry.plugin
        broken = "Some plugins failed to load; `rdnoise plugins` says why." if self.failures else ""
        raise unknown_name(kind, name, {entry.plugin.name for entry in entries}, broken)

    def preferred(self, kind: str, accept: Callable[[Any], bool] = lambda plugin: True) -> type[Any]:
        """The plugin that `auto` stands for, among those that `accept` lets through."""
        for entry in self._of(kind):
            # A clash of names is refused, not passed over: the next in line would give other numbers.
            if accept(entry.plugin) and (entry.rivals or (entry.automatic() and entry.obstacle() is None)):
                return self.find(kind, entry.plugin.name)
        raise RdnoiseError(f"no {kind} can be used here. `rdnoise plugins` says why.")

    def _of(self, kind: str) -> list[Entry]:
        entries = (entry for entry in self.entries if entry.plugin.kind == kind)
        return sorted(entries, key=lambda entry: -entry.plugin.priority)

    def to_dict(self) -> dict[str, Any]:
        """The document that `rdnoise plugins --json` prints."""
        rows = [
            {
                "kind": entry.plugin.kind,
                "name": entry.plugin.name,
                "package": entry.package,
                "available": (obstacle := entry.obstacle()) is None,
                "reason": obstacle,
                "devices": entry.devices(),
                "summary": (entry.plugin.__doc__ or "").strip().partition("\n")[0],
            }
            for entry in self.entries
        ]
        return {"plugins": rows, "failures": [vars(failure) for failure in self.failures]}


@functools.cache
def plugins() -> Registry:
    """Every installed plugin, and every failure to load one."""
    return discover(entry_points(group=PROJECT))


def discover(points: Iterable[EntryPoint]) -> Registry:
    offers: dict[type[Plugin], str] = {}
    failures = []
    for point in points:
        package = point.dist.name if point.dist else point.module
        for offer in _offers(point):
            if isinstance(offer, str):
                failures.append(Failure(package, f"{point.value}: {offer}"))
            else:
                offers.setdefault(offer, package)

    owners = defaultdict(list)
    for plugin in offers:
        for name in _names(plugin):
            owners[plugin.kind, name].append(plugin)
    entries = []
    for plugin, package in offers.items():
        rivals = {other for name in _names(plugin) for other in owners[plugin.kind, name]} - {plugin}
        entries.append(Entry(plugin, package, tuple(sorted(offers[rival] for rival in rivals))))
        if rivals:
            clash = f"the {plugin.kind} {plugin.name!r} is refused: {entries[-1].obstacle()}"
            failures.append(Failure(package, clash))
    entries.sort(key=lambda entry: (list(INTERFACES).index(entry.plugin.kind), entry.plugin.name))
    return Registry(tuple(entries), tuple(failures))


def _offers(point: EntryPoint) -> Iterator[type[Plugin] | str]:
    """Each class that one entry point offers, and a text for each thing that is wrong with it."""
    # A manager of its own, because pluggy lets one plugin's error or name hide another plugin.
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(Hooks)
    try:
        module = point.load()
        manager.register(module)
    except (Exception, SystemExit) as error:
        yield _describe(error)
        return
    hooks = {hook_name(kind): interface for kind, interface in INTERFACES.items()}
    callers = manager.get_hookcallers(module) or []
    if not callers:
        yield "it has no hook. Mark one with @rd.hookimpl."
    for caller in callers:
        if caller.name not in hooks:
            yield str(unknown_name("hook", caller.name, hooks))
            continue
        try:
            offered = [plugin for listed in caller() for plugin in listed]
        except (Exception, SystemExit) as error:
            yield f"{caller.name} must return a list of classes, but raised {_describe(error)}"
            continue
        for plugin in offered:
            yield definition_error(plugin, hooks[caller.name]) or cast("type[Plugin]", plugin)


def definition_error(plugin: Any, interface: type[Plugin]) -> str | None:
    """What keeps `plugin` from being one of its kind, if anything does."""
    if not (inspect.isclass(plugin) and issubclass(plugin, interface)):
        return f"{plugin!r} is not a subclass of rd.{interface.__name__}. Offer the class itself."
    name = getattr(plugin, "name", None)
    if not isinstance(name, str) or name in ("", AUTO):
        return f'{plugin.__name__} has no name. Give it one, as in name = "mine".'
    if not isinstance(plugin.priority, int) or not isinstance(plugin.aliases, tuple):
        return f"{plugin.__name__} needs a whole number as its priority and a tuple as its aliases."
    if missing := sorted(plugin.__abstractmethods__):
        return f"{plugin.__name__} must define {' and '.join(missing)}."
    return None


def _names(plugin: type[Plugin]) -> tuple[str, ...]:
    return (plugin.name, *plugin.aliases)


def _describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
