"""Each interface has a hook, through which a package offers a list of plugin classes."""

import pluggy

from ..interfaces.analyst import Analyst
from ..interfaces.backend import Backend
from ..interfaces.estimator import Estimator
from ..interfaces.model import Model
from ..interfaces.model_reader import ModelReader
from ..interfaces.noise import Noise
from ..interfaces.observable import Observable
from ..interfaces.plugin import Plugin
from ..interfaces.pool import Pool
from ..interfaces.predictor import Predictor
from ..interfaces.reader import Reader
from ..interfaces.recipe import Recipe
from ..interfaces.report import Figure, Report
from ..interfaces.start import Start
from ..interfaces.tracker import Tracker

PROJECT = "rdnoise"
INTERFACES: dict[str, type[Plugin]] = {
    interface.kind: interface
    for interface in (
        *(Model, ModelReader, Noise, Start, Backend, Pool, Tracker, Observable, Estimator, Predictor, Recipe),
        *(Reader, Analyst, Figure, Report),
    )
}

hookimpl = pluggy.HookimplMarker(PROJECT)


def hook_name(kind: str) -> str:
    return f"{PROJECT}_{kind}s"
