"""This module loads and validates installed plugins. A broken plugin is reported and skipped, so the rest work."""

import inspect
import re
from collections.abc import Iterator, Set
from importlib.metadata import EntryPoint
from typing import Any

import pluggy

from ..interfaces.plugin import Plugin
from ..runtime.errors import unknown_name
from .hooks import INTERFACES, PROJECT, hook_name

AUTO = "auto"
"""This name stands for the best plugin of a kind, so no plugin may take the name."""

COLUMNS = {"sigma", "run", "runs", "omega", "omega0", "stderr", "period", "frequency_hz", "slope", "theory", "motion"}
COLUMNS |= {"measured", "fate", "anchored", "slipped", "lost", "lost_at", "share_lost", "loss_rate", "median_lifetime"}
COLUMNS |= {"noise", "angle", "status", "fates", "speeds", "unclear", "fragmented", "crowded", "observed"}
COLUMNS |= {"omega_anchored", "omega_free", "further_tips", "observed_arrays", "share_ended", "survival"}
COLUMNS |= {"median_time_anchored", "unpinned_at", "overrun", "spirals_left", "probes", "ended", "drift", "spirals"}
"""A result uses these names for its own numbers, so an observable or an estimator must not use them."""


def offers(point: EntryPoint) -> Iterator[type[Plugin] | str]:
    """Yield each valid class that an entry point offers, and a message for each fault."""
    # Each entry point gets its own manager, because pluggy lets one plugin's error or name hide another plugin.
    manager = pluggy.PluginManager(PROJECT)
    try:
        module = point.load()
        manager.register(module)
    except (Exception, SystemExit) as error:  # importing a third party's module can raise anything
        yield describe(error)
        return
    interfaces = {hook_name(kind): interface for kind, interface in INTERFACES.items()}
    hooks = manager.get_hookcallers(module) or []
    if not hooks:
        yield "it has no hook. Mark one with @rd.hookimpl."
    for hook in hooks:
        if hook.name not in interfaces:
            yield str(unknown_name("hook", hook.name, interfaces))
            continue
        try:
            offered = [plugin for listed in hook() for plugin in listed]
        except (Exception, SystemExit) as error:
            yield f"{hook.name} must return a list of classes, but raised {describe(error)}"
            continue
        for plugin in offered:
            yield definition_error(plugin, interfaces[hook.name]) or plugin


def definition_error(plugin: Any, interface: type[Plugin]) -> str | None:
    """Say why `plugin` is not a complete subclass of `interface`, or return None if the plugin is complete."""
    if not (inspect.isclass(plugin) and issubclass(plugin, interface)):
        return f"{plugin!r} is not a subclass of rd.{interface.__name__}. Offer the class itself."
    name = getattr(plugin, "name", None)
    if not isinstance(name, str) or name in ("", AUTO):
        return f'{plugin.__name__} has no name. Give it one, as in name = "mine".'
    # The names of observables and figures become parts of file names.
    if interface.kind in ("observable", "figure") and not re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,39}", name):
        return f"{plugin.__name__} needs a name of up to 40 small letters, digits and hyphens."
    if interface.kind == "observable" and (name in COLUMNS or name.endswith("_stderr")):
        return f"{plugin.__name__} is named {name}, as one of a report's own columns is. Rename it."
    if not isinstance(plugin.priority, int) or not isinstance(plugin.aliases, tuple):
        return f"{plugin.__name__} needs a whole number as its priority and a tuple as its aliases."
    if missing := sorted(plugin.__abstractmethods__):
        return f"{plugin.__name__} must define {' and '.join(missing)}."
    wanted = f"{plugin.__name__}.supported_features must be a class method that returns a set of names"
    try:
        features = plugin.supported_features()
    except Exception as error:
        return f"{wanted}, but raised {describe(error)}"
    if not isinstance(features, Set) or not all(isinstance(name, str) for name in features):
        return f"{wanted}, not {features!r}."
    return None


def describe(error: BaseException) -> str:
    """Return an error's type and message."""
    return f"{type(error).__name__}: {error}"
