"""How does noise change the way a spiral wave turns?

The names listed here are the public API. Each loads on first use, so importing rdnoise costs nothing.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analysis.result import Result, load
    from .equations.functions import cos, exp, log, maximum, minimum, sin, sqrt, tanh, where
    from .equations.grid import Grid
    from .equations.noise_field import Realisation
    from .equations.system import Forcing, System
    from .interfaces.backend import Backend, Draw, Stepper
    from .interfaces.estimator import Estimate, Estimator, Tracks
    from .interfaces.hooks import hookimpl
    from .interfaces.model import Model, Variable
    from .interfaces.noise import Noise, NoiseSetting, Process
    from .interfaces.predictor import Prediction, Predictor
    from .interfaces.recipe import Claim, Recipe, RecipeStudy
    from .interfaces.registry import plugins
    from .interfaces.spiral import Spiral
    from .interfaces.tracker import Frame, Sighting, Target, Tip, Tracker
    from .runtime.cache import cache_directory
    from .runtime.compiling import compiled
    from .runtime.errors import InputError, RdnoiseError
    from .workflows.extrapolation import extrapolate
    from .workflows.measurement import track
    from .workflows.reproduction import reproduce
    from .workflows.simulation import Simulation
    from .workflows.study import Study
    from .workflows.sweep import Sweep
    from .workflows.theory import Theory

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
    "runtime.cache": "cache_directory",
    "runtime.compiling": "compiled",
    "runtime.errors": "InputError RdnoiseError",
    "workflows.extrapolation": "extrapolate",
    "equations.functions": "cos exp log maximum minimum sin sqrt tanh where",
    "equations.grid": "Grid",
    "interfaces.hooks": "hookimpl",
    "interfaces.backend": "Backend Draw Stepper",
    "interfaces.estimator": "Estimate Estimator Tracks",
    "interfaces.model": "Model Variable",
    "interfaces.noise": "Noise NoiseSetting Process",
    "interfaces.predictor": "Prediction Predictor",
    "interfaces.recipe": "Claim Recipe RecipeStudy",
    "interfaces.tracker": "Frame Sighting Target Tip Tracker",
    "workflows.measurement": "track",
    "equations.noise_field": "Realisation",
    "interfaces.registry": "plugins",
    "workflows.reproduction": "reproduce",
    "analysis.result": "Result load",
    "workflows.simulation": "Simulation",
    "interfaces.spiral": "Spiral",
    "workflows.study": "Study",
    "workflows.sweep": "Sweep",
    "equations.system": "Forcing System",
    "workflows.theory": "Theory",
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
