"""Rush–Larsen steps, repaired rates, slow variables, channel noise and several sources, against exact results."""

import math

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise.problem.tracing import evaluate
from rdnoise.runs.steppers import _from_rest, make_stepper
from workbench import refusal, stepped

GRID = rd.Grid(size=32, dx=1.0, dt=0.1, shape="square")


class Clamp(rd.Model):
    """A voltage that stays, two gates, and a large store that fills slowly."""

    grid = GRID

    alpha: float = 30.0
    beta: float = 10.0

    def variables(self):
        gate = rd.Variable(diffusion=0, rest=0.5, excited=1)
        store = rd.Variable(diffusion=0, rest=140, excited=140)
        return {"V": rd.Variable(diffusion=1, rest=0, excited=1), "m": gate, "h": gate, "K": store}

    def reaction(self, v, m, h, k):
        return 0, self.alpha * (1 - m) - self.beta * m, rd.where(v < 1, (0.2 - h) / 4, -h), 1e-5 + (140 - k) / 1e6


START = np.array([0, 0.5, 0.5, 140])[:, None, None]


def test_rush_larsen_is_exact_at_a_fixed_voltage_where_euler_diverges(backend):
    _, m, h, _ = stepped(Clamp, None, 0, START, 10, gates="rush-larsen", backend=backend)[0, :, 5, 5]
    assert (m, h) == pytest.approx((0.75 - 0.25 * math.exp(-40), 0.2 + 0.3 * math.exp(-1 / 4)), rel=1e-13)
    assert abs(stepped(Clamp, None, 0, START, 10, backend="numpy")[0, 1, 5, 5]) > 100


def test_states_of_a_markov_chain_are_no_gates():
    class Chain(rd.Model):
        grid = GRID

        def variables(self):
            return dict.fromkeys(("V", "closed", "open"), rd.Variable(diffusion=1, rest=0, excited=1))

        def reaction(self, v, closed, opened):
            return 0, opened - v * closed, v * closed - opened

    system = Problem.of(Options(Chain, gates="rush-larsen")).system
    assert (system.gates, [block.members for block in system.blocks]) == ({}, [system.state[1:]])
    with pytest.raises(rd.InputError, match="has no gate"):
        Problem.of(Options("ginzburg-landau", gates="rush-larsen"))


def test_a_slow_concentration_is_not_lost_to_rounding_in_float32():
    problem = Problem.of(Options(Clamp, gates="rush-larsen", backend="numpy"))
    stepper = make_stepper(problem.backend, problem.system, [rd.Draw(0.0)], "float32")
    stepper.write(0, np.broadcast_to(START, (4, 32, 32)))
    stepper.advance(200)
    assert np.float32(140) + np.float32(1e-6) == 140
    assert stepper.read(0)[3, 5, 5] - 140 == pytest.approx(2e-4, rel=1e-4)
    assert [gate.name for gate in _from_rest(problem.system)[0].gates] == ["m", "h"]


def test_a_fast_gate_has_its_exact_mean_under_stratonovich_noise():
    """Noise σm adds σ²m/2 to the rate, so the mean is α/(α + β − σ²/2)."""
    options = {"gates": "rush-larsen", "calculus": "stratonovich", "backend": "numpy"}
    m = stepped(Clamp, "spatiotemporal:m=m", 2, START, 20, 8, **options)[:, 1].ravel()
    assert m.mean() == pytest.approx(30 / 38, abs=4 * m.std() / math.sqrt(len(m)))


@pytest.mark.parametrize(
    ("rate", "voltage", "limit"),
    [
        (lambda v, k: (v + 47) / (1 - rd.exp(-0.1 * (v + 47))), -47, 10),
        (lambda v, k: 0.32 * (v + 47.13) / (rd.exp((v + 47.13) / -10) - 1), -47.13, -3.2),
        (lambda v, k: (rd.exp(0.04 * (v + 77)) - 1) / ((v + 77) * rd.exp(0.04 * (v + 77))), -77, 0.04),
        (lambda v, k: (v - 15) * k * (3 * rd.exp(k * (v - 15)) - 2) / (rd.exp(k * (v - 15)) - 1), 15, 1),
        (lambda v, k: v / (rd.exp(k * v) - rd.exp(-k * v)), 0, 4),
        (lambda v, k: rd.where(v > -100, (v - 2) / (2 - 2 * rd.exp(v - 2)), 7), 2, -0.5),
    ],
)
def test_a_rate_that_is_zero_over_zero_takes_its_limit_there_and_keeps_its_values_elsewhere(rate, voltage, limit):
    class Singular(rd.Model):
        grid = GRID
        k: float = 0.125

        def variables(self):
            return dict.fromkeys("Vy", rd.Variable(diffusion=1, rest=voltage, excited=voltage + 30))

        def reaction(self, v, y):
            return 0, rate(v, self.k)

    system = Problem.of(Options(Singular, backend="numpy")).system
    voltages = voltage + np.array([0, 1e-11, -3, 20])
    expected = [limit, limit, *rate(voltages[2:], 0.125)]
    np.testing.assert_allclose(evaluate(system, system.rates, np.array([voltages] * 2))[1], expected, rtol=1e-9)


