"""The diffusion and the drift of drawn paths, whose true values are known."""

import math

import numpy as np
import pytest

import rdnoise as rd
from rdnoise_recordings.wandering import Walk

PERIOD, DIFFUSION = 3.7, 0.01
TIME = np.arange(0, 60 * PERIOD, 0.23)


def path(seed, jitter=0.0, velocity=0.0):
    steps, errors = np.random.default_rng(seed).standard_normal((2, len(TIME), 2)) @ [1, 1j]
    centre = np.cumsum(steps) * math.sqrt(DIFFUSION * TIME[1] / 2) + velocity * TIME
    return centre + 2 * np.exp(2j * np.pi * TIME / PERIOD) + jitter * errors


def tracked(places):
    np.savetxt(
        "tips.csv", np.column_stack([TIME, places.real, places.imag]), delimiter=",", header="t,x,y", comments=""
    )
    return rd.track("tips.csv")


@pytest.mark.parametrize(("jitter", "velocity"), [(0, 0), (0.3, 0), (0.1, 0.05 - 0.02j)])
def test_neither_jitter_nor_the_circle_nor_a_drift_biases_the_diffusion(jitter, velocity):
    walks = [Walk.of(TIME, path(seed, jitter, velocity), PERIOD) for seed in range(400)]
    values, errors = np.array([(each.diffusion.value, each.diffusion.stderr) for each in walks]).T
    assert values.mean() == pytest.approx(DIFFUSION, abs=3 * values.std() / math.sqrt(len(values)))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.2)
    assert not any(each.follows_a_curve for each in walks)
    assert velocity or sum(bool(each.drift(0)) for each in walks) <= 4


def test_a_tip_file_gives_its_drift_its_diffusion_and_their_figure():
    result = tracked(path(0, 0.02, 0.05j))
    error = math.sqrt(DIFFUSION / 2 / TIME[-1])
    assert result.drift["speed"] == pytest.approx(0.05, abs=3 * error)
    assert result.drift["heading"] == pytest.approx(90, abs=math.degrees(3 * error / 0.05))
    found = result.to_dict()["tip_diffusion"]
    assert found["value"] == pytest.approx(DIFFUSION, abs=3 * found["stderr"])
    assert result.report("page").with_name("wandering.png").exists()


def test_meander_is_not_taken_for_diffusion():
    result = tracked(path(0) + 4 * np.exp(-0.3j * TIME))
    assert math.isnan(result.tip_diffusion.value)
    assert result.drift is None
    assert "follows a curve" in " ".join(result.notes)


def test_a_rigid_spiral_neither_diffuses_nor_drifts():
    result = tracked(2 * np.exp(2j * np.pi * TIME / PERIOD))
    assert abs(result.tip_diffusion.value) < 1e-6
    assert result.drift is None
    assert "follows a curve" not in " ".join(result.notes)
