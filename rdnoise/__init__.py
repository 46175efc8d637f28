"""How does noise change the way a spiral wave turns?

The names listed here are the public API. Each loads on first use, so importing rdnoise costs nothing.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .cache import cache_directory
    from .compiling import compiled
    from .errors import InputError, RdnoiseError
    from .extrapolation import extrapolate
    from .functions import cos, exp, log, maximum, minimum, sin, sqrt, tanh, where
    from .grid import Grid
    from .hooks import hookimpl
    from .interfaces.backend import Backend, Draw, Stepper
    from .interfaces.estimator import Estimate, Estimator, Tracks
    from .interfaces.model import Model, Variable
    from .interfaces.noise import Noise, NoiseSetting, Process
    from .interfaces.predictor import Prediction, Predictor
    from .interfaces.recipe import Claim, Recipe, RecipeStudy
    from .interfaces.tracker import Frame, Sighting, Target, Tip, Tracker
    from .measurement import track
    from .realisation import Realisation
    from .registry import plugins
    from .reproduction import reproduce
    from .result import Result, load
    from .simulation import Simulation
    from .spiral import Spiral
    from .study import Study
    from .sweep import Sweep
    from .system import Forcing, System
    from .theory import Theory

    __version__: str

__all__ = [
    "Backend",
    "Claim",
    "Draw",
    "Estimate",
    "Estimator",
    "Forcing",
    "Frame",
    "Grid",
    "InputError",
    "Model",
    "Noise",
    "NoiseSetting",
    "Prediction",
    "Predictor",
    "Process",
    "RdnoiseError",
    "Realisation",
    "Recipe",
    "RecipeStudy",
    "Result",
    "Sighting",
    "Simulation",
    "Spiral",
    "Stepper",
    "Study",
    "Sweep",
    "System",
    "Target",
    "Theory",
    "Tip",
    "Tracker",
    "Tracks",
    "Variable",
    "cache_directory",
    "compiled",
    "cos",
    "exp",
    "extrapolate",
    "hookimpl",
    "load",
    "log",
    "maximum",
    "minimum",
    "plugins",
    "reproduce",
    "sin",
    "sqrt",
    "tanh",
    "track",
    "where",
]

_HOMES = {
    "cache": "cache_directory",
    "compiling": "compiled",
    "errors": "InputError RdnoiseError",
    "extrapolation": "extrapolate",
    "functions": "cos exp log maximum minimum sin sqrt tanh where",
    "grid": "Grid",
    "hooks": "hookimpl",
    "interfaces.backend": "Backend Draw Stepper",
    "interfaces.estimator": "Estimate Estimator Tracks",
    "interfaces.model": "Model Variable",
    "interfaces.noise": "Noise NoiseSetting Process",
    "interfaces.predictor": "Prediction Predictor",
    "interfaces.recipe": "Claim Recipe RecipeStudy",
    "interfaces.tracker": "Frame Sighting Target Tip Tracker",
    "measurement": "track",
    "realisation": "Realisation",
    "registry": "plugins",
    "reproduction": "reproduce",
    "result": "Result load",
    "simulation": "Simulation",
    "spiral": "Spiral",
    "study": "Study",
    "sweep": "Sweep",
    "system": "Forcing System",
    "theory": "Theory",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
