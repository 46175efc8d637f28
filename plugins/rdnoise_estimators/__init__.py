"""The built-in estimators turn tracks into a mean angular speed and rates of diffusion."""

import rdnoise as rd

from .control_variates import ControlVariates
from .second_half import SecondHalf
from .state_variates import StateVariates
from .theory_variates import TheoryVariates


@rd.hookimpl
def rdnoise_estimators() -> list[type[rd.Estimator]]:
    return [SecondHalf, ControlVariates, StateVariates, TheoryVariates]
