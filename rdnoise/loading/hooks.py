"""What a plugin may offer: one hook for each interface, which returns a list of classes."""

from collections.abc import Iterable

import pluggy

from ..interfaces.backend import Backend
from ..interfaces.estimator import Estimator
from ..interfaces.model import Model
from ..interfaces.model_reader import ModelReader
from ..interfaces.noise import Noise
from ..interfaces.observable import Observable
from ..interfaces.plugin import Plugin
from ..interfaces.predictor import Predictor
from ..interfaces.recipe import Recipe
from ..interfaces.tracker import Tracker

PROJECT = "rdnoise"
INTERFACES: dict[str, type[Plugin]] = {
    interface.kind: interface
    for interface in (Model, ModelReader, Noise, Backend, Tracker, Observable, Estimator, Predictor, Recipe)
}

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


def hook_name(kind: str) -> str:
    return f"{PROJECT}_{kind}s"


class Hooks:
    """The specifications of the hooks."""

    @_hookspec
    def rdnoise_models(self) -> Iterable[type[Model]] | None:
        """Kinetics."""

    @_hookspec
    def rdnoise_model_readers(self) -> Iterable[type[ModelReader]] | None:
        """Formats of model files."""

    @_hookspec
    def rdnoise_noises(self) -> Iterable[type[Noise]] | None:
        """Structures of noise."""

    @_hookspec
    def rdnoise_backends(self) -> Iterable[type[Backend]] | None:
        """Ways to step the equations."""

    @_hookspec
    def rdnoise_trackers(self) -> Iterable[type[Tracker]] | None:
        """Ways to find the tip and the angle."""

    @_hookspec
    def rdnoise_observables(self) -> Iterable[type[Observable]] | None:
        """Quantities to record in each frame."""

    @_hookspec
    def rdnoise_estimators(self) -> Iterable[type[Estimator]] | None:
        """Ways from tracks to estimates."""

    @_hookspec
    def rdnoise_predictors(self) -> Iterable[type[Predictor]] | None:
        """Ways to the same estimates with no ensemble."""

    @_hookspec
    def rdnoise_recipes(self) -> Iterable[type[Recipe]] | None:
        """Sets of studies, with published values."""
