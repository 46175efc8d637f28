import math

import numpy as np
import pytest

from rdnoise.analysis.lifetimes import Lifetimes


def drawn(seed, rate, duration, runs=32):
    times = np.random.default_rng(seed).exponential(1 / rate, runs)
    return Lifetimes(tuple(times[times < duration]), (duration,) * int((times >= duration).sum()))


@pytest.mark.parametrize("duration", [20, 50, 400])
def test_the_intervals_hold_a_known_rate_and_median(duration):
    """At 95%, fewer than 88 of 100 has a chance of 0.15%."""
    rate, median = 0.02, math.log(2) / 0.02
    samples = [drawn(seed, rate, duration) for seed in range(100)]
    assert sum(low <= rate <= high for low, high in (each.rate_interval for each in samples)) >= 88
    assert sum(not (low > median or high < median) for low, high in (each.median_interval for each in samples)) >= 88
    low, high = np.median([each.rate_interval for each in samples], axis=0)
    assert high - low < 4.6 * rate / math.sqrt(32 * -math.expm1(-rate * duration))  # 2 × 1.96 errors, and some skew


def test_a_censored_run_counts_for_as_long_as_it_was_watched():
    lifetimes = Lifetimes((1, 3, 4), (2, 5))
    curve = dict(zip(lifetimes.survival.time, lifetimes.survival.share, strict=True))
    assert [curve[time] for time in (0, 1, 3, 4)] == pytest.approx([1, 4 / 5, 4 / 5 * 2 / 3, 4 / 5 * 2 / 3 / 2])
    assert (lifetimes.median, lifetimes.rate.value) == (4, 3 / 15)


def test_with_no_loss_there_is_no_median_and_only_a_bound_on_the_rate():
    lifetimes = Lifetimes((), (10,) * 10)
    assert math.isnan(lifetimes.median)
    assert lifetimes.rate_interval == pytest.approx((0, -math.log(0.025) / 100))


def test_one_loss_at_an_unknown_time_leaves_all_unknown():
    lifetimes = Lifetimes((1, math.nan), (10,))
    assert np.isnan([lifetimes.median, lifetimes.rate.value, *lifetimes.rate_interval]).all()
