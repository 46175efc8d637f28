import math

import numpy as np
import pytest
from scipy import stats

import rdnoise as rd
from rdnoise.equations.noise.rng import normals, run_key, threefry

# Published with Random123, as (counter, key, answer) of threefry4x32 with 13 rounds.
KNOWN_ANSWERS = [
    ([0] * 4, [0] * 4, [0x531C7E4F, 0x39491EE5, 0x2C855A92, 0x3D6ABF9A]),
    ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 4, [0xC4189358, 0x1C9CC83A, 0xD5881C67, 0x6A0A89E0]),
    (
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
        [0xA4093822, 0x299F31D0, 0x082EFA98, 0xEC4E6C89],
        [0x4AA71D8F, 0x734738C2, 0x431FC6A8, 0xAE6DEBF1],
    ),
]
WHITE = rd.Process(weights=(1.0,), memory=0)


def field(sigma=0.1, run=0, seed=0, steps=16, size=256):
    return rd.Realisation(WHITE, rd.Grid(size, 1, 1), rd.Draw(sigma, run, seed).key_of(0)).take(steps)


def assert_unrelated(a, b):
    """Neither the values nor their squares are correlated, to 4.5 standard errors."""
    for power in (1, 2):
        assert abs(np.corrcoef(a.ravel() ** power, b.ravel() ** power)[0, 1]) < 4.5 / math.sqrt(a.size)


@pytest.mark.parametrize(("counter", "key", "answer"), KNOWN_ANSWERS)
def test_the_generator_gives_the_published_answers(counter, key, answer):
    assert [int(word[0]) for word in threefry(key, counter)] == answer


@pytest.mark.slow
def test_the_normals_have_the_moments_and_tails_of_a_normal():
    z = normals(run_key(0, 0.1, 0), np.arange(2000), np.arange(1000)[:, None], 7).ravel()
    for order in range(1, 7):
        exact, variance = (stats.norm.moment(order), stats.norm.moment(2 * order) - stats.norm.moment(order) ** 2)
        assert abs(np.mean(z**order) - exact) < 4 * math.sqrt(variance / z.size)
    for bound in (2, 3, 4, 4.5):
        expected = z.size * stats.norm.sf(bound)
        for tail in (z > bound, z < -bound):
            assert abs(tail.sum() - expected) < 4 * math.sqrt(expected)
    assert stats.kstest(z[::8], "norm").pvalue > 1e-3


@pytest.mark.parametrize("axis", [0, 1, 2], ids=["steps", "rows", "columns"])
@pytest.mark.parametrize("lag", [1, 2, 3, 4, 8])
def test_the_normals_are_independent_between_steps_and_cells(axis, lag):
    z = np.moveaxis(field(), axis, 0)
    assert_unrelated(z[lag:], z[:-lag])


@pytest.mark.parametrize("other", [{"run": 1}, {"seed": 1}, {"sigma": 0.2}, {"sigma": 0.1 + 1e-11}], ids=str)
def test_the_normals_are_independent_between_runs_seeds_and_levels(other):
    assert_unrelated(field(), field(**other))


def test_uniform_noise_is_white_and_does_not_repeat():
    z = rd.Realisation(rd.Process(weights=None, memory=0), rd.Grid(16, 1, 1), run_key(0, 0.1, 0)).take(200_000)
    assert stats.kstest(z, "norm").pvalue > 1e-3
    for lag in (1, 2, 4, 4096, 16384):
        assert_unrelated(z[lag:], z[:-lag])


def test_sigma_counts_to_twelve_digits():
    assert run_key(0, 0.1 + 0.2, 0) == run_key(0, 0.3, 0)


def test_a_larger_medium_has_the_same_noise_in_its_middle():
    assert np.array_equal(field(size=40)[:, 10:30, 10:30], field(size=20))


@pytest.mark.parametrize("memory", [0, 3.0, math.inf])
def test_a_medium_that_moves_sees_one_unbounded_field(memory):
    process, key = rd.Process(weights=(0.36, 0.8, 0.48), memory=memory), run_key(0, 0.1, 0)
    small, large = (rd.Realisation(process, rd.Grid(size, 1, 1), key) for size in (20, 40))
    small.take(6)
    small.move(3, -2)
    moved, fixed = small.take(5), large.take(11)[6:, 8:28, 13:33]
    # Where the noise decays, cells that come into view have a past of their own.
    known = np.s_[:, 2:, :-3] if memory == 3 else np.s_[:]
    np.testing.assert_allclose(moved[known], fixed[known], atol=1e-14)
    assert np.isfinite(moved).all()
