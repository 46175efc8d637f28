"""Movies with light that is no signal, with colours, and with rhythms that could mislead."""

from pathlib import Path

import matplotlib
import numpy as np
import pytest
import tifffile

import rdnoise as rd
from drawn_movies import BEATS, X, Y, filmed, phase, pulses, random_scene

OMEGA = 0.31
SIGNAL = pulses(phase(220))
MOVIE = filmed(SIGNAL).astype(float)
T = np.arange(220)[:, None, None]


def tracked(movie, **options):
    np.save("m.npy", movie)
    return rd.track("m.npy", **{"axes": "tyx"} | options)


def is_right(result, omega=OMEGA):
    return (result.omega, result.direction, result.motion) == (
        pytest.approx(omega, rel=0.002),
        "clockwise" if result.source.endswith(".tif") else "counter-clockwise",  # a TIFF is seen from its top row
        "rigid",
    )


SPOILT = {
    "weak flicker": (MOVIE * (1 + 0.01 * np.sin(0.38 * T)), "brightness varies"),
    "strong flicker on a shaded dish": ((MOVIE + 30 * X) * (1 + 0.1 * np.sin(0.38 * T)), "brightness varies"),
    "a step of exposure": (MOVIE * np.where(T > 100, 1.5, 1), "brightness varies"),
    "a black frame": (MOVIE * (T != 130), "Frame 130,"),
    "a saturated frame": (np.where(T == 130, 65535, MOVIE), "Frame 130,"),
    "a NaN frame": (np.where(T == 7, np.nan, MOVIE), "Frame 7,"),
    "half a NaN frame": (np.where((T == 7) & (Y > 9), np.nan, MOVIE), "Frame 7,"),
    "flashes": (MOVIE + 900 * (T % 33 < 2) * (T > 9), "Frames 33, 34, 66"),
    "flashes in one corner": (MOVIE + 3000 * (T % 50 == 20) * (X + Y < 20), "Frames 20, 70, 120"),
}


@pytest.mark.parametrize("case", SPOILT)
def test_light_that_is_no_signal_is_taken_out_and_named(case):
    movie, words = SPOILT[case]
    result = tracked(movie)
    assert is_right(result)
    assert result.turns > 6
    assert words in str(result)


def test_a_spiral_in_a_corner_is_not_taken_for_a_lamp():
    angle = OMEGA * T - np.angle(X - 9 + 1j * (Y - 8)) - np.hypot(X - 9, Y - 8) / 25
    result = tracked(filmed(pulses(angle)), dt=1)
    assert is_right(result)
    assert "brightness" not in str(result)


@pytest.mark.parametrize("lights", [2, 3])
def test_of_lights_that_take_turns_the_clearest_is_used(lights):
    turn = np.arange(220 * lights)[:, None, None] % lights
    signal = pulses(phase(220 * lights, omega=OMEGA / lights))
    result = tracked(filmed(np.where(turn == 1, -1, 0.1) * signal + 4 * turn))
    assert is_right(result, OMEGA / lights)
    assert f"{lights} lights take turns. Only the frames 1," in str(result)


def test_a_spiral_that_turns_in_about_two_frames_is_not_taken_for_two_lights():
    with pytest.raises(rd.InputError, match="too few frames a turn"):
        tracked(filmed(pulses(phase(220, omega=3.0))))


@pytest.mark.parametrize("colours", ["jet", "hsv", "coolwarm", "dish"])
def test_a_wave_is_found_under_a_colour_map_and_at_one_brightness(colours):
    if colours == "dish":
        pixels = np.stack([200 - 80 * SIGNAL, 90 + 0 * SIGNAL, 70 + 80 * SIGNAL], -1)
    else:
        pixels = 250 * matplotlib.colormaps[colours](SIGNAL)[..., :3]
    tifffile.imwrite("m.tif", np.random.default_rng(0).normal(pixels, 2).clip(0, 255).astype("u1"), photometric="rgb")
    assert is_right(rd.track("m.tif"))


def test_the_channel_with_the_wave_is_found_and_can_be_chosen():
    layers = [filmed(0 * SIGNAL, 1), filmed(SIGNAL), filmed(pulses(phase(220, omega=0.4)), 2)]
    tifffile.imwrite("channels.tif", np.stack(layers, 1), imagej=True, metadata={"axes": "TCYX"})
    tifffile.imwrite("colours.tif", np.stack(layers, -1), photometric="rgb")
    found = rd.track("channels.tif")
    assert is_right(found)
    assert "number 1 is measured" in str(found)
    assert is_right(rd.track("channels.tif", channel=2), 0.4)
    assert is_right(rd.track("colours.tif", channel="Blue"), 0.4)
    with pytest.raises(rd.InputError, match="no wave in it repeats"):
        rd.track("channels.tif", channel=0)


def test_a_grainy_beat_with_two_humps_gives_the_beat():
    random = np.random.default_rng(0)
    grain = random.exponential(1, X.shape) * random.exponential(1, SIGNAL.shape)
    assert is_right(tracked(BEATS["two humps"](phase(220), random) * grain))


def test_within_a_ring_of_block_the_cores_own_rhythm_counts():
    assert is_right(
        tracked(filmed(np.where(np.hypot(X - 22, Y - 19) < 9, SIGNAL, 2 * pulses(phase(220, omega=OMEGA / 2)))))
    )


@pytest.mark.parametrize("other", [0.39, 0.53, 0.62])
def test_two_spirals_each_get_their_own_period(other):
    movie = filmed(np.concatenate([SIGNAL, pulses(phase(220, omega=other))], axis=2))
    assert is_right(tracked(movie, near=(22, 19)))
    assert is_right(tracked(movie, near=(70, 19)), other)
    assert "--near" in str(tracked(movie))


def test_a_spiral_that_ends_early_is_measured_while_it_lives():
    result = tracked(filmed(SIGNAL * (T < 150)))
    assert is_right(result)
    assert "The spiral ends or is lost at about t = 15" in str(result)


def test_two_recordings_that_were_joined_are_not_measured_as_one():
    result = tracked(filmed(np.concatenate([pulses(phase(90, omega=0.33) + 1), SIGNAL])))
    assert is_right(result)
    assert "jumps at frame 90" in str(result)


@pytest.mark.slow
def test_traits_combined_at_random_give_the_right_period_or_seldom_a_refusal(tmp_path_factory, monkeypatch):
    refused = []

    def measure(scene):
        monkeypatch.chdir(tmp_path_factory.mktemp("scene"))
        name, to_frames = scene.write()
        try:
            result = rd.track(name)
        except rd.InputError:
            refused.append(True)
            return
        refused.append(False)
        assert result.period * to_frames == pytest.approx(
            scene.period, rel=max(0.005, 2 * result.stderr / result.omega)
        )
        assert (result.direction == "clockwise") == (scene.clockwise != (Path(name).suffix in ("", ".tif")))

    for seed in range(40):
        measure(random_scene(seed))
    assert np.mean(refused) < 0.1
