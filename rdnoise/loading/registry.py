"""The registry finds the installed plugins by kind and name."""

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
    """An entry is a class that a package offers. `rivals` are the other packages that use any of the class's names."""

    plugin: type[Plugin]
    package: str
    rivals: tuple[str, ...] = ()

    def obstacle(self) -> str | None:
        """Say why the plugin cannot be used here, or return None if the plugin is usable."""
        if self.rivals:
            packages = " and ".join(sorted((self.package, *self.rivals)))
            return f"{packages} both use that name. Uninstall or rename one of them."
        try:
            return self.plugin.unavailable()
        except Exception as error:  # a plugin's fault must not stop the others
            return f"its check raised {describe(error)}"

    def automatic(self, device: str | None = None) -> bool:
        """Return whether `auto` may choose the plugin. A plugin whose check raises an error must be chosen by name."""
        try:
            if device is not None and issubclass(self.plugin, Backend):
                return self.plugin.automatic(device)
            return self.plugin.automatic()
        except Exception:
            return False

    def devices(self) -> list[str]:
        """Return the devices that a backend finds. If the search fails, `obstacle` gives the reason."""
        try:
            return self.plugin.devices() if issubclass(self.plugin, Backend) else []
        except Exception:
            return []

    def why_passed_over(self) -> str | None:
        """Say why `auto` does not choose a backend whose hardware is present."""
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
    """A registry holds the plugins that were loaded, and the failures to load others."""

    entries: tuple[Entry, ...]
    failures: tuple[Failure, ...]

    def find(self, kind: str, name: str = AUTO) -> type[Any]:
        """Return the plugin called `name`. `auto` stands for the best plugin that works here."""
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
        """Yield the plugins of a kind that work here, the best first."""
        return (entry.plugin for entry in self._by_priority(kind) if entry.obstacle() is None)

    def candidates(
        self, kind: str, accept: Callable[[Any], bool] = lambda plugin: True, device: str | None = None
    ) -> Iterator[type[Any]]:
        """Yield the plugins that `auto` may choose and that pass `accept`, the best first. Finding none is an error."""
        found = False
        for entry in self._by_priority(kind):
            # A plugin whose name clashes goes on to `find`, which refuses it. The next plugin would give other numbers.
            if accept(entry.plugin) and (entry.rivals or (entry.automatic(device) and entry.obstacle() is None)):
                found = True
                yield self.find(kind, entry.plugin.name)
        if not found:
            raise RdnoiseError(f"no {kind} can be used here. `rdnoise plugins` says why.")

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `rdnoise plugins --json` prints."""
        return {"plugins": [entry.to_dict() for entry in self.entries], "failures": list(map(asdict, self.failures))}

    def _by_priority(self, kind: str) -> list[Entry]:
        entries = (entry for entry in self.entries if entry.plugin.kind == kind)
        return sorted(entries, key=lambda entry: -entry.plugin.priority)


@functools.cache
def plugins() -> Registry:
    """Return the registry of every installed plugin, and of every failure to load a plugin."""
    return discover(entry_points(group=PROJECT))


def discover(points: Iterable[EntryPoint]) -> Registry:
    """Load these entry points and return the registry of their plugins."""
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
