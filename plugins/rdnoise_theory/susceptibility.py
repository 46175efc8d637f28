"""χ(k, ν) is the effect on a spiral's mean speed of forcing at wavenumber k and frequency ν.

A plane wave is a sum of the harmonics J_m(kr) exp(imθ), and the turning spiral sees each at the frequency ν + mω.

A forcing α h cos(kx + νt) changes Ω by α²χ(k, ν)/2.

Noise with the spectrum S is a sum of such waves with independent phases, so

    slope = ∫ χ(k, ν) S(k, ν) d²k dν/(2π)³.

For a correlation length c and a correlation time T, the spectrum is S = ℓ² exp(−k²c²/2)/(1 + ν²T²), where ℓ is the
noise's reference length. Noise that is uniform in space has only k = 0, and no factor ℓ². The slopes of independent
sources add.

About the spiral's centre, a plane wave is a sum of harmonics m. The turning spiral sees each at a shifted frequency,
and responds to first order as follows:

    e_m = J_m(kr) exp(imθ)            the harmonic
    ν_m = ν + mω                      its frequency in the spiral's frame
    g_m = h e_m                       its push
    a_m = p0·g_m                      how the push turns the spiral
    q⁺_m = p̄1·g_m,  q⁻_m = p1·g_m     how it moves the spiral
    w_m = (iν_m − L)⁻¹ P g_m          how it deforms the spiral

At second order, three products of these have a mean that is not 0. Λ comes from the deformation, as it is turned, moved
and forced. B comes from the curvature of the kinetics. G comes from the spiral's own swaying through the wave.

    Λ_m = p0·[ā_m ∂θ + ½ q̄⁺_m (∂x + i∂y) + ½ q̄⁻_m (∂x − i∂y) + ē_m h′] w_m
    B_m = ½ p0·f″[w_m, w̄_m]
    G_m = ½ k ā_m (q⁻_{m+1} − q⁺_{m−1}) − i m |a_m|²

    χ(k, ν) = Re Σ_m [Λ_m + B_m + G_m/(iν_m + 0)],        with 1/(ix + 0) = πδ(x) − i PV(1/x).

`orbital_drift` is the part that comes from B, and `instantaneous` is the rest. For white temporal noise, they equal the
two parts that `response.py` derives. The diffusion of the angle and that of the position need only the first order:

    Var Θ/σ²t = ∫ Σ_m |a_m|² S(k, mω) d²k/(2π)²,        MSD/σ²t = ∫ Σ_m |q⁺_{m−1}|² S(k, mω) d²k/(2π)².

These formulas are for Stratonovich's calculus. For Itô's, subtract ½ p0·(h′h) times ∫ S d²k/(2π)².

If the noise is on a parameter a, then h = ∂f/∂a, and χ gains the term ½ p0·∂²f/∂a². In that case σ is a standard
deviation, so S is scaled to a variance of 1.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, special

import rdnoise as rd

from .polar import BlockFactorisation
from .response import CAYLEY_SHIFT, Response
from .rigid import NoConvergenceError

_MAX_TERMS = 3000
_OFF_THE_POLE = 1e-7  # of ω: the neutral modes are projected out, and this lets their matrices be factorised
_CORE_SHARE = 0.99  # of the response functions, which lies within the radius that sets the number of harmonics
_NEGLIGIBLE_CURVATURE = 1e-5  # of the whole, for all the points that are left out of B
_SAMPLES = 2**16


class Susceptibility:
    """This class computes χ for one coupling on one disk. Fields are columns [point and variable, field]."""

    def __init__(self, response: Response, forcing: Any) -> None:
        spiral = response.spiral
        disk = self._disk = spiral.disk
        self.omega = spiral.omega
        self._response = response
        self._h = spiral.kinetics.coupling(forcing, spiral.fields)
        p0 = response.p0
        # Each derivative acts on p0 as its transpose, since p0·(A w) = (Aᵀ p0)·w.
        d_r, d_theta = disk.d_r.T, disk.d_theta.T
        rotated = p0 * np.exp(1j * disk.theta)[:, None]
        self._turning = disk.apply(d_theta, p0)
        self._moving = disk.apply(d_r, rotated) + 1j * disk.apply(d_theta, rotated / disk.r[:, None, None])
        self._coupling = np.einsum("...i,...ij", p0, spiral.kinetics.coupling_slopes(forcing, spiral.fields))

        self.stratonovich_drift = float(np.sum(self._coupling * self._h)) / 2
        self.parameter_curvature = float(np.sum(p0 * spiral.kinetics.parameter_curvature(forcing, spiral.fields)))

        count = p0.shape[-1]
        curvature = np.einsum("...i,...ijk", p0, spiral.kinetics.hessian(spiral.fields)).reshape(-1, count, count) / 2
        sizes = np.einsum("pjk,j,k->p", np.abs(curvature), spiral.kinetics.spans, spiral.kinetics.spans)
        order = np.argsort(sizes)
        self._points = np.sort(order[np.cumsum(sizes[order]) >= _NEGLIGIBLE_CURVATURE * sizes.sum()])
        self._curvature = curvature[self._points]
        by_ring = np.cumsum(np.sum(np.abs(response.p1) * spiral.kinetics.spans, axis=(1, 2)))
        self.core_radius = float(disk.r[np.searchsorted(by_ring, _CORE_SHARE * by_ring[-1])])

    def highest_harmonic(self, k: float) -> int:
        """Return the highest m to use. A finer disk has more, so the change between disks shows that error too."""
        return min(math.ceil(3 + k * self.core_radius), self._disk.rings // 4 + 1) if k else 0

    def _harmonics(self, k: Any, m: Any) -> rd.Array:
        """Return the harmonics e = J_m(kr) exp(imθ) as [ring, angle, 1, field]. `k` and `m` broadcast."""
        k, m = np.broadcast_arrays(np.atleast_1d(k), m)
        radial = special.jv(m, k * self._disk.r[:, None])
        return np.asarray(radial[:, None, None] * np.exp(1j * m * self._disk.theta[:, None])[:, None])

    def _forcings(self, k: Any, m: Any) -> rd.Array:
        """Return the forcing g = h·e of each harmonic e, as columns."""
        return np.asarray(self._h[..., None] * self._harmonics(k, m)).reshape(self._h.size, -1)

    def first_order(self, k: Any, m: Any) -> tuple[rd.Array, rd.Array, rd.Array]:
        """Return the rate a at which a harmonic turns the spiral, and the rates q⁺ and q⁻ at which the spiral moves."""
        g, p0, p1 = self._forcings(k, m), self._response.p0.ravel(), self._response.p1.ravel()
        return p0 @ g, p1.conj() @ g, p1 @ g

    def _linear_forms(self, k: Any, m: Any) -> rd.Array:
        """Return the columns whose products with w are Λ(w)."""
        a, plus, minus = (each.conj() for each in self.first_order(k, m))
        moving = (self._moving[..., None] * plus + self._moving.conj()[..., None] * minus) / 2
        forms = self._turning[..., None] * a + moving
        return np.asarray(forms + self._coupling[..., None] * self._harmonics(k, m).conj()).reshape(self._h.size, -1)

    def _drift_term(self, k: Any, m: Any) -> rd.Array:
        """Return the term G of χ, which comes from the spiral's motion through the wave."""
        a = self.first_order(k, m)[0]
        moves = self.first_order(k, m + 1)[2] - self.first_order(k, m - 1)[1]
        return np.asarray(k / 2 * a.conj() * moves - 1j * m * abs(a) ** 2)

    def _near_the_core(self, columns: rd.Array) -> rd.Array:
        """Return the columns as [point, variable, field], at the points that count in the curvature term B."""
        return np.asarray(columns.reshape(-1, self._h.shape[-1], columns.shape[-1])[self._points])

    def _quadratic(self, w: rd.Array) -> rd.Array:
        """Return the curvature term B(w, w) for each field of w [point, variable, field]."""
        curvature = self._curvature.astype(w.real.dtype)
        parts = w.view(curvature.dtype)  # the real and imaginary parts add
        return np.asarray(np.einsum("pjf,pjf->f", parts, curvature @ parts).reshape(-1, 2).sum(axis=1))

    def at(self, wavenumbers: rd.Array, frequency: float) -> tuple[rd.Array, rd.Array]:
        """Return the parts Λ + G and B of χ at one frequency, by a solve per harmonic, without a resonance's pole."""
        highest = self.highest_harmonic(float(np.max(wavenumbers)))
        linear, quadratic = np.zeros((2, len(wavenumbers)))
        project = self._response.project_columns
        for m in range(-highest if frequency else 0, highest + 1):
            seen = frequency + m * self.omega
            count = 2 if m and not frequency else 1  # −m gives the conjugate
            factors = self._response.spiral.factorise_shifted(1j * seen + _OFF_THE_POLE * self.omega)
            w = -project(np.column_stack([factors.solve(g) for g in project(self._forcings(wavenumbers, m)).T]))
            linear += count * np.sum(self._linear_forms(wavenumbers, m) * w, axis=0).real
            linear += count * self._drift_term(wavenumbers, m).imag / seen if seen else 0
            quadratic += count * self._quadratic(self._near_the_core(w))
        return linear, quadratic

    @functools.cached_property
    def cayley_factors(self) -> BlockFactorisation:
        return BlockFactorisation(self._response.spiral.shifted(CAYLEY_SHIFT * self.omega), self._disk)

    def expanded(self, k: float, tolerance: float) -> list["Harmonic"]:
        """Return the harmonics from m = 0 up, as series that end at this `tolerance` in squared size."""
        shift = CAYLEY_SHIFT * self.omega
        m = np.arange(self.highest_harmonic(k) + 1)
        project = self._response.project_columns
        forms = self._linear_forms(k, m)
        weights = np.abs(self._curvature).sum(axis=2) * self._response.spiral.kinetics.spans
        w = project(self._forcings(k, m))
        linear_terms, terms = [], []
        sizes: list[float] = []
        while len(sizes) < 20 or sum(sizes[-10:]) > tolerance * sum(sizes):
            z = project(self.cayley_factors.solve(w.view(float))).view(complex)
            w += 2 * shift * z
            linear_terms.append(np.einsum("pm,pm->m", forms, z))
            terms.append(self._near_the_core(z).astype(np.complex64))
            sizes.append(float(np.einsum("pj,pjm,pjm->", weights, *[terms[-1].view(np.float32)] * 2)))
            if len(sizes) > _MAX_TERMS or not sizes[-1] <= 1e4 * max(sizes[:10]):
                raise NoConvergenceError("its disturbances do not die away")
        linear, rest = np.array(linear_terms), np.einsum("pm,pm->m", forms, w)
        harmonics = []
        for index, drift in enumerate(self._drift_term(k, m)):
            series = np.stack([each[..., index] for each in terms], axis=-1)
            on_the_circle = self._quadratic(fft.fft(series, fft.next_fast_len(2 * len(terms))))
            quadratic = fft.ifft(on_the_circle.astype(float))[: len(terms)]
            harmonics.append(Harmonic(index * self.omega, shift, linear[:, index], rest[index], quadratic, drift))
        return harmonics


