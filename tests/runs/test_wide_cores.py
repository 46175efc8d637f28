"""Fenton–Karma with tau_d = 0.25 has a wide, deforming core, and a wavelength longer than its own grid is wide."""

import re

import numpy as np
import pytest
import xarray

import rdnoise as rd
from rdnoise.runs.watchers.fixed_points import FixedPoints
from rdnoise.storage.store import Store
from workbench import protocol_of

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("wide cores")]

WIDE = {"model": "fenton-karma", "parameters": {"tau_d": 0.25}, "dx": 0.3, "size": 200}
KILLING = {"noise": "spatial:parameter=tau_r", "correlation_length": 2, "follow": True, "duration": 2000}

OMEGA = 0.031698
"""By 0.1.0's isoline tracker in a medium of 300 cells. Its waves pass fixed points at 0.03164."""


@pytest.mark.parametrize("tracker", ["phase-defect", "isoline"])
def test_a_lost_run_is_measured_up_to_its_last_live_frame(tracker):
    result = rd.Simulation(**WIDE, **KILLING, sigma=5, tracker=tracker).run("fields.zarr")
    assert result.fate == "vanished"
    assert 150 < result.period < 210  # the run is chaotic, and a fit that takes in the dead turn gives over 300
    saved = xarray.open_zarr("fields.zarr", chunks=None)
    assert saved.time[np.isfinite(saved.angle)][-1] == result.duration < saved.time[-1] - 150


def test_a_disk_that_is_too_small_is_named_in_new_and_old_stores():
    study = rd.Study(**WIDE, **KILLING | {"duration": 500}, sigma=0.1, runs=1)
    warning = "The followed disk is only"
    assert warning in str(rd.Simulation(**WIDE, follow=True, duration=500).run())
    assert warning in str(study.run("s.zarr"))
    store = Store(rd.load("s.zarr").store, "r+")
    as_before = {
        key: value for key, value in store.attributes["spiral"].items() if key not in ("wave_spacing", "deforms")
    }
    store.set_attributes(spiral=as_before)
    assert warning in str(study.run("s.zarr"))


def test_the_size_that_the_warning_advises_gives_the_default_tracker_the_right_speed_and_no_warning():
    (note,) = (n for n in rd.Simulation(**WIDE, follow=True, duration=2500).run().notes if "wavelengths across" in n)
    advised = WIDE | {"size": None, "width": float(re.search(r"--width ([\d.]+)", note)[1]), "follow": True}
    result = rd.Simulation(**advised, duration=2500).run()
    assert result.omega == pytest.approx(OMEGA, rel=2e-3)
    assert "wavelengths across" not in str(result)
    study = rd.Study(**advised, duration=1500, noise="temporal:parameter=tau_r", sigma=0.01, runs=1).run()
    assert study.levels[0].omega == pytest.approx(OMEGA, rel=0.03)
    assert study.levels[0].unclear == 0


def test_a_front_that_a_shift_brings_past_a_point_twice_is_one_turn():
    probes = FixedPoints(protocol_of(size=64).system)
    upstrokes = [0, 10, 20, 25.5, 31, 40, 50, 60]
    for time in np.arange(-1, 62, 0.25):
        probes.sample(time, np.full((2, 64, 64), float(any(0 <= time - each < 2 for each in upstrokes))))
    assert probes.period() < 9.5
    assert probes.period(followed=True) == pytest.approx(10, rel=0.01)
