"""Spirals in tissue. The speeds are those of an independent solver on the same lattice, from upstrokes."""

import math

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.runs.watchers.fixed_points import FixedPoints
from workbench import document, kinds_of_medium, protocol_of, stepped

SCARS = {0.9: 1.6799, 1.5: 1.4312, 3.0: 0.9651, 4.5: 0.6973}


def simulated(**options):
    return rd.Simulation("barkley", **{"size": 64, "dx": 0.3, "duration": 60} | options).run()


@pytest.mark.parametrize("radius", [0.9, *(pytest.param(each, marks=pytest.mark.slow) for each in (1.5, 3.0, 4.5))])
def test_a_spiral_about_a_scar_has_a_speed_and_no_tip(radius):
    result = document("simulate", "barkley", "--scar", f"0,0,{radius}", "--dx", 0.3)
    assert result["omega"] == pytest.approx(SCARS[radius], rel=1e-3)
    assert (result["anchored"], result["motion"], result["fate"]) == (True, None, "kept")


def test_a_scar_captures_a_spiral_beside_it_and_not_one_further_off():
    near = simulated(scar=(0, 0, 1.5), tip_at=(2.5, 0))
    assert math.hypot(near.tracks.tip_x[0, 0] - 2.5, near.tracks.tip_y[0, 0]) < 0.3
    assert near.anchored
    assert np.isnan(near.tracks.tip_x[0, -50:]).all()
    assert near.omega == pytest.approx(SCARS[1.5], rel=1e-3)
    far = simulated(scar=(-5, 0, 2.5), tip_at=(3, 0))
    assert (far.anchored, far.fate, far.motion, far.notes) == (False, "kept", "rigid", ())
    assert far.omega == pytest.approx(1.8191, rel=2e-3)


def test_a_gradient_makes_a_spiral_drift_in_proportion_and_in_its_own_direction():
    def velocity(formula):
        result = simulated(parameters={"a": formula})
        assert result.motion == "drift"
        assert result.omega == pytest.approx(abs(result.circles["frequency"]), rel=2e-3)
        tracks = result.tracks
        return np.polyfit(tracks.time, tracks.tip_x[0] + 1j * tracks.tip_y[0], 1, w=np.hanning(len(tracks.time)))[0]

    along_x = velocity("0.8+0.003*x")
    assert abs(along_x) > 0.01
    assert velocity("0.8+0.006*y") / along_x == pytest.approx(2j, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["meander-outward", "meander-inward"])
def test_a_meandering_spiral_has_the_same_speed_when_it_is_measured_as_tissue(preset):
    even, faint = (simulated(preset=preset, size=128, duration=100, parameters=each) for each in ({}, {"a": "a+x/1e9"}))
    assert faint.omega == pytest.approx(even.omega, rel=2e-3)


def bar():
    tissue = np.ones((64, 64))
    tissue[30:33, 17:47] = 0
    return tissue


@pytest.mark.parametrize(
    ("options", "anchored"),
    [
        ({"tissue": bar()}, True),
        ({"parameters": {"b": "where(x*x+y*y<20,0.5,0.05)"}, "tip_at": (5.5, 0), "size": 96}, False),
        ({"fibrosis": 0.1, "texture": "patchy"}, None),
    ],
    ids=["a long scar", "a patch that cannot be excited", "patchy fibrosis"],
)
@pytest.mark.slow
def test_the_speed_is_that_of_the_upstrokes_far_from_the_core(options, anchored):
    protocol = protocol_of(**{"size": 64} | options)
    probes = FixedPoints(protocol.system)

    def record(snapshot):
        if snapshot.time > 40:
            probes.sample(snapshot.time, snapshot.fields)

    (run,) = protocol.run([rd.Draw(0.0)], on_frame=record)
    late = protocol.time > 40
    assert np.polyfit(protocol.time[late], run.tracks.angle[0, late], 1)[0] == pytest.approx(
        2 * math.pi / probes.period(), rel=4e-3
    )
    assert anchored in (None, run["anchored"])


def test_the_outline_of_an_image_is_the_edge():
    tissue = np.ones((64, 64))
    tissue[:, 45:] = 0
    assert simulated(tissue=tissue, tip_at=(2.5, 0)).fate == "met the edge"


@pytest.mark.slow
@pytest.mark.parametrize("degrees", [0, 30, 90])
def test_even_fibres_change_only_lengths(degrees):
    grid = {"dx": 0.12, "dt": 0.001, "size": 128, "duration": 40}
    result = simulated(fibres=degrees, anisotropy=4, **grid)
    assert result.omega == pytest.approx(simulated(**grid).omega, rel=5e-3)
    tracks = result.tracks.frames(slice(-80, None))
    path = (tracks.tip_x[0] + 1j * tracks.tip_y[0]) * np.exp(-1j * np.radians(degrees))
    turning = np.column_stack([np.ones(80), np.cos(result.omega * tracks.time), np.sin(result.omega * tracks.time)])
    amplitudes = np.linalg.lstsq(turning, np.column_stack([path.real, path.imag]))[0][1:]
    along, across = np.linalg.norm(amplitudes, axis=0)
    assert along / across == pytest.approx(2, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("share", "mean", "spread"), [(0.05, 1.760, 0.047), (0.1, 1.716, 0.061), (0.2, 1.524, 0.141)])
def test_diffuse_fibrosis_slows_a_spiral_as_in_an_independent_ensemble(share, mean, spread):
    result = rd.Study("barkley", fibrosis=share, size=96).run()
    (level,) = result.levels
    assert level.lost <= 32 * share / 2
    assert abs(result.omega0 - mean) < 3 * math.hypot(result.omega0_stderr, spread / math.sqrt(32))
    # Each logarithm of a spread from 32 patterns has the error 1/√62.
    assert abs(math.log(np.nanstd(level.speeds, ddof=1) / spread)) < 3 / math.sqrt(31)


@pytest.mark.slow
@pytest.mark.parametrize("kind", kinds_of_medium(40))
def test_numba_gives_numpys_fields(kind):
    start = np.random.default_rng(0).random((2, 40, 40))
    ours, numpys = (
        stepped("barkley", "temporal:u*(1+x/9)", 0.1, start, 50, 2, backend=name, size=40, **kinds_of_medium(40)[kind])
        for name in ("numba", "numpy")
    )
    np.testing.assert_allclose(ours, numpys, atol=1e-12)
