import math
from dataclasses import replace

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.runs.watchers.observables import scene_of
from workbench import protocol_of

PLACES = [(30.3, 52.6), (68.5, 47.2), (49.4, 21.7), (52.8, 79.1), (90.6, 68.3), (9.4, 30.5)]
"""On a disk of 100 cells. The last two lie within 6 cells of its rim."""


def with_tips(target, places):
    y, x = np.indices((100, 100))
    wave = np.ones((100, 100), complex)
    for index, place in enumerate(places):
        z = x + 1j * y - complex(*place)
        wave *= np.tanh(abs(z) / 3) * np.exp((-1) ** index * 1j * np.angle(z))
    parts = zip(target.levels, target.spans, (wave.real, wave.imag), strict=True)
    return np.array([level + span * part / 2 for level, span, part in parts])


@pytest.mark.parametrize("medium", [{}, {"scar": [(-3, 4, 1.2), (7.5, -1, 1)]}, {"fibrosis": 0.15}], ids=str)
@pytest.mark.parametrize("noise", [0, 0.25])
def test_tips_are_counted_near_the_rim_beside_scars_and_under_noise(medium, noise):
    protocol = protocol_of(size=100, **medium)
    scene = scene_of(protocol.system, rd.Draw(0), protocol.spiral, protocol.tracker, protocol.electrode)
    counter = rd.plugins().find("observable", "tips")(scene)
    spans = np.array(scene.target.spans)[:, None, None]
    for count in range(7):
        fields = with_tips(scene.target, PLACES[:count])
        fields += noise * spans * np.random.default_rng(count).normal(size=fields.shape)
        assert counter.measure(0, np.where(scene.inside, fields, 0)) == count


def test_a_made_up_spiral_gives_its_period_duration_and_wavelength():
    protocol = protocol_of(size=100)
    y, x = np.indices((100, 100))
    period, wavelength, excited = 3.3, 21.7, 0.3

    def frame(time):
        z = x - 49.5 + 1j * (y - 49.5)
        phase = (time / period - abs(z) / wavelength - np.angle(z) / (2 * np.pi)) % 1
        height = np.interp(phase, [0, 0.1, excited, excited + 0.1], [0, 1, 1, 0])
        return np.array([height, height], np.float32)

    scene = scene_of(protocol.system, rd.Draw(0), protocol.spiral, protocol.tracker, protocol.electrode)
    scene = replace(scene, start=frame(0))
    truths = {"cycle-length": period, "apd": (excited + 0.04) * period, "wavelength": wavelength * scene.dx}
    for name, truth in truths.items():
        observable = rd.plugins().find("observable", name)(scene)
        values = [observable.measure(time, frame(time)) for time in np.arange(300) * 0.071]
        assert np.nanmean(values[150:]) == pytest.approx(truth, rel=0.03 if name == "wavelength" else 0.003)


@pytest.mark.slow
def test_with_no_noise_they_agree_with_the_speed_and_with_a_paced_plane_wave():
    run = rd.Simulation("barkley", observe=["tips", "cycle-length", "apd", "wavelength"], duration=40).run()
    period = 2 * math.pi / run.omega
    wave = rd.Wave("barkley", period=period).run()
    assert run.observed["tips"].value == 1
    assert run.observed["cycle-length"].value == pytest.approx(period, rel=0.002)
    assert run.observed["wavelength"].value == pytest.approx(wave.speed * period, rel=0.03)
    assert run.observed["apd"].value == pytest.approx(wave.apd, rel=0.01)


@pytest.mark.slow
def test_a_spiral_about_a_scar_has_a_rhythm_and_no_tip():
    run = rd.Simulation("barkley", size=100, scar=(0, 0, 3), keep_going=True, duration=60).run()
    assert run.observed["tips"].value == 0
    assert run.observed["cycle-length"].value == pytest.approx(2 * math.pi / run.omega, rel=0.002)


@pytest.mark.slow
def test_apd_is_that_of_a_plane_wave_where_the_voltage_undershoots_its_rest():
    run = rd.Simulation("fitzhugh-nagumo", observe="apd", size=120, duration=60).run()
    assert run.observed["apd"].value == pytest.approx(
        rd.Wave("fitzhugh-nagumo", period=run.period).run().apd, rel=0.015
    )


@pytest.mark.slow
def test_the_wavelength_is_that_of_a_plane_wave_where_the_core_fills_much_of_the_medium():
    run = rd.Simulation("fenton-karma", observe="wavelength", dx=0.3, duration=2000).run()
    wave = rd.Wave("fenton-karma", period=run.period, dx=0.3).run()
    assert run.observed["wavelength"].value == pytest.approx(wave.speed * run.period, rel=0.02)
