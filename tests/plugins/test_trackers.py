"""The trackers, on synthetic spirals whose tips and angles are known and on noisy runs."""

from dataclasses import replace

import numpy as np
import pytest

import rdnoise as rd
from rdnoise_trackers import Isoline, PhaseDefect
from workbench import protocol_of

TARGET = rd.Target(levels=(0, 0), spans=(1, 1), wavelength=36)
Z = np.arange(100) + 1j * np.arange(100)[:, None]


def frame_of(wave):
    """A frame whose two variables are the real and imaginary parts of `wave`."""
    return rd.Frame(np.array([wave.real, wave.imag]), np.ones(wave.shape, bool))


def test_isoline_finds_every_tip_to_a_fifth_of_a_cell_with_its_chirality():
    exact = [(25.3, 30.6, 1), (50.5, 70.5, -1), (75.0, 40.0, 1)]
    wave = np.ones_like(Z)
    for x, y, chirality in exact:
        offset = Z - complex(x, y)
        wave *= (offset if chirality > 0 else offset.conj()) / np.sqrt(np.abs(offset) ** 2 + 9)
    found = sorted((tip.x, tip.y, tip.chirality) for tip in Isoline(TARGET).tips(frame_of(wave)))
    np.testing.assert_allclose(found, exact, atol=0.2)


def test_a_tip_that_lies_exactly_on_a_cell_counts_once():
    offset = Z - 50 - 50j
    tips = Isoline(TARGET).tips(frame_of(np.sign(offset.real) + 1j * np.sign(offset.imag)))
    assert tips == [rd.Tip(pytest.approx(50, abs=1e-4), pytest.approx(50, abs=1e-4), 1)]


def test_isoline_follows_an_angle_that_jumps_both_ways_and_phase_defect_says_that_it_cannot():
    angles = np.cumsum([0, *np.random.default_rng(0).uniform(-2, 2.8, 80)])
    offset = Z - 50.2 - 49.6j
    seen = {}
    for tracker in (Isoline(TARGET), PhaseDefect(TARGET)):
        sightings = [rd.Sighting(50, 50)]
        for angle in angles:
            sightings.append(tracker.follow(frame_of(offset * np.exp(1j * (abs(offset) / 6 - angle))), sightings[-1]))
        seen[tracker.name] = sightings[1:]
    np.testing.assert_allclose([sighting.angle for sighting in seen["isoline"]], angles, atol=0.02)
    assert all(sighting.clear for sighting in seen["isoline"])
    assert np.mean([sighting.clear for sighting in seen["phase-defect"]]) < 0.8


def test_the_papers_tip_is_the_cell_at_the_crossing_of_the_isolines():
    protocol = protocol_of(noise="spatiotemporal:additive", size=64, duration=20)
    (cells,) = replace(protocol, tracker=PhaseDefect).run([rd.Draw(0.4)])
    (exact,) = replace(protocol, tracker=Isoline).run([rd.Draw(0.4)])
    assert np.hypot(cells.tracks.tip_x - exact.tracks.tip_x, cells.tracks.tip_y - exact.tracks.tip_y).max() < 1.5 * 0.3


@pytest.mark.parametrize(("noise", "sigma"), [("temporal:multiplicative", 0.4), ("temporal:attenuating", 0.3)])
@pytest.mark.slow
def test_under_strong_noise_isoline_counts_the_waves_that_pass_fixed_points(noise, sigma):
    protocol = protocol_of(noise=noise, tracker="isoline", duration=60)
    slips = []
    for run in range(4):
        phases = []

        def record(snapshot, phases=phases):
            u, v = snapshot.fields[:, 70:131:4, 70:131:4]
            phases.append(np.arctan2((v - 0.35) / 0.7, u - 0.5))

        (outcome,) = protocol.run([rd.Draw(sigma, run)], on_frame=record)
        passed = np.unwrap(phases, axis=0)
        x, y = outcome.tracks.tip_x[0], outcome.tracks.tip_y[0]
        if np.hypot(x[-1], y[-1]) < 9:  # a tip that has left the points takes its waves with it
            slips.append((outcome.tracks.angle[0, -1] - np.median(passed[-1] - passed[0])) / (2 * np.pi))
    assert slips
    assert np.abs(slips).max() < 0.75


@pytest.mark.parametrize("tracker", [Isoline, PhaseDefect])
@pytest.mark.parametrize("place", [(300, 20), (20, 300), (-300, 20)])
def test_a_tip_last_seen_far_outside_the_frame_is_not_found(tracker, place):
    assert not tracker(TARGET).follow(frame_of(Z - 50 - 50j), rd.Sighting(*place)).found