def test_a_true_pole_is_left_alone():
    class Pole(rd.Model):
        grid = GRID

        def variables(self):
            return dict.fromkeys("Vy", rd.Variable(diffusion=1, rest=1, excited=2))

        def reaction(self, v, y):
            return 0, (v + 0.001) / (1 - rd.exp(-v))

    system = Problem.of(Options(Pole, backend="numpy")).system
    assert system.rates == system.reaction


@pytest.mark.slow
def test_a_noisy_gate_has_the_binomial_variance_at_any_step(backend):
    def gates(channels):
        noise = "spatiotemporal:gates=all"
        return stepped(Clamp, noise, channels**-0.5, START, 400, 4, gates="rush-larsen", backend=backend)[:, 1:3]

    m, h = gates(1000).swapaxes(0, 1).reshape(2, -1)
    for values, share in ((m, 0.75), (h, 0.2)):
        assert values.var() == pytest.approx(share * (1 - share) / 1000, rel=4 * math.sqrt(2 / len(values)))
        assert values.mean() == pytest.approx(share, abs=4 * values.std() / math.sqrt(len(values)))
    assert abs(np.corrcoef(m, h)[0, 1]) < 4 / math.sqrt(len(m))


def test_a_gate_that_is_nearly_shut_keeps_its_mean_unless_a_root_needs_it_within_bounds():
    class Rooted(Clamp):
        def reaction(self, v, m, h, k):
            return *super().reaction(v, m, h, k)[:3], rd.sqrt(m)

    options = {"gates": "rush-larsen", "backend": "numpy"}
    free, bounded = (
        stepped(model(alpha=0.003, beta=0.997), "spatiotemporal:gates=m", 0.1, START, 150, 8, **options)
        for model in (Clamp, Rooted)
    )
    m = free[:, 1].ravel()
    assert m.mean() == pytest.approx(0.003, abs=4 * m.std() / math.sqrt(len(m)))
    assert (bounded[:, 1].min(), np.isfinite(bounded).all()) == (0, True)


class Still(rd.Model):
    grid = GRID

    def variables(self):
        return {"u": rd.Variable(diffusion=0, rest=0, excited=1), "v": rd.Variable(diffusion=1, rest=0, excited=1)}

    def reaction(self, u, v):
        return 0, 0


@pytest.mark.parametrize("scheme", ["euler", "split"])
def test_two_sources_act_as_one_that_is_root_two_times_as_strong(scheme):
    """Itô's geometric Brownian motion has the second moment exp(σ²t)."""
    options = {"scheme": scheme, "dx": 1.0, "dt": 0.1, "backend": "numpy"}
    u = stepped(Still, ["spatiotemporal:u"] * 2, 0.2, 1.0, 20, 16, **options)[:, 0].ravel()
    for power, expected in ((1, 1), (2, math.exp(2 * 0.2**2 * 2))):
        assert np.mean(u**power) == pytest.approx(expected, abs=4 * np.std(u**power) / math.sqrt(len(u)))


def test_the_first_source_keeps_its_key_and_each_takes_only_its_own_options():
    def field(*noises, **options):
        return stepped(Still, list(noises), 0.1, 0.0, 9, backend="numpy", **options)[0]

    both = field("temporal:u=1", "spatial:v=1", correlation_time=2, correlation_length=3)
    assert np.array_equal(both[0], field("temporal:u=1", correlation_time=2)[0])
    assert Problem.of(Options(Still, "temporal:u + 1 + spatial:v=1")).noise == "temporal:u+1 + spatial:v=1"


def test_what_several_sources_cannot_do_is_refused():
    twice = ["barkley", "--noise", "temporal:additive", "--noise", "spatiotemporal:additive"]
    assert "single source" in refusal("study", *twice, "--distribution", "eight-point")
    assert "one source at a time" in refusal("converge", *twice)
    assert "several-sources" in refusal("theory", *twice)
