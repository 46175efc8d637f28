"""Implicit steps and channel noise for chains at a clamped voltage, against their exact solutions."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from rdnoise_backends.gpu import OpenCL
from workbench import need, refusal, stepped

ALPHA, BETA = 0.6, 0.4
SHARES = binom.pmf(range(5), 4, ALPHA / (ALPHA + BETA))
RATES = np.diag([(4 - k) * ALPHA for k in range(4)], -1) + np.diag([k * BETA for k in range(1, 5)], 1)
RATES -= np.diag(RATES.sum(axis=0))


class Potassium(rd.Model):
    """Hodgkin and Huxley's n⁴, as a chain of the number of open gates. The voltage stays where it is."""

    grid = rd.Grid(size=64, dx=1.0, dt=0.05, shape="square")

    pace: float = 1.0

    def variables(self):
        shares = {f"n{k}": rd.Variable(diffusion=0.0, rest=p, excited=p / 2) for k, p in enumerate(SHARES)}
        return {"V": rd.Variable(diffusion=0.1, rest=0.0, excited=1.0), **shares}

    def reaction(self, V, *n):  # noqa: N803
        return 0 * V, *(self.pace * sum(float(k) * each for k, each in zip(row, n, strict=True) if k) for row in RATES)


class WithoutItsFirstState(Potassium):
    def variables(self):
        return {name: each for name, each in super().variables().items() if name != "n0"}

    def reaction(self, V, *n):  # noqa: N803
        voltage, _, *others = super().reaction(V, 1 - sum(n), *n)
        return voltage, *others


class Circle(rd.Model):
    grid = Potassium.grid

    def variables(self):
        shares = {name: rd.Variable(diffusion=0.0, rest=1 / 3, excited=0.5) for name in "abc"}
        return {"V": rd.Variable(diffusion=0.1, rest=0.0, excited=1.0), **shares}

    def reaction(self, V, a, b, c):  # noqa: N803
        return 0 * V, c - 9 * a, 9 * a - 2 * b, 2 * b - c


SHUT = np.eye(6)[1][:, None, None]
IMPLICIT = {"gates": "rush-larsen", "size": 16}


def test_a_chain_converges_at_second_order():
    exact = expm(RATES)[:, 0]
    errors = [
        np.abs(
            stepped(Potassium, None, 0, SHUT, steps, dt=1 / steps, backend="numpy", **IMPLICIT)[0, 1:, 0, 0] - exact
        ).max()
        for steps in (20, 40)
    ]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    "backend", ["numpy", *(pytest.param(each, marks=pytest.mark.slow) for each in ("numba", "opencl"))]
)
@pytest.mark.parametrize("scheme", ["euler", "split"])
def test_a_chain_far_faster_than_the_step_stays_positive_and_comes_to_rest(backend, scheme):
    need(backend == "opencl" and OpenCL.unavailable())
    options = {"parameters": {"pace": 1e5}, "backend": backend, "scheme": scheme, "dt": 0.05, **IMPLICIT}
    assert stepped(Potassium, None, 0, SHUT, 1, **options)[0, 1:].min() > 0
    np.testing.assert_allclose(stepped(Potassium, None, 0, SHUT, 5, **options)[0, 1:, 3, 3], SHARES, rtol=1e-9)


def test_a_circle_of_states_is_no_set_of_gates_and_keeps_its_sum():
    assert Problem.of(Options(Circle)).system.gates == {}
    (fields,) = stepped(Circle, None, 0, np.eye(4)[1][:, None, None], 20, backend="numpy", **IMPLICIT)
    np.testing.assert_allclose(fields[1:].sum(axis=0), 1, atol=1e-14)


def by_gillespie(channels, times, copies, random):
    """The share of the channels that is open [time, copy], jump by jump from the stationary distribution."""
    counts = random.multinomial(channels, SHARES, copies)
    jumps, now, seen = RATES.clip(0).T, np.zeros(copies), np.zeros((len(times), copies))
    while (now <= times[-1]).any():
        seen = np.where(now <= np.array(times)[:, None], counts[:, 4] / channels, seen)
        rates = (counts[:, :, None] * jumps).reshape(copies, -1).cumsum(axis=1)
        now += random.exponential(1 / rates[:, -1])
        source, target = np.divmod((rates < random.random((copies, 1)) * rates[:, -1:]).sum(axis=1), 5)
        counts[np.arange(copies), source] -= 1
        counts[np.arange(copies), target] += 1
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("model", [Potassium, WithoutItsFirstState])
def test_channel_noise_has_the_multinomial_covariance_and_gillespies_memory(model):
    channels, cells = 400, 4 * 64**2
    shares = SHARES if model is Potassium else SHARES[1:]
    start = np.r_[0, shares][:, None, None]
    noise = "spatiotemporal:channels=n4", channels**-0.5
    early, late = (
        stepped(model, *noise, start, steps, runs=4, gates="rush-larsen")[:, 1:].swapaxes(0, 1).reshape(-1, cells)
        for steps in (100, 110)
    )
    exact = (np.diag(shares) - np.outer(shares, shares)) / channels
    spread = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    assert (np.abs(np.cov(early) - exact) < 4 * spread * np.sqrt(2 / cells)).all()
    if model is Potassium:
        np.testing.assert_allclose(late.sum(axis=0), 1, atol=1e-14)
    theirs = np.corrcoef(by_gillespie(channels, [0, 0.5], cells, np.random.default_rng(0)))[0, 1]
    assert np.corrcoef(early[-1], late[-1])[0, 1] == pytest.approx(theirs, abs=4 * np.sqrt(2 / cells))


def test_a_chain_is_named_once_and_not_as_a_gate():
    for names, words in (("gates=n4", "Write channels="), ("channels=n1,n4", "twice")):
        with pytest.raises(rd.InputError, match=words):
            Problem.of(Options(Potassium, f"spatiotemporal:{names}"))
    assert "no Markov chain" in refusal(
        "simulate", "ginzburg-landau", "--noise", "spatiotemporal:channels=all", "--sigma", 1
    )


def test_a_chain_that_leaks_in_one_place_loses_its_sum_there():
    class Leaky(Circle):
        leak: float = 0.0

        def reaction(self, V, a, b, c):  # noqa: N803
            return 0 * V, c - 9 * a, 9 * a - 2 * b, 2 * b - c - self.leak * c

    options = {"parameters": {"leak": "maximum(x-3,0)"}, "backend": "numpy", **IMPLICIT}
    (fields,) = stepped(Leaky, None, 0, np.eye(4)[1][:, None, None], 20, **options)
    rates = np.array([[-9, 0, 1], [9, -2, 0], [0, 2, -1 - 4.5]])
    assert fields[1:, 8, [0, -1]].sum(axis=0) == pytest.approx([1, expm(rates)[:, 0].sum()], rel=0.02)
