"""Find the speed with no noise, and σ, from one recording and the theory of a model of its medium.

The theory gives the ratio K of the slope to the centre's diffusion. The speed itself comes from the recording alone.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rdnoise import Estimate, InputError, Progress, Theory, TheoryResult, TrackOptions

from ..intercepts import student_factor
from ..measuring import RecordedSpiral
from ..wandering import MIN_TURNS

_KINDS = "temporal:additive", "temporal:multiplicative", "spatiotemporal:additive", "spatiotemporal:multiplicative"
"""If the kind of noise is not known, the interval holds the ratios of all of these."""

_RATIO_ERROR = 0.2
"""The ratio in simulated recordings differs by about this share from the theory's, as does their diffusion."""

_PERIOD_FACTOR, _WAVELENGTH_FACTOR, _RADIUS_FACTOR = 1.15, 1.35, 2
"""A recording may differ from its model by these factors. The tip's circle depends on how the tip was found."""


def with_theory(spiral: RecordedSpiral, options: TrackOptions, progress: Progress) -> RecordedSpiral:
    """Return the measurement with `omega0`, and with `sigma` if the noise is named, or with the reason for neither."""

    def theory(noise: Any) -> TheoryResult:
        assert options.model is not None
        return Theory(options.model, noise, preset=options.preset, parameters=options.parameters).run(progress=progress)

    first = theory(options.noise or _KINDS[0])
    # A length that differs from the model's may be in the wrong unit, and the diffusion has its square.
    share = math.hypot(_RATIO_ERROR, 2 * _mismatch_in_length(spiral, first) / student_factor())
    if spiral.gauge is None:
        return _withheld(spiral, f"the recording has no unbroken path of {MIN_TURNS} turns. Record for longer.")
    wandering, flaw = spiral.gauge
    if flaw or not wandering.value > 0:
        return _withheld(spiral, f"the centre {flaw or 'does not wander'}, so its path is no gauge of the noise.")
    if not first.stable or math.isnan(_ratio(first)):
        return _withheld(spiral, "the theory needs a rigid spiral under quick noise. Check the model and --noise.")
    ratios = np.array([_ratio(first), *(() if options.noise else (_ratio(theory(each)) for each in _KINDS[1:]))])

    ratio, range_of_kinds = (np.nanmax(ratios) + np.nanmin(ratios)) / 2, (np.nanmax(ratios) - np.nanmin(ratios)) / 2
    ratio_error = math.hypot(share * ratio, range_of_kinds / student_factor())
    # The speed and the wandering err the same way, so their errors do not add.
    chance = max(spiral.stderr, abs(ratio) * wandering.stderr)
    omega0 = Estimate(float(spiral.omega - ratio * wandering.value), math.hypot(chance, ratio_error * wandering.value))
    if not options.noise:
        return replace(spiral, omega0=omega0)
    sigma = math.sqrt(wandering.value / first.cases[0].estimate("tip_diffusion").value)
    sigma_error = sigma * math.hypot(wandering.stderr / wandering.value, share) / 2
    return replace(spiral, omega0=omega0, sigma=Estimate(sigma, sigma_error))


def _ratio(theory: TheoryResult) -> float:
    diffusion = theory.cases[0].estimate("tip_diffusion").value
    return theory.slope.value / diffusion if diffusion > 0 else math.nan


def _withheld(spiral: RecordedSpiral, why: str) -> RecordedSpiral:
    return replace(spiral, notes=(f"ω0 is withheld, because {why}", *spiral.notes))


def _mismatch_in_length(spiral: RecordedSpiral, theory: TheoryResult) -> float:
    """Return the logarithm of a recorded length over the model's. Refuse times or lengths that are far apart."""
    scales = [("period", spiral.period, 2 * math.pi / theory.omega0, _PERIOD_FACTOR, "--dt")]
    if spiral.recording.wavelength:
        scales.append(("wavelength", spiral.recording.wavelength, theory.wavelength, _WAVELENGTH_FACTOR, "--dx"))
    else:
        scales.append(("tip's radius", spiral.recording.tip_radius, theory.tip_radius, _RADIUS_FACTOR, "--dx"))
    for name, recorded, modelled, factor, flag in scales:
        if not 1 / factor < recorded / modelled < factor:
            raise InputError(
                f"the {name} is {recorded:.3g} in {spiral.source}, and {modelled:.3g} in the model {theory.model}. "
                f"Give {flag} in the model's units, or fit the model to the medium with -p."
            )
    _, length, in_the_model, *_ = scales[-1]
    return math.log(length / in_the_model)
