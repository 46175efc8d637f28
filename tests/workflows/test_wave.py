"""Plane waves, against exact fronts and Myokit's own cable."""

import math
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from workbench import LUO_RUDY, document, refusal

SPEED = math.sqrt(2) * (0.5 - 0.25)


class Nagumo(rd.Model):
    grid = rd.Grid(size=200, dx=0.2, dt=0.004)

    a: float = 0.25

    def variables(self):
        return {"u": rd.Variable(diffusion=1.0, rest=0.0, excited=1.0)}

    def reaction(self, u):
        return (u * (1 - u) * (u - self.a),)


def test_a_front_has_its_exact_speed_and_no_apd():
    result = rd.Wave(Nagumo, size=400).run()
    assert result.speed == pytest.approx(SPEED, rel=2e-3)
    assert result.to_dict()["apd"] is None
    assert result.notes == ()
    with pytest.raises(rd.InputError, match="rdnoise wave"):
        rd.Simulation(Nagumo).run()


@pytest.mark.slow
@pytest.mark.parametrize(("calculus", "slowing"), [("ito", 1 + 0.6**2), ("stratonovich", 1)])
def test_a_noisy_front_has_its_exact_speed_and_variance(calculus, slowing):
    """The front keeps a logistic shape, whose steepness k has 2k² = `slowing`. Its place has the variance σ²t/k²."""
    runs = 512
    (level,) = (
        rd.Wave(Nagumo, "temporal:u*(1-u)", size=400, sigma=0.6, calculus=calculus, runs=runs, duration=150)
        .run()
        .levels
    )
    assert level.lost == 0
    assert level.speed == pytest.approx(SPEED / math.sqrt(slowing), abs=4 * level.stderr)
    assert level.stderr < 0.01 * SPEED
    assert level.position_diffusion.value == pytest.approx(2 * 0.6**2 / slowing, rel=4 * math.sqrt(2 / runs))


@pytest.mark.slow
def test_a_train_at_a_spirals_period_has_that_spirals_wavelength():
    spiral = rd.Simulation("barkley", duration=10).run()
    ray = spiral.fields[0, 100, 120:]
    fronts = np.flatnonzero((ray[:-1] >= 0.5) & (ray[1:] < 0.5))
    train = document("wave", "barkley", "--period", spiral.period)
    assert train["speed"] * spiral.period == pytest.approx(0.3 * np.diff(fronts).mean(), rel=0.05)
    assert train["speed"] < 0.85 * document("wave", "barkley")["speed"]


def test_a_cable_that_is_too_short_for_the_apd_says_so():
    short, usual = (document("wave", "barkley", *flags) for flags in (["--size", 32], []))
    assert short["apd"] > 1.1 * usual["apd"]
    assert [any("APD90 changes" in note for note in each["notes"]) for each in (short, usual)] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ginzburg-landau", "fire by themselves"),
        ("barkley --prepace 2", "Leave out --prepace"),
        ("barkley -p b=0.45", "dies out"),
        ("barkley --noise temporal:additive", "needs a strength"),
        ("barkley --noise temporal:additive --sigma 0.1 --period 5 --duration 9", "needs 4 stimuli"),
        ("barkley --noise temporal:x --sigma 0.1", "cannot depend on x"),
        ("barkley -p a=0.8+x/99", "even line"),
        ("barkley --dt 0.02 -p eps=0.002", "diverge"),
    ],
)
@pytest.mark.slow
def test_no_wave_gets_its_cause(arguments, words):
    assert words in refusal("wave", *arguments.split())


@pytest.mark.slow
def test_a_cells_wave_is_that_of_myokits_cable_and_has_a_page():
    """The values are from Myokit 1.41's `Simulation1d`, with the same cable, steps and gates."""
    result = document(
        "wave",
        LUO_RUDY,
        "--dx",
        0.25,
        "--dt",
        0.02,
        "--noise",
        "spatiotemporal:gates=h,j",
        "--sigma",
        0.05,
        "--runs",
        4,
        report=True,
    )
    assert (result["speed"], result["apd"]) == pytest.approx((0.5507, 372.1), rel=5e-3)
    assert any("too coarse" in note for note in result["notes"])
    assert 0 < result["levels"][0]["stderr"] < 0.01
    assert Path(result["report"]).with_name("wave.png").exists()
