import functools
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray
import zarr
from PIL import Image

import rdnoise as rd
from drawn_movies import X, Y, phase, pulses
from rdnoise_recordings.formats import file_array
from rdnoise_recordings.movies import movie as movies
from workbench import document, protocol_of, refusal

OMEGA = 0.31  # radians a frame
MOVIE = (1000 + 500 * pulses(phase())).astype(np.uint16)


def saved(movie, name="m.npy"):
    np.save(name, movie)
    return name


@functools.cache
def barkley(preset=None):
    """Both variables at about 20 frames a turn, with the speed of the run itself and the time of a frame."""
    protocol = protocol_of(preset=preset, size=128, duration=50)
    steps = round(protocol.spiral.period / 20 / 0.002)
    stepper, frames = protocol.backend.stepper(protocol.system, [rd.Draw(0.0)], "float32"), []
    stepper.write(0, protocol.spiral.fields)
    for _ in range(400 if preset else 240):
        stepper.advance(steps)
        frames.append(np.where(protocol.system.grid.inside, stepper.read(0), np.nan)[:, ::2, ::2])
    return np.array(frames), protocol.spiral, steps * 0.002


def as_a_camera_sees(u, sign, seed=0):
    """On a dark background, unevenly lit, bleaching by more than the signal, with noise of a fifth of it."""
    light = np.linspace(0.7, 1.3, u.shape[-1]) * np.exp(-np.linspace(0, 0.3, len(u)))[:, None, None]
    image = np.nan_to_num(light * (20000 + sign * 2000 * u), nan=1500)
    return np.random.default_rng(seed).normal(image, 400).clip(0).astype(np.uint16)


@pytest.mark.xdist_group("movies")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.slow
def test_optical_mapping_of_barkleys_spiral_gives_its_speed(sign):
    fields, spiral, dt = barkley()
    tifffile.imwrite("m.tif", as_a_camera_sees(fields[:, 0, ::-1], sign))
    result = document("track", "m.tif", "--dt", dt)
    assert result["omega"] == pytest.approx(1.8191, rel=0.005)
    assert abs(result["omega"] - 1.8191) < 3 * result["stderr"]
    assert result["map_period"] == pytest.approx(2 * np.pi / 1.8191, rel=0.002)
    assert (result["direction"], result["motion"], result["method"]) == (spiral.direction, "rigid", "isoline")


@pytest.mark.xdist_group("movies")
@pytest.mark.parametrize("variables", [1, 2])
@pytest.mark.slow
def test_a_meandering_movie_is_named_from_one_variable_or_two(variables):
    fields, spiral, dt = barkley("meander-outward")
    result = rd.track(saved(fields if variables == 2 else as_a_camera_sees(fields[:, 0], 1)), dt=dt, dx=0.6)
    assert (result.omega, result.motion) == (pytest.approx(1.666, rel=0.005), "meander-outward")
    assert result.direction == spiral.direction
    assert np.isnan(result.circles["radius"]) == (variables == 1)


@pytest.mark.xdist_group("movies")
def test_pigreads_layout_with_frames_not_yet_written():
    fields, spiral, dt = barkley()
    movie = np.moveaxis(np.concatenate([fields, np.full_like(fields[:9], np.nan)]), 1, -1)[:, None]
    result = rd.track(saved(movie.astype(np.float32)), dt=dt, tracker="isoline")
    assert (result.omega, result.direction) == (pytest.approx(1.8191, rel=0.001), spiral.direction)
    assert result.notes == ("The last 9 frames hold no number and were left out.",)


@pytest.mark.slow
def test_the_fields_that_simulate_saves_carry_their_own_scales():
    run = rd.Simulation("barkley", size=64, duration=40).run("fields.zarr")
    result = document("track", "fields.zarr", report=True)
    assert (result["omega"], result["direction"]) == (pytest.approx(run.omega, rel=0.001), run.direction)
    assert result["circles"]["radius"] == pytest.approx(run.circles["radius"], abs=0.3)
    assert {"maps.png", "track.png", "track.csv"} <= {path.name for path in Path(result["report"]).parent.iterdir()}


def _matlab_73(name):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["background"], file["frames"] = MOVIE[0].T, MOVIE.transpose(0, 2, 1)


def _page_by_page(name):
    for frame in MOVIE:
        tifffile.imwrite(name, frame, append=True)