@dataclass(frozen=True)
class Harmonic:
    """A harmonic holds one term of χ as power series in ρ = (s − p)/(s + p), where s = i(ν + mω)."""

    offset: float
    """The spiral's rotation adds this frequency mω to the forcing's."""

    shift: float
    """This is the shift p of the Cayley transform."""

    linear: rd.Array
    rest: complex
    """This is Λ of the fastest modes, which the series leaves out."""

    quadratic: rd.Array
    drift: complex

    def at(self, frequencies: rd.Array) -> rd.Array:
        """Return the harmonic's parts Λ + G and B at these frequencies."""
        seen = frequencies + self.offset
        rho = (1j * seen - self.shift) / (1j * seen + self.shift)
        return self._parts(seen, *(np.polyval(each[::-1], rho) for each in (self.linear, self.quadratic)))

    def _parts(self, seen: rd.Array, linear: rd.Array, quadratic: rd.Array) -> rd.Array:
        s, p, terms = 1j * seen, self.shift, len(self.linear)
        factor = -2 * p / (s + p)
        fast = self.rest * ((s - p) / (s + p)) ** terms / (s + p * terms)
        moving = np.divide(self.drift.imag, seen, out=np.zeros(len(seen)), where=seen != 0)
        curvature = abs(factor) ** 2 * (2 * quadratic - self.quadratic[0]).real
        return np.array([(factor * linear + fast).real + moving, curvature])

    def under(self, spectrum: Any) -> rd.Array:
        """Return the integrals of both parts times spectrum(|ν|) over ν/2π. The nodes lie evenly on the circle of ρ."""
        if spectrum is None:  # white noise, under which the series of Λ sums to its first vector
            forced = self.rest - 2 * self.shift * self.linear.sum() + self.drift
            return np.array([forced.real / 2, 2 * self.shift * self.quadratic[0].real])
        seen, weights = nodes(self.shift)
        halfway = np.exp(1j * np.pi * np.arange(len(self.linear)) / _SAMPLES)
        sums = (fft.ifft(each * halfway, _SAMPLES, norm="forward") for each in (self.linear, self.quadratic))
        parts = self._parts(seen, *sums) @ (weights * spectrum(np.abs(seen - self.offset)))
        parts[0] += self.drift.real / 2 * spectrum(np.array(self.offset))  # the pole of G
        return np.asarray(parts)


def nodes(shift: float) -> tuple[rd.Array, rd.Array]:
    """Return the frequencies at which ρ lies evenly on the unit circle, and their weights in an integral over ν/2π."""
    frequencies = shift / np.tan(np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    return frequencies, (shift**2 + frequencies**2) / (2 * shift * _SAMPLES)
