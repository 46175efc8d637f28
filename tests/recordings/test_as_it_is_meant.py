"""A movie is read as its own library reads it, and as its viewer shows it."""

import json
from pathlib import Path

import h5py
import myokit
import numpy as np
import pytest
import tifffile
import xarray
import zarr

import rdnoise as rd
from drawn_movies import X, Y, filmed, phase, pulses
from rdnoise.reading import array_in, open_file
from workbench import document

PERIOD = 2 * np.pi / 0.31
MOVIE = pulses(phase())
FRAMES = np.arange(len(MOVIE))


def check(result, frame_time=1, centre=(22, 19), direction="counter-clockwise"):
    assert (result.period, result.direction) == (pytest.approx(PERIOD * frame_time, rel=0.002), direction)
    assert (result.tracks.tip_x.mean(), result.tracks.tip_y.mean()) == pytest.approx(centre, rel=0.02)


@pytest.mark.parametrize("name", ["m.zarr", "old.zarr", "classic.nc", "m.nc"])
def test_packed_numbers_are_unpacked_and_fill_values_are_no_signal(name):
    masked = np.where((X > 40) & (FRAMES[:, None, None] % 7 == 0), np.nan, MOVIE)
    places = {"time": ("time", 0.2 * FRAMES, {"units": "s"}), "x": 0.5 * X[0] + 100, "y": 0.5 * Y[:, 0]}
    dataset = xarray.Dataset({"u": (("time", "y", "x"), masked)}, places)
    packing = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32000}
    encoding = {"time": packing, "u": packing, "x": packing | {"add_offset": 100.0}}
    if name.endswith("zarr"):
        dataset.to_zarr(name, encoding=encoding, consolidated=False, zarr_format=2 if "old" in name else 3)
    else:
        dataset.to_netcdf("classic.nc", engine="scipy", encoding=encoding)
    if name == "m.nc":  # NetCDF 4 is HDF5 with these attributes
        with xarray.open_dataset("classic.nc", decode_cf=False) as raw, h5py.File(name, "w") as file:
            for key, variable in raw.variables.items():
                file.create_dataset(key, data=variable.values).attrs.update(variable.attrs)
    check(rd.track(name), 0.2, (111, 9.5))


@pytest.mark.parametrize("container", ["stack", "folder"])
@pytest.mark.parametrize(
    ("values", "options"),
    [
        (MOVIE, {}),
        (MOVIE.astype("f4"), {"compression": "lzw", "byteorder": ">"}),
        ((3000 * MOVIE - 1000).astype("i2"), {"compression": "lzw", "byteorder": ">"}),
        (np.stack([30_720 + (200 * MOVIE).astype("u2")] * 3, -1), {"compression": "lzw", "photometric": "rgb"}),
    ],
    ids=["float64", "big-endian floats", "big-endian integers", "colour that shows only in 16 bits"],
)
def test_any_tiff_is_read_as_it_is_seen(container, values, options):
    if container == "stack":
        tifffile.imwrite("m.tif", values[:, ::-1], **options)
    else:
        Path("m.tif").mkdir()
        for number, frame in enumerate(values[:, ::-1]):
            tifffile.imwrite(f"m.tif/{number}.tif", frame, **options)
    check(rd.track("m.tif"))


def test_near_and_the_mask_take_a_viewers_rows():
    upper, lower = filmed(MOVIE), filmed(pulses(phase(omega=0.4)))
    tifffile.imwrite("m.tif", np.concatenate([upper, lower], axis=1))
    tifffile.imwrite("top.tif", np.repeat([True, False], 40)[:, None].repeat(48, axis=1))
    for options in ({"near": (22, 19)}, {"mask": "top.tif"}):
        check(rd.track("m.tif", **options), centre=(22, 79 - 19), direction="clockwise")


def test_rdnoises_own_gif_turns_the_way_that_its_run_did():
    run = rd.Simulation("barkley", size=64, duration=25).run(movie="m.gif")
    assert rd.track("m.gif").direction == run.direction


@pytest.mark.parametrize("fields", [1, 2])
def test_py_pde_has_x_before_y(fields):
    grid = {"bounds": [[10, 34], [0, 10]], "shape": [48, 40], "periodic": [False, False], "class": "CartesianGrid"}
    about = {"class": json.dumps("ScalarField"), "grid": json.dumps(grid)}
    data = MOVIE.transpose(0, 2, 1)
    if fields > 1:
        about = {"class": json.dumps("FieldCollection"), "fields": json.dumps([about] * 2)}
        data = np.stack([data, 0 * data], axis=1)
    with h5py.File("m.h5", "w") as file:
        file["data"], file["times"], file.attrs["field_attributes"] = data, 0.2 * FRAMES, json.dumps(about)
    check(rd.track("m.h5"), 0.2, (10 + 22.5 / 2, 19.5 / 4))


