"""Paced cables, against the map that Mitchell and Schaeffer's cell obeys."""

from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from workbench import document

pytestmark = pytest.mark.slow

TAU_OPEN, TAU_CLOSE = 12.0, 15.0


class MitchellSchaeffer(rd.Model):
    """Bull. Math. Biol. 65, 767 (2003)."""

    grid = rd.Grid(size=60, dx=0.25, dt=0.005)

    def variables(self):
        return {
            "v": rd.Variable(diffusion=1.0, rest=0.0, excited=1.0, tip=0.3),
            "h": rd.Variable(diffusion=0.0, rest=1.0, excited=0.2),
        }

    def reaction(self, v, h):
        return h * v**2 * (1 - v) / 0.03 - v / 0.6, rd.where(v < 0.13, (1 - h) / TAU_OPEN, -h / TAU_CLOSE)


def test_apd_follows_the_interval_as_the_map_says_and_block_is_a_result():
    sweep = rd.Sweep(rd.Wave(MitchellSchaeffer), "period", [20, 36, 42, 50, 80]).run("sweep")
    assert [point["response"] for point in sweep.points] == ["2:1", "1:1", "1:1", "1:1", "1:1"]
    for point in sweep.points:
        (beat,) = point["beats"]
        cycles = 2 if point["response"] == "2:1" else 1
        assert beat["apd"] + beat["diastolic_interval"] == pytest.approx(cycles * point["period"], rel=2e-3)
    (curve,) = sweep.to_dict()["restitution"]
    beats = [each for each in curve["beats"] if each["on_the_curve"]]
    intervals, apds = ([each[name] for each in beats] for name in ("diastolic_interval", "apd"))
    mapped = TAU_CLOSE * np.log(1 - (1 - 4 * 0.03 / 0.6) * np.exp(-np.array(intervals) / TAU_OPEN))
    # The map holds where the upstroke and the fall take no time.
    assert np.subtract(apds, apds[-1]) == pytest.approx(mapped - mapped[-1], rel=0.2)
    assert curve["steepest_slope"] == pytest.approx((mapped[1] - mapped[0]) / (intervals[1] - intervals[0]), rel=0.25)
    assert sweep.report("sweep").with_name("restitution.png").is_file()


def test_alternans_has_two_beats_and_no_single_headline():
    result = rd.Wave(MitchellSchaeffer, period=23).run()
    short, long = sorted(result.beats, key=lambda beat: beat.apd)
    assert (result.response, result.to_dict()["apd"]) == ("alternans", None)
    assert short.diastolic_interval < long.diastolic_interval
    assert sum(each.apd + each.diastolic_interval for each in result.beats) == pytest.approx(2 * 23, rel=0.02)
    assert "response: alternans" in str(result)


def test_weak_noise_leaves_a_paced_beat_near_its_own_and_has_a_curve():
    flags = ["--size", 100, "--noise", "spatiotemporal:u*(1-u)", "--sigma", 0.01, "--runs", 2, "--out", "sweep"]
    answer = document("wave", "barkley", *flags, "--vary", "period=4:6:2", report=True)
    assert [curve["sigma"] for curve in answer["restitution"]] == [0, 0.01]
    for point in answer["points"]:
        (level,) = point["levels"]
        assert (level["speed"], level["apd"]["value"]) == pytest.approx((point["speed"], point["apd"]), rel=0.02)
        assert (level["conducted"]["value"], level["stderr"] > 0) == (1, True)
    assert Path("sweep/restitution.csv").is_file()
    one = document("wave", "barkley", *flags[:-1], "one", "--period", 4, report=True)
    assert one["levels"] == answer["points"][0]["levels"]
