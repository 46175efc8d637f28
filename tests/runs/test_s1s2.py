"""Spirals that need no hand-tuning: other starts, tips that are chosen, and linear cores."""

import math

import numpy as np
import pytest
import xarray

import rdnoise as rd
from rdnoise.runs.watchers.fixed_points import FixedPoints
from workbench import LUO_RUDY, SMALL, document, protocol_of, refusal


class MitchellSchaeffer(rd.Model):
    """Its own start gives it no spiral, and its gate never recovers to midway."""

    grid = rd.Grid(size=120, dx=0.5, dt=0.1)

    def variables(self):
        return {"v": rd.Variable(diffusion=0.1, rest=0, excited=1), "h": rd.Variable(diffusion=0, rest=1, excited=0)}

    def reaction(self, v, h):
        return h * v * v * (1 - v) / 0.3 - v / 6, rd.where(v < 0.13, (1 - h) / 120, -h / 60)

    def start(self, x, y):
        return x < -20, 1


@pytest.mark.slow
def test_every_start_gives_barkleys_spiral():
    command = ["simulate", "barkley", "--size", 96, "--duration", 40]
    document(*command, "--out", "fields.zarr")
    axis = np.linspace(-1, 1, 30)
    np.save("start.npy", np.broadcast_arrays(axis[:, None] > 0, 0.7 * (axis > 0)))
    for start in ("cross", "S1S2", "wound", "fields.zarr", "start.npy"):
        assert document(*command, "--start", start)["omega"] == pytest.approx(1.8191, rel=1e-3), start


@pytest.mark.slow
def test_auto_turns_to_s1s2_and_the_speed_is_that_of_the_upstrokes():
    assert rd.Simulation(MitchellSchaeffer, raw=True).run().fields[0].max() < 0.1
    protocol = protocol_of(MitchellSchaeffer, duration=3000)
    probes = FixedPoints(protocol.system)
    (run,) = protocol.run([rd.Draw(0.0)], on_frame=lambda snapshot: probes.sample(snapshot.time, snapshot.fields))
    assert run.fate.words == "kept"
    assert run.tracks.angle[0, -1] / 3000 == pytest.approx(2 * math.pi / probes.period(), rel=0.01)


@pytest.mark.slow
def test_a_study_from_s1s2_resumes_and_says_how_its_tip_was_marked():
    study = rd.Study("barkley", "temporal:additive", start="s1s2", size=96, duration=20, sigma=0.01, runs=2)
    first = study.run("s.zarr")
    assert study.run("s.zarr").to_dict() == first.to_dict()
    assert first.attributes["spiral"]["marker"] == 1
    assert first.omega0 == pytest.approx(1.8191, rel=3e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--start nowhere.npy", "Give auto, cross, cycle, own"),
        ("--start three.npy", "each of u, v"),
        ("--start cross --prepace 2", "Keep one"),
        ("--start s1s2 --size 16", "Try --width"),
        ("--start s1s2 -p b=0.45", "no plane wave travels"),
    ],
)
def test_a_start_that_fails_names_what_to_try(arguments, words):
    np.save("three.npy", np.zeros((3, 9, 9)))
    assert words in refusal("simulate", "barkley", *SMALL, *arguments.split())


@pytest.mark.slow
def test_a_cell_file_gives_a_rotor_with_no_start_and_no_size():
    result = rd.Simulation(LUO_RUDY, parameters={"g_si": 0, "g_K": 0.705}, duration=250).run("run.zarr")
    voltage = xarray.open_zarr("run.zarr", chunks=None).fields.sel(variable="V")[:, 100, 64].values
    upstrokes = np.flatnonzero((voltage[:-1] < -40) & (voltage[1:] >= -40))
    assert result.fate == "kept"
    assert result.period == pytest.approx(np.diff(result.tracks.time[upstrokes]).mean(), rel=0.03)
