"""This module computes the effects of any stationary noise, as integrals of χ over its spectrum."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

import rdnoise as rd

from .response import CAYLEY_SHIFT, Coefficients, Response
from .spectra import bands, in_space, in_time, wavenumbers
from .susceptibility import Susceptibility, nodes

# The squared size at which a series ends. One wavenumber costs little, and may meet a spectrum with sharp peaks.
_TOLERANCE = 1e-5
_TOLERANCE_IF_UNIFORM = 1e-10

_WAVES_PER_WAVELENGTH = 0, 1, 2, 4
_FREQUENCIES = 1000
_HIGHEST_FREQUENCY = 10  # of ω


def coefficients(response: Response, system: rd.System) -> Coefficients:
    """Return the sum of the effects of the system's sources of noise, which are independent."""
    totals = np.sum([_of_one_source(response, each, system.grid) for each in system.sources], axis=0)
    return Coefficients(*totals.tolist())


def _of_one_source(response: Response, forcing: rd.Forcing, grid: rd.Grid) -> rd.Array:
    chi = Susceptibility(response, forcing)
    process = forcing.process
    spectrum = in_time(process, grid.dt)
    parts = np.zeros(2)
    tones = ((0.0, 1.0),) if process.frozen else process.lines  # a value that never changes has the frequency 0
    for frequency, share in tones:
        parts += share * np.ravel(chi.at(np.zeros(1), frequency))
    if process.uniform:
        ks, weights = np.zeros(1), np.ones(1)
    else:
        ks, weights = wavenumbers(process, grid.dx, response.spiral.disk.rings // 4)
        weights = weights * in_space(process, grid.dx, ks)
    diffusions = np.zeros(2)
    if process.white or spectrum:
        if spectrum and process.uniform:
            parts += _integral_in_time(chi, process, spectrum)
        else:
            _check_resolution(spectrum, chi.omega)
            parts += weights @ _integrals(chi, ks, spectrum)
        diffusions = weights @ np.array([_diffusions(chi, k, spectrum) for k in ks])
    if process.white and forcing.calculus == "ito":
        parts[0] -= weights.sum() * chi.stratonovich_drift
    scale = 0 if process.white else weights.sum() * abs(chi.first_order(0, 0)[0][0]) ** 2 / chi.omega / 100
    return np.array([parts[0], parts[1] + chi.parameter_curvature, *diffusions, scale])


def _integral_in_time(chi: Susceptibility, process: rd.Process, spectrum: Callable[[rd.Array], rd.Array]) -> rd.Array:
    """Return the two parts of ∫ χ S dν/2π at k = 0, for a spectrum of any width."""
    frequencies, shares = bands(process, spectrum)
    if process.signal:  # its variance is known, and a band's sharp edges leave the sum a little off
        wanted = 1 - sum(share for _, share in process.lines)
        if not math.isclose(shares.sum(), wanted, rel_tol=0.1):
            raise rd.InputError(
                f"this spectrum sums to {shares.sum():.3g}, and not {wanted:.3g}. Widen any sharp peak."
            )
        shares *= wanted / shares.sum()
    samples = np.sort(nodes(CAYLEY_SHIFT * chi.omega)[0])[::4]
    parts = chi.expanded(0, _TOLERANCE_IF_UNIFORM)[0].at(samples)
    return np.array([np.interp(frequencies, samples, part, right=0) @ shares for part in parts])


def _integrals(chi: Susceptibility, ks: rd.Array, spectrum: Callable[[rd.Array], rd.Array] | None) -> rd.Array:
    """Return the two parts of ∫ χ S dν/2π at each wavenumber."""

    def at(k: float) -> rd.Array:
        first, *others = (each.under(spectrum) for each in chi.expanded(k, _TOLERANCE if k else _TOLERANCE_IF_UNIFORM))
        return np.asarray(first + 2 * sum(others))  # −m gives the same as m

    chi.cayley_factors  # noqa: B018  # once, for all threads
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        return np.array(list(pool.map(at, ks)))


def _diffusions(chi: Susceptibility, k: float, spectrum: Callable[[rd.Array], rd.Array] | None) -> rd.Array:
    highest = chi.highest_harmonic(k)
    m = np.arange(-highest, highest + 1)
    turned, moved, _ = chi.first_order(k, m)
    power = spectrum or np.ones_like
    return np.array([abs(turned) ** 2 @ power(abs(m) * chi.omega), abs(moved) ** 2 @ power(abs(m + 1) * chi.omega)])


def _check_resolution(spectrum: Callable[[rd.Array], rd.Array] | None, omega: float) -> None:
    frequencies, weights = nodes(CAYLEY_SHIFT * omega)
    if spectrum and weights @ spectrum(np.abs(frequencies)) < 0.999:
        raise rd.InputError(
            "this field changes too slowly for the theory. Use a shorter --correlation-time, or spatial noise."
        )


def susceptibility_arrays(
    response: Response, system: rd.System, wavelength: float
) -> dict[str, tuple[tuple[str, ...], rd.Array]]:
    """Return χ for each source's coupling h, at k = 0 and, if the noise varies in space, at some other wavenumbers."""
    in_waves = (0,) if all(each.process.uniform for each in system.sources) else _WAVES_PER_WAVELENGTH
    ks = 2 * math.pi / wavelength * np.array(in_waves)
    frequencies = response.spiral.omega * (np.arange(_FREQUENCIES) + 0.5) * _HIGHEST_FREQUENCY / _FREQUENCIES
    values = np.zeros((len(system.sources), len(ks), len(frequencies)))
    for of_the_source, forcing in zip(values, system.sources, strict=True):
        chi = Susceptibility(response, replace(forcing, process=replace(forcing.process, amplitude=1)))
        for row, k in zip(of_the_source, ks, strict=True):
            first, *others = chi.expanded(k, _TOLERANCE_IF_UNIFORM)
            row += first.at(frequencies).sum(axis=0) + chi.parameter_curvature
            row += sum(each.at(sign * frequencies).sum(axis=0) for each in others for sign in (1, -1))
    return {
        "wavenumber": (("wavenumber",), ks),
        "frequency": (("frequency",), frequencies),
        "susceptibility": (("source", "wavenumber", "frequency"), values),
    }
