"""A grid that rdnoise chooses resolves the waves, and one that it is given is kept with its error."""

import math

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.runtime.progress import silent
from rdnoise.workflows.resolving import resolve
from rdnoise_models import Barkley
from workbench import LUO_RUDY, SMALL, document, protocol_of

BARKLEYS_OMEGA = 1.8381
"""In the continuum, as published from a boundary-value problem."""

LUO_RUDYS_SPEED = 0.662
"""Myokit 1.41's `Simulation1d` gives 0.6340, 0.6522 and 0.6590 mm/ms at dx = 0.1, 0.05 and 0.025."""

SHORT_PULSE = {"g_si": 0, "g_K": 0.705}


class Nagumo(rd.Model):
    """Its front has the speed √2 (½ − a), and its own cells are far too wide for that."""

    grid = rd.Grid(size=60, dx=2.0, dt=0.2)

    def variables(self):
        return {"u": rd.Variable(diffusion=1.0, rest=0.0, excited=1.0)}

    def reaction(self, u):
        return (u * (1 - u) * (u - 0.25),)


class OpenNagumo(Nagumo):
    widest_dx = 2.0


def test_a_models_own_grid_is_kept_with_its_true_error_unless_the_model_leaves_it_open():
    exact = math.sqrt(2) / 4
    kept, chosen = rd.Wave(Nagumo).run(), rd.Wave(OpenNagumo).run()
    assert kept.dx == 2
    assert kept.grid_error["speed"] == pytest.approx(kept.speed / exact - 1, abs=0.005)
    assert "too coarse" in kept.notes[0]
    assert chosen.speed == pytest.approx(exact, rel=0.01)
    assert rd.Wave(OpenNagumo, dx=2).run().speed == kept.speed


@pytest.mark.parametrize("command", [["simulate", *SMALL], ["study", *SMALL, "--noise", "temporal:u", "--sigma", 0.1]])
def test_barkley_keeps_the_papers_lattice_and_says_what_that_costs(command):
    result = document(command[0], "barkley", *command[1:], *["--runs", 2] * (command[0] == "study"))
    assert (result["dx"], result["dt"]) == (0.3, 0.002)
    assert result["grid_error"]["speed"] == pytest.approx(document("wave", "barkley")["speed"] / 4.1365 - 1, abs=0.005)


def test_sigma_the_medium_and_grains_of_fibrosis_keep_their_size_on_a_finer_grid():
    options = {"size": 64, "anisotropy": 4, "fibrosis": 0.1, "noise": "spatial:additive"}
    own, finer = (resolve(Options("barkley", **options, dx=dx), silent) for dx in (0.3, None))
    factor = round(0.3 / finer.system.grid.dx)
    assert (factor, finer.system.grid.size) == (2, 128)
    assert finer.system.sources[0].process.amplitude == pytest.approx(factor * own.system.sources[0].process.amplitude)
    holes = ~finer.system.tissue(0, 0).inside[32:96, 32:96]
    assert holes.mean() == pytest.approx(0.1, abs=0.03)
    counts = holes.reshape(32, 2, 32, 2).sum(axis=(1, 3))
    assert np.count_nonzero(counts % 4) <= 1  # the last grain may be partial, so that the share is exact


@pytest.mark.slow
@pytest.mark.parametrize("fibres", [0, 30])
def test_strong_uniform_fibres_leave_the_speed_and_the_motion_as_they_are(fibres):
    result = document("simulate", "barkley", "--anisotropy", 9, "--fibres", fibres, "--width", 16, "--duration", 40)
    assert result["omega"] == pytest.approx(BARKLEYS_OMEGA, rel=0.005)
    assert result["motion"] == "rigid"


@pytest.mark.slow
def test_a_cells_plane_wave_is_good_to_one_per_cent():
    assert document("wave", LUO_RUDY)["speed"] == pytest.approx(LUO_RUDYS_SPEED, rel=0.01)


@pytest.mark.slow
def test_a_cells_rotor_about_a_scar_has_the_period_of_a_finer_grid():
    fine_period = 43.5  # with the split scheme at dx = 0.0625, which takes minutes
    rotor = {"parameters": SHORT_PULSE, "width": 20, "scar": (0, 0, 2), "duration": 160}
    chosen, coarse = (rd.Simulation(LUO_RUDY, **rotor, **grid).run() for grid in ({}, {"dx": 0.25, "dt": 0.02}))
    assert chosen.period == pytest.approx(fine_period, rel=0.03)
    assert abs(chosen.grid_error["speed"]) < 0.05
    assert coarse.period > 1.04 * fine_period
    assert "too coarse" in " ".join(coarse.notes)


class Narrow(Barkley):
    grid = rd.Grid(size=32, dx=0.3, dt=0.002)
    widest_dx = 0.3


def test_a_medium_that_is_too_small_for_its_spiral_grows_unless_its_size_was_given():
    grown, given = (rd.Simulation(Narrow, size=size, duration=10).run() for size in (None, 32))
    assert grown.fields.shape[-1] >= 1.5 * 10.8 / 0.3
    assert "wavelengths across" not in " ".join(grown.notes)
    assert "wavelengths across" in " ".join(given.notes)


@pytest.mark.slow
def test_a_followed_disk_holds_a_spiral_that_is_large_for_its_medium():
    protocol = protocol_of(size=60, follow=True)
    assert protocol.system.grid.size >= 1.5 * protocol.spiral.wave_spacing
