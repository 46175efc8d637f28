"""The installed plugins, by kind and name."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ..interfaces.backend import Backend
from ..interfaces.plugin import Plugin, summary_of
from ..runtime.errors import InputError, RdnoiseError, unknown_name
from .discovery import AUTO, describe, offers
from .hooks import INTERFACES, PROJECT

__all__ = ["AUTO", "Entry", "Registry", "discover", "plugins"]


@dataclass(frozen=True)
class Failure:
    """A failure records why something that a package offers could not be loaded."""

    package: str
    error: str


@dataclass(frozen=True)
class Entry:
    """One class that a package offers. `rivals` are the other packages that use one of its names."""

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
        except Exception as error:  # a plugin's fault must not stop the others
            return f"its check raised {describe(error)}"

    def automatic(self, device: str | None = None) -> bool:
        """Whether it may be taken where users name none. One that cannot tell is taken only by its name."""
        try:
            if device is not None and issubclass(self.plugin, Backend):
                return self.plugin.automatic(device)
            return self.plugin.automatic()
        except Exception:
            return False

    def devices(self) -> list[str]:
        """The devices that a backend finds. If it fails to, its `obstacle` gives the reason."""
        try:
            return self.plugin.devices() if issubclass(self.plugin, Backend) else []
        except Exception:
            return []

    def why_passed_over(self) -> str | None:
        """Why `auto` does not take a backend whose hardware is here."""
        try:
            return self.plugin.why_passed_over() if issubclass(self.plugin, Backend) else None
        except Exception as error:
            return f"its check raised {describe(error)}"

    def to_dict(self) -> dict[str, Any]:
        obstacle = self.obstacle() or self.why_passed_over()
        return {
            "kind": self.plugin.kind,
            "name": self.plugin.name,
            "package": self.package,
            "available": obstacle is None,
            "reason": obstacle,
            "devices": self.devices(),
            "features": sorted(self.plugin.supported_features()),
            "summary": summary_of(self.plugin),
        }


@dataclass(frozen=True)
class Registry:
    """The plugins that were loaded, and those that failed to load."""

    entries: tuple[Entry, ...]
    failures: tuple[Failure, ...]

    def find(self, kind: str, name: str = AUTO) -> type[Any]:
        """The plugin called `name`. `auto` stands for the best one that works here."""
        if name == AUTO and kind not in ("model", "noise", "observable", "start", "figure"):
            return next(self.candidates(kind))
        entries = self._by_priority(kind)
        for entry in entries:
            if name in _names(entry.plugin):
                if obstacle := entry.obstacle():
                    raise InputError(f"the {kind} {name!r} cannot be used: {obstacle}")
                return entry.plugin
        hint = "Some plugins failed to load; `rdnoise plugins` says why." if self.failures else ""
        raise unknown_name(kind, name, {entry.plugin.name for entry in entries}, hint)

    def usable(self, kind: str) -> Iterator[type[Any]]:
        """The plugins of one kind that work here, the best first."""
        return (entry.plugin for entry in self._by_priority(kind) if entry.obstacle() is None)

    def candidates(
        self, kind: str, accept: Callable[[Any], bool] = lambda plugin: True, device: str | None = None
    ) -> Iterator[type[Any]]:
        """The plugins that `auto` may stand for and that `accept` lets through, the best first. There must be one."""
        found = False
        for entry in self._by_priority(kind):
            # A plugin whose name clashes goes on to `find`, which refuses it. The next plugin would give other numbers.
            if accept(entry.plugin) and (entry.rivals or (entry.automatic(device) and entry.obstacle() is None)):
                found = True
                yield self.find(kind, entry.plugin.name)
        if not found:
            raise RdnoiseError(f"no {kind} can be used here. `rdnoise plugins` says why.")

    def to_dict(self) -> dict[str, Any]:
        """The document that `rdnoise plugins --json` prints."""
        return {"plugins": [entry.to_dict() for entry in self.entries], "failures": list(map(asdict, self.failures))}

    def _by_priority(self, kind: str) -> list[Entry]:
        entries = (entry for entry in self.entries if entry.plugin.kind == kind)
        return sorted(entries, key=lambda entry: -entry.plugin.priority)


@functools.cache
def plugins() -> Registry:
    """Every installed plugin, and every failure to load one."""
    return discover(entry_points(group=PROJECT))


def discover(points: Iterable[EntryPoint]) -> Registry:
    """The registry of what these entry points offer."""
    packages: dict[type[Plugin], str] = {}
    failures = []
    for point in points:
        package = point.dist.name if point.dist else point.module
        for offer in offers(point):
            if isinstance(offer, str):
                failures.append(Failure(package, f"{point.value}: {offer}"))
            else:
                packages.setdefault(offer, package)
    entries = []
    for plugin, package in packages.items():
        rivals = sorted(packages[other] for other in packages if _clash(plugin, other))
        entries.append(entry := Entry(plugin, package, tuple(rivals)))
        if rivals:
            failures.append(Failure(package, f"the {plugin.kind} {plugin.name!r} is refused: {entry.obstacle()}"))
    entries.sort(key=lambda entry: (list(INTERFACES).index(entry.plugin.kind), entry.plugin.name))
    return Registry(tuple(entries), tuple(failures))


def _clash(plugin: type[Plugin], other: type[Plugin]) -> bool:
    return other is not plugin and other.kind == plugin.kind and any(name in _names(plugin) for name in _names(other))


def _names(plugin: type[Plugin]) -> tuple[str, ...]:
    return (plugin.name, *plugin.aliases)
