"""ω0 from recordings alone: on drawn paths that obey a known law, and on simulated spirals."""

import math
from pathlib import Path

import numpy as np
import pytest
import xarray

import rdnoise as rd
from drawn_movies import filmed, phase, pulses
from rdnoise_recordings.gauge.line import fit_line
from rdnoise_recordings.gauge.reading import read_gauge
from rdnoise_recordings.wandering import Walk
from workbench import document

OMEGA0, RATIO = 1.8, -0.2
TIME = np.arange(0, 175, 0.25)
DIFFUSIONS = np.linspace(0.01, 0.1, 6)


def steps_of(diffusion, seed):
    return np.random.default_rng(seed).standard_normal((len(TIME), 2)) @ [1, 1j] * math.sqrt(diffusion * TIME[1] / 2)


def held(steps, memory):
    """The sum of steps that are each forgotten in the time `memory`."""
    return np.convolve(steps, np.exp(-TIME / memory))[: len(TIME)]


CENTRES = {
    "free": np.cumsum,
    "drifts steadily": lambda steps: np.cumsum(steps) + 0.3 * TIME,
    "follows a curve": lambda steps: np.cumsum(steps) + 4 * np.exp(-0.3j * TIME),
    "moves smoothly": lambda steps: np.cumsum(held(held(steps, 3), 3)) / 100,
    "stays near one place": lambda steps: held(steps, 2),
}


def tip_files(kind="free", diffusions=DIFFUSIONS):
    for seed, diffusion in enumerate(diffusions):
        tip = CENTRES[kind](steps_of(diffusion, seed)) + 2 * np.exp(1j * (OMEGA0 + RATIO * diffusion) * TIME)
        np.savetxt(f"{seed}.csv", np.column_stack([TIME, tip.real, tip.imag]), "%.4f", ",", header="t,x,y", comments="")
    return [f"{seed}.csv" for seed in range(len(diffusions))]


@pytest.mark.parametrize("jitter", [0, 0.25])
def test_jitter_does_not_bias_the_gauge(jitter):
    paths = [np.cumsum(steps_of(0.01, seed)) + jitter * steps_of(1 / TIME[1], 1000 + seed) for seed in range(200)]
    values = np.array([read_gauge(Walk.of(TIME, each, 3.5), 0, False).diffusion.value for each in paths])
    assert values.mean() == pytest.approx(0.01, abs=3 * values.std() / math.sqrt(len(values)))


@pytest.mark.parametrize("shared", [0.3, 0.85])
def test_the_interval_holds_however_much_of_its_error_the_wandering_shares_with_the_speed(shared):
    random, trials, holds = np.random.default_rng(0), 200, 0
    for _ in range(trials):
        true = 0.1 * random.uniform(0.25, 1, 12) ** 2
        error = 0.22 * true * random.standard_normal(12)
        omega = OMEGA0 + RATIO * (true + shared * error + 0.12 * true * random.standard_normal(12))
        line = fit_line(omega, true + error, 0.22 * (true + error), np.full(12, 45))
        holds += line is None or line.interval[0] < OMEGA0 < line.interval[1]
    assert holds >= 0.95 * trials - 3 * math.sqrt(0.95 * 0.05 * trials)


def test_recordings_give_omega0_and_those_that_cannot_be_used_are_named():
    files = tip_files()
    np.savetxt("short.csv", np.loadtxt(files[0], delimiter=",", skiprows=1)[:150])
    answer = document("extrapolate", *files, files[1], "short.csv", "absent.tif", report=True)
    assert answer["interval"][0] < OMEGA0 < answer["interval"][1] < answer["interval"][0] + 0.01
    assert answer["slope"]["value"] == pytest.approx(RATIO, abs=3 * answer["slope"]["stderr"])
    assert [each["source"] for each in answer["points"]] == files
    assert [note.partition(" is left out")[0] for note in answer["notes"][1:]] == [files[1], "short.csv", "absent.tif"]


@pytest.mark.parametrize("kind", [kind for kind in CENTRES if kind != "free"])
@pytest.mark.slow
def test_omega0_is_withheld_where_the_centre_does_not_diffuse(kind):
    result = rd.extrapolate(tip_files(kind))
    assert math.isnan(result.omega0.value)
    assert kind in result.notes[0]
    assert result.report("page").with_name("extrapolation.png").exists()


def test_one_drifting_recording_is_left_out():
    Path(tip_files("drifts steadily", [0.05])[0]).rename("adrift.csv")
    files = tip_files()
    result = rd.extrapolate([*files, "adrift.csv"])
    assert result.omega0 == rd.extrapolate(files).omega0
    assert result.notes == ("adrift.csv is left out: its centre drifts steadily.",)


def test_recordings_of_one_strength_give_no_line():
    result = rd.extrapolate(tip_files(diffusions=[0.05] * 6))
    assert result.to_dict()["interval"] == [None, None]
    assert "too much alike" in result.notes[0]


@pytest.mark.slow
def test_a_movie_in_pixels_is_not_mixed_with_tips_in_other_units():
    np.save("movie.npy", filmed(pulses(phase(330, omega=0.5))))
    with pytest.raises(rd.InputError, match="Give --dt and --dx"):
        rd.extrapolate([*tip_files(), "movie.npy"], channel=0)


def test_options_that_mean_nothing_are_refused():
    with pytest.raises(rd.InputError, match="Name that with --model"):
        rd.track("any.csv", noise="temporal:additive")
    with pytest.raises(rd.InputError, match="--dx is for recordings"):
        rd.extrapolate("any.csv", dx=2)
    with pytest.raises(rd.InputError, match="5 to 1000 recordings"):
        rd.extrapolate(["a.csv", "b.csv"])


@pytest.mark.slow
def test_simulated_spirals_show_their_own_omega0_and_sigma():
    noise, levels = "temporal:multiplicative", np.linspace(0.03, 0.13, 8).round(3).tolist()
    omega0 = rd.Study("barkley", noise, sigma=levels, runs=1, duration=350, fast=True).run("s.zarr").omega0
    data = xarray.open_zarr("s.zarr", chunks=None).isel(run=0)
    places = np.stack([data.tip_x, data.tip_y], axis=-1) + data.tip_offset.values
    for index, path in enumerate(places):
        np.savetxt(f"{index}.csv", np.column_stack([data.time, path]), delimiter=",", header="t,x,y", comments="")
    line = rd.extrapolate([f"{index}.csv" for index in range(len(levels))])
    bias = abs(np.mean([each["omega"] for each in line.points]) - omega0)
    assert abs(line.omega0.value - omega0) < 3 * line.omega0.stderr < bias / 3

    one = rd.track("4.csv", model="barkley", noise=noise)
    assert abs(one.omega0.value - omega0) < 3 * one.omega0.stderr < 0.8 * abs(one.omega - omega0)
    assert one.sigma.value == pytest.approx(levels[4], abs=2 * one.sigma.stderr)
    for units, name in (({"dt": 2}, "period"), ({"dx": 10}, "radius")):
        with pytest.raises(rd.InputError, match=f"{name} is .* in the model"):
            rd.track("4.csv", model="barkley", noise=noise, **units)