WRITERS = {
    "big-endian.npy": lambda name: np.save(name, MOVIE.astype(">f4")),
    "by-columns.npy": lambda name: np.save(name, np.asfortranarray(MOVIE)),
    "time-last.npy": lambda name: np.save(name, MOVIE.transpose(1, 2, 0)),
    "packed.npz": lambda name: np.savez_compressed(name, frames=MOVIE, times=np.arange(150)),
    "plain.tif": lambda name: tifffile.imwrite(name, MOVIE, byteorder=">"),
    "packed.TIFF": lambda name: tifffile.imwrite(name, MOVIE, compression="zlib"),
    "imagej.tif": lambda name: tifffile.imwrite(name, MOVIE, imagej=True),
    "colour.tif": lambda name: tifffile.imwrite(name, MOVIE[..., None].repeat(3, -1), photometric="rgb"),
    "pages.tif": _page_by_page,
    "old.mat": lambda name: scipy.io.savemat(name, {"rate": 1, "data": MOVIE.transpose(1, 2, 0)}, do_compression=True),
    "new.mat": _matlab_73,
    "bare.zarr": lambda name: zarr.save_array(name, MOVIE, zarr_format=2),
    "named.zarr": lambda name: xarray.Dataset({"v": (("x", "time", "y"), MOVIE.transpose(2, 0, 1))}).to_zarr(
        name, consolidated=False
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_drawn_spiral(name, monkeypatch):
    monkeypatch.setattr(movies, "_PIECE_BYTES", 200_000)
    monkeypatch.setattr(file_array, "_MAPPED_BYTES", 50_000)
    WRITERS[name](name)
    result = rd.track(name)
    direction, y = ("clockwise", 39 - 19) if ".tif" in name.lower() else ("counter-clockwise", 19)  # as it is seen
    assert (result.omega, result.direction) == (pytest.approx(OMEGA, rel=0.001), direction)
    assert (result.tracks.tip_x.mean(), result.tracks.tip_y.mean()) == pytest.approx((22, y), abs=0.3)
    assert "With no --dt, the unit of time is a frame." in result.notes


@pytest.mark.parametrize("frames_per_turn", [5.5, 9, 130])
def test_few_frames_a_turn_or_many(frames_per_turn):
    omega = 2 * np.pi / frames_per_turn
    assert rd.track(saved(pulses(phase(round(8 * frames_per_turn), omega=omega)))).omega == pytest.approx(
        omega, rel=0.002
    )


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_the_period_map_stands_in_when_the_wave_circles_a_scar(filling):
    movie = np.where(np.hypot(X - 22, Y - 19) < 8, filling, pulses(phase()))[:, ::-1]
    result = rd.track(saved(movie + np.random.default_rng(0).normal(0, 0.1, movie.shape)))
    assert (result.omega, result.direction) == (pytest.approx(OMEGA, rel=0.002), "clockwise")
    assert result.method == "period-map"
    assert any("circles a scar" in note for note in result.notes)


def test_near_or_a_mask_picks_one_of_two_spirals():
    saved(np.concatenate([MOVIE, 1000 + 500 * pulses(phase(omega=0.27))[..., ::-1]], axis=2))
    Image.fromarray(np.hstack([X >= 0, X < 0])).save("left.png")
    right, left = rd.track("m.npy", dx=0.5, near=(36, 10)), rd.track("m.npy", mask="left.png")
    assert (right.omega, right.direction) == (pytest.approx(0.27, rel=0.002), "clockwise")
    assert (left.omega, left.direction) == (pytest.approx(OMEGA, rel=0.002), "counter-clockwise")


def test_only_the_time_in_which_the_spiral_lives_is_measured():
    movie = pulses(phase(400))
    movie[:70] = movie[300:] = 0
    result = rd.track(saved(movie + np.random.default_rng(0).normal(0, 0.1, movie.shape)))
    assert result.omega == pytest.approx(OMEGA, rel=0.003)
    assert 70 < result.start < result.tracks.time[-1] < 320


def _dark(where):
    return np.where(where, 50, MOVIE)


HARD = {
    "a second hump": pulses(2 * phase()) * (0.7 + 0.3 * np.cos(phase())),
    "a dead column": _dark(X == 21),
    "an electrode": _dark((np.abs(Y - 19) < 2) & (X > 20)),
    "the lamp goes out": _dark(np.arange(150)[:, None, None] > 135),
    "a dim core": MOVIE * (0.08 + (np.hypot(X - 22, Y - 19) / 25) ** 2),
    "2:1 block": np.where(X < 14, 2 * pulses(OMEGA / 2 * np.arange(150)[:, None, None] - X / 4), pulses(phase())),
    "pacing first": np.concatenate([3 * pulses(0.2 * np.arange(200)[:, None, None] - X / 4), pulses(phase(200))]),
}


@pytest.mark.parametrize("case", HARD)
def test_what_spoils_real_movies_does_not_mislead_it(case):
    movie = HARD[case] / HARD[case][20:60].std(axis=0).mean()
    result = rd.track(saved(movie + np.random.default_rng(0).normal(0, 0.1, movie.shape)), axes="tyx")
    assert (result.omega, result.direction) == (pytest.approx(OMEGA, rel=0.005), "counter-clockwise")


def test_a_rough_period_picks_the_rhythm_within_a_ring_of_block():
    movie = np.where(np.hypot(X - 22, Y - 19) < 9, pulses(phase()), 2 * pulses(phase(omega=OMEGA / 2)))
    assert rd.track(saved(movie), period=18).omega == pytest.approx(OMEGA, rel=0.005)


def test_two_arms_are_pointed_out():
    assert "winds 2 times" in str(rd.track(saved(pulses(2 * phase(omega=OMEGA / 2))), axes="tyx"))


def test_a_zarr_groups_own_coordinates_give_the_times_places_and_direction():
    coordinates = {"time": 10 + np.arange(150) / 4, "y": -0.5 * np.arange(40), "x": 3 + 0.5 * np.arange(48)}
    xarray.Dataset({"u": (tuple(coordinates), MOVIE)}, coordinates).to_zarr("m.zarr", consolidated=False)
    result = rd.track("m.zarr", skip=12, mask=X > 2)
    assert (result.omega, result.direction) == (pytest.approx(4 * OMEGA, rel=0.002), "clockwise")
    assert (result.tracks.tip_x.mean(), result.tracks.tip_y.mean()) == pytest.approx((14, -9.5), abs=0.2)
    assert result.start == pytest.approx(12 + 2 * np.pi / (4 * OMEGA), abs=0.3)


def test_a_tracker_that_disagrees_with_the_period_map_is_not_believed(monkeypatch):
    monkeypatch.setattr(
        rd.plugins().find("tracker", "isoline"), "follow", lambda self, frame, last: rd.Sighting(0, 0, last.angle + 0.3)
    )
    result = rd.track(saved(MOVIE), tracker="isoline")
    assert (result.omega, result.method) == (pytest.approx(OMEGA, rel=0.001), "period-map")


@pytest.mark.slow
def test_two_errors_hold_the_truth_nineteen_times_in_twenty_over_random_walks_of_the_phase():
    random, trials = np.random.default_rng(5), 50
    walks = np.cumsum(random.normal(0, 0.03, (trials, 280, 1, 1)), axis=1)
    results = [rd.track(saved(pulses(phase(280)[:, 8:32, 10:34] + walk))) for walk in walks]
    scores = np.array([(each.omega - OMEGA) / each.stderr for each in results])
    assert np.mean(np.abs(scores) > 1.96) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / trials)
    assert np.median(np.abs(scores)) > 0.674 / 2


_FRAMES = np.arange(150)[:, None, None]


@pytest.mark.parametrize(
    ("movie", "options", "words"),
    [
        (MOVIE[:50], "", "too few turns"),
        (MOVIE[:12], "", "too few turns"),
        (pulses(phase(omega=1.9)), "", "too few frames a turn"),
        (0 * MOVIE, "", "no spiral"),
        (np.random.default_rng(0).normal(size=MOVIE.shape), "", "no spiral"),
        (pulses(OMEGA * _FRAMES + 0 * X), "", "no spiral"),
        (pulses(OMEGA * _FRAMES - X / 4), "", "turn about no tip or scar"),
        (pulses(OMEGA * _FRAMES - np.hypot(X - 20, Y - 20) / 4), "", "turn about no tip or scar"),
        (pulses(phase(centre=-9 + 19j)), "", "core is in view"),
        (MOVIE[:40, :, :40], "", "could be read two ways"),
        (MOVIE[0], "", "no movie of a plane"),
        (np.zeros((20, 9, 9, 9, 2)), "", "no movie of a plane"),
        (np.array([{}, 1]), "", "not real numbers"),
        (MOVIE, "--channel 1", "has no channel 1"),
        (MOVIE, "--channel pink", "red, green or blue"),
        (np.nan * MOVIE, "", "hold a picture"),
        (MOVIE, "--axes ty", "a letter for each axis"),
        (MOVIE[..., None, None], "--axes tyxss", "a letter for each axis"),
        (MOVIE, "--skip 150", "past the end"),
        (MOVIE, "--mask m.npy", "Make them the same"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_measured_gets_a_message_and_no_number(movie, options, words):
    assert words in refusal("track", saved(movie), *options.split())


@pytest.mark.parametrize("name", ["packed.npz", "old.mat", "new.mat"])
def test_a_packed_file_that_is_cut_short_is_refused(name):
    WRITERS[name](name)
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: len(content) * 4 // 5])
    with pytest.raises(rd.InputError, match=r"whole|cut short"):
        rd.track(name)


@pytest.mark.parametrize("name", ["big-endian.npy", "plain.tif", "packed.TIFF", "imagej.tif", "pages.tif"])
def test_any_other_is_read_as_far_as_it_goes(name):
    WRITERS[name](name)
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: len(content) * 4 // 5])
    result = rd.track(name)
    assert result.omega == pytest.approx(OMEGA, rel=0.002)
    assert "ends early" in str(result)


def test_a_pickle_in_a_zarr_array_is_not_opened():
    zarr.create_array("p.zarr", shape=MOVIE.shape, dtype="uint16", zarr_format=2)
    metadata = json.loads((path := Path("p.zarr/.zarray")).read_text())
    path.write_text(json.dumps(metadata | {"compressor": {"id": "pickle"}}))
    with pytest.raises(rd.InputError, match="pickle"):
        rd.track("p.zarr")


def test_a_movie_past_the_limit_is_refused_before_any_frame_is_read(monkeypatch):
    monkeypatch.delattr(movies.Movie, "frames")
    zarr.create_array("huge.zarr", shape=(9000, 5000, 5000), chunks=(1, 500, 500), dtype="uint16")
    with pytest.raises(rd.InputError, match="past the limit"):
        rd.track("huge.zarr")
