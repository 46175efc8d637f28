"""What a plugin may offer: one hook for each interface, which returns a list of classes."""

import pluggy

from ..interfaces.backend import Backend
from ..interfaces.estimator import Estimator
from ..interfaces.model import Model
from ..interfaces.model_reader import ModelReader
from ..interfaces.noise import Noise
from ..interfaces.observable import Observable
from ..interfaces.plugin import Plugin
from ..interfaces.pool import Pool
from ..interfaces.predictor import Predictor
from ..interfaces.recipe import Recipe
from ..interfaces.tracker import Tracker

PROJECT = "rdnoise"
INTERFACES: dict[str, type[Plugin]] = {
    interface.kind: interface
    for interface in (Model, ModelReader, Noise, Backend, Tracker, Observable, Estimator, Predictor, Recipe, Pool)
}

hookimpl = pluggy.HookimplMarker(PROJECT)


def hook_name(kind: str) -> str:
    return f"{PROJECT}_{kind}s"
