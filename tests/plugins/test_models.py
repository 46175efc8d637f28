"""Each built-in spiral against an independent speed.

Most disks are smaller than the model's default, to save time: a spiral's speed is set at its core.

The independent program is unpublished. It ran the same equations on the same grids, so it checks the solver and the
tracker, but not the choice of equations.

Finitewave ran its own kinetics on a square, with our parameters, dx and dt. Its ω comes from the times of upstrokes,
averaged over four fixed points.

Finitewave's Fenton–Karma model has only one time constant for the recovery of v, so that comparison sets `tau_v2_minus`
to 19.6. The two programs then differ by 0.3%, and the cause is not known.

Sandstede and Scheel publish Barkley's speeds in the continuum, in the file `Barkley_spiral_r20_bcont_a0p8.txt` of the
GitHub repository sandstede-lab/Spiral-Waves-Linear-Nonlinear-Theory. Ginzburg–Landau's outside value comes from solving
for A = F(r) exp(i(θ + ψ(r) − ωt)) with SciPy's `solve_bvp`.
"""

import numpy as np
import pytest
from scipy.integrate import solve_bvp

import rdnoise as rd
from rdnoise_models import AlievPanfilov, Barkley, FentonKarma, FitzHughNagumo, Oregonator
from workbench import stepped


def omega_of(model, **options):
    outcome = rd.Simulation(model, **options).run()
    assert outcome.fate == "kept"
    return outcome.omega


def radial_omega(beta, radius=40):
    """The continuum's speed, from Ginzburg–Landau's spiral A = F(r) exp(i(θ + ψ(r) − ωt)), with k = ψ′."""

    def derivatives(r, state, unknowns):
        amplitude, slope, k = state
        (omega,) = unknowns
        curvature = amplitude * (k**2 + 1 / r**2 + amplitude**2 - 1) - slope / r
        return slope, curvature, beta * amplitude**2 - omega - k / r - 2 * k * slope / amplitude

    def boundary_conditions(core, rim, unknowns):
        return core[0] - r[0] * core[1], core[2] + unknowns[0] * r[0] / 4, rim[1], rim[2]

    r = np.geomspace(0.01, radius, 200)
    guess = np.tanh(r), 1 - np.tanh(r) ** 2, -0.2 * np.tanh(r) * np.tanh(radius - r)
    solution = solve_bvp(derivatives, boundary_conditions, r, guess, p=[beta], tol=1e-6, max_nodes=10_000)
    assert solution.success
    return solution.p[0]


@pytest.mark.slow
def test_barkleys_spiral_tends_to_sandstede_and_scheels_published_speed():
    """The error goes as dx² and as dt, so halving both of those halves it."""
    coarse = omega_of("barkley", parameters={"b": 0.04}, size=64, dx=0.2, dt=0.002)
    fine = omega_of("barkley", parameters={"b": 0.04}, size=90, dx=0.2 / 2**0.5, dt=0.001)
    assert 2 * fine - coarse == pytest.approx(1.8945, abs=0.002)


@pytest.mark.parametrize(
    ("model", "options", "independent"),
    [
        ("barkley", {"preset": "meander-inward", "size": 128}, 1.358),
        ("fitzhugh-nagumo", {"size": 100}, 0.580),
        ("oregonator", {"size": 90}, 1.96),
    ],
    ids=["barkley-meander-inward", "fitzhugh-nagumo", "oregonator"],
)
@pytest.mark.slow
def test_a_spiral_turns_as_fast_as_in_an_independent_program(model, options, independent):
    assert omega_of(model, **options) == pytest.approx(independent, rel=0.003)


@pytest.mark.slow
def test_aliev_panfilovs_spiral_turns_as_fast_as_in_the_independent_program_finitewave():
    assert omega_of("aliev-panfilov", size=160) == pytest.approx(0.1872, rel=0.003)


@pytest.mark.slow
def test_fenton_karmas_spiral_turns_as_fast_as_in_the_independent_program_finitewave():
    """Finitewave's v recovers with one time constant, so both of ours take its value."""
    omega = omega_of("fenton-karma", parameters={"tau_v2_minus": 19.6}, size=120, dx=0.45, dt=0.2)
    assert omega == pytest.approx(0.04565, rel=0.01)  # this spiral's speed moves by 0.2% with rounding alone


@pytest.mark.slow
def test_ginzburg_landaus_spiral_tends_to_the_speed_of_the_radial_boundary_value_problem():
    coarse = omega_of("ginzburg-landau", size=80, dx=0.6, dt=0.02)
    fine = omega_of("ginzburg-landau", size=114, dx=0.6 / 2**0.5, dt=0.01)
    assert 2 * fine - coarse == pytest.approx(radial_omega(beta=0.8), abs=0.0002)


@pytest.mark.slow
def test_light_slows_the_oregonators_spiral():
    assert omega_of("oregonator", size=90, parameters={"phi": 0.005}) < 0.97 * 1.96


@pytest.mark.parametrize(("u", "tau"), [(0.054, 19.6), (0.056, 1000)])
def test_fenton_karmas_fast_gate_recovers_slowly_until_u_falls_below_u_v(u, tau):
    start = np.reshape([u, 0, 1], (3, 1, 1))
    v = stepped("fenton-karma", None, 0.0, start, steps=1, size=16, backend="numpy")[0, 1, 8, 8]
    assert v == pytest.approx(FentonKarma.grid.dt / tau)


@pytest.mark.parametrize("model", [AlievPanfilov, Barkley, FentonKarma, FitzHughNagumo, Oregonator])
def test_the_resting_values_are_a_steady_state_to_the_digits_given(model):
    rest = [variable.rest for variable in model().variables().values()]
    start = np.reshape(rest, (-1, 1, 1))
    after = stepped(model, None, 0.0, start, steps=1, size=16, backend="numpy")[0, :, 8, 8]
    assert (after - rest) / model.grid.dt == pytest.approx(0, abs=0.005)
