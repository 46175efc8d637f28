"""Picks the backend, and its device, on the machine that will step."""

from ..runtime.errors import InputError
from . import registry
from .backend import Backend


def choose_backend(name: str, device: str | None, dtype: str) -> Backend:
    """The backend called `name`. For `auto` it is the preferred one, unless that one's device lacks the precision."""
    kind = registry.plugins().find("backend", name)
    backend: Backend = kind() if device is None else kind(device)
    if obstacle := backend.obstacle(dtype):
        if name == registry.AUTO and device is None:
            return cpu_backend()
        raise InputError(obstacle)
    return backend


def cpu_backend() -> Backend:
    """The preferred backend among those that need no device."""
    backend: Backend = registry.plugins().preferred("backend", lambda kind: not kind.accelerated)()
    return backend