def test_arrays_called_x_and_y_say_which_axis_is_which():
    np.savez("m.npz", u=MOVIE.transpose(0, 2, 1), x=X[0] / 2, y=Y[:, 0] / 2)
    check(rd.track("m.npz", units="file"), centre=(11, 9.5))


def test_myokits_block_has_its_own_times():
    block = myokit.DataBlock2d(48, 40, 0.2 * FRAMES)
    block.set2d("cell.V", MOVIE)
    block.save("block.zip")
    check(rd.track("block.zip"), 0.2)


@pytest.mark.parametrize(("height", "unit"), [(0.002, "mm"), (4, "µm")])
def test_the_width_and_the_height_of_an_ome_pixel_each_have_their_unit(height, unit):
    about = {"axes": "TYX", "PhysicalSizeX": 2, "PhysicalSizeY": height, "PhysicalSizeYUnit": unit}
    tifffile.imwrite("m.ome.tif", filmed(MOVIE)[:, ::-1], metadata=about)
    check(rd.track("m.ome.tif", units="file"), centre=(44, 19 * (2 if unit == "mm" else 4)))


WHOLE = np.arange(300.0)
BREAKS = {
    "joined": np.r_[WHOLE[:170], WHOLE[170:] + 9],
    "stalled": np.r_[WHOLE[:170], np.full(12, 169), WHOLE[170:]],
    "three frames dropped": np.delete(WHOLE, [160, 161, 162]),
    "frames dropped in three places": np.delete(np.arange(600.0), [150, 151, 330, 480, 481, 482]),
}


@pytest.mark.parametrize("kind", ["movie", "tips"])
@pytest.mark.parametrize("fault", BREAKS)
def test_a_recording_with_a_break_and_no_clock_is_measured_in_its_sound_stretches(fault, kind):
    times = BREAKS[fault]
    if kind == "movie":
        np.save("r.npy", filmed(pulses(phase(1) + 0.31 * times[:, None, None])))
    else:
        tips = 3 * np.exp(0.31j * times) + np.random.default_rng(0).normal(0, 0.01, len(times))
        np.save("r.npy", np.c_[np.arange(len(times)), tips.real, tips.imag])
    assert document("track", "r.npy")["period"] == pytest.approx(PERIOD, rel=0.002)


@pytest.mark.parametrize("grain", [0, 0.03])
def test_waves_that_are_still_spreading_are_no_flicker(grain):
    movie = MOVIE * (np.hypot(X - 22, Y - 19) < 1.6 * FRAMES[:, None, None])
    np.save("m.npy", np.random.default_rng(0).normal(movie, grain))
    result = rd.track("m.npy")
    check(result)
    assert "flicker" not in str(result.notes)


def test_unsigned_bytes_a_text_for_a_factor_and_a_thumbnail_do_no_harm():
    with h5py.File("m.h5", "w") as file:
        file.create_dataset("u", data=(250 * MOVIE).astype("u1").view("i1")).attrs["_Unsigned"] = "true"
        file.create_dataset("ecg", data=np.arange(9)).attrs["scale_factor"] = "0.1 mV"
    with open_file(Path("m.h5")) as file:
        assert np.array_equal(
            array_in(file, rd.Request(file.path, None, range(3, 6))).whole(), (250 * MOVIE).astype("u1")
        )
    group = zarr.create_group("m.zarr")
    group.create_array("movie", data=MOVIE, dimension_names=("t", "y", "x"))
    group.create_array("thumbnail", data=MOVIE[0, ::2, ::2], dimension_names=("y", "x"))
    check(rd.track("m.zarr"))


@pytest.mark.parametrize("later", [10.3, 12])
def test_a_lasting_change_of_speed_is_no_break(later):
    time = np.arange(0, 400, 0.5)
    tips = np.exp(2j * np.pi * np.cumsum(0.5 / np.where(time < 240, 10, later)))
    np.save("t.npy", np.c_[time, tips.real, tips.imag])
    notes = str(rd.track("t.npy", skip=0).notes)
    assert ("not steady" in notes, "breaks" in notes) == (True, False)
