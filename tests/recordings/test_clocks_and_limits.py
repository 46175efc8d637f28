"""Which of a file's clocks and scales is the movie's, and what is refused before it is read."""

import subprocess
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import zarr

import rdnoise as rd
from drawn_movies import phase, pulses
from rdnoise.reading import array_in, open_file
from rdnoise_recordings.formats import file_array, video
from rdnoise_recordings.formats.clocks import clock_of_times, decoded_times
from workbench import refusal

PERIOD = 2 * np.pi / 0.31
MOVIE = pulses(phase()).astype(np.float32)
FRAMES = np.arange(len(MOVIE))
KEPT = FRAMES[FRAMES % 10 != 5]


def hdf5(arrays, attributes=()):
    with h5py.File("m.h5", "w") as file:
        file.update(arrays)
        for name, key, value in attributes:
            file[name].attrs[key] = value
    return "m.h5"


def answer(name, **options):
    """The time of a frame by the measured period, and its unit."""
    result = rd.track(name, **options)
    return pytest.approx(result.period / PERIOD, rel=0.002), result.time_unit


@pytest.mark.parametrize(
    "decoy",
    [
        {"time_series": MOVIE[KEPT, 5, 5]},
        {"time_lapse": np.arange(len(KEPT))},
        {"t_stim": 6.0 * np.arange(48)},
        {"t": 6.0 * np.arange(48)},
        {"t": np.zeros(len(KEPT))},
    ],
    ids=["a trace", "no unit", "stimuli", "another axis", "not growing"],
)
def test_another_array_named_like_times_does_not_hide_the_clock(decoy):
    result = rd.track(hdf5({"movie": MOVIE[KEPT], "timestamps": 2.0 * KEPT} | decoy))
    assert result.period == pytest.approx(2 * PERIOD, rel=0.002)
    assert "disagree" not in str(result.notes)


@pytest.mark.parametrize(
    ("other", "disagrees"),
    [({"t_ms": 2000 * KEPT}, False), ({"t_ms": 3000 * KEPT}, True), ({"a/t": 2 * np.arange(len(KEPT))}, True)],
)
def test_two_clocks_that_disagree_are_noted(other, disagrees):
    result = rd.track(hdf5({"movie": MOVIE[KEPT], "time": 2 * KEPT} | other, [("time", "units", "s")]))
    assert (result.period, result.time_unit) == (pytest.approx(2 * PERIOD, rel=0.002), "s")
    assert ("disagree" in str(result.notes)) == disagrees


def test_a_rate_counts_only_in_the_movies_group_or_above_it():
    assert answer(hdf5({"movie": MOVIE, "ecg/fs": 1e4, "eye/fps": 30}), units="file") == (1, "frame")
    assert answer(hdf5({"a/b/movie": MOVIE, "fps": 30, "a/fps": 4, "a/b/fs": 1e4})) == (0.25, "s")
    assert answer(hdf5({"a/b/movie": MOVIE}, [("/", "fps", 30), ("a", "frame_rate", 4)])) == (0.25, "s")


@pytest.mark.parametrize("arrays", [{"u": MOVIE, "fs": 4}, {"u": MOVIE[KEPT], "frame_id": KEPT, "sampling_rate": 4}])
def test_a_sampling_rate_is_the_unit_only_when_asked_for(arrays):
    name = hdf5(arrays)
    assert (answer(name), answer(name, units="file")) == ((1, "frame"), (0.25, "s"))


def test_frames_in_bursts_are_measured_in_one_or_refused_for_that():
    def in_bursts(count, length, every):
        times = (every * np.arange(count)[:, None] + np.arange(length)).ravel()
        np.savez("m.npz", u=pulses(phase(1) + 0.31 * times[:, None, None]).astype(np.float32), t=times)
        return "m.npz"

    result = rd.track(in_bursts(36, 90, 850))
    assert result.period == pytest.approx(PERIOD, rel=0.002)
    assert "36 bursts" in str(result.notes)
    with pytest.raises(rd.InputError, match=r"too few turns \(10 frames\).* 120 bursts"):
        rd.track(in_bursts(120, 10, 280))


@pytest.mark.parametrize("dtype", ["i8", "u4", "f8", "M8[ms]"])
def test_times_that_were_never_written_are_found_before_the_first_is_subtracted(dtype):
    times = np.r_[1000 + 10 * FRAMES, np.zeros(20, int)].astype(dtype)
    clock = clock_of_times(*decoded_times(times, "milliseconds since 2024-01-01"), "")
    assert (clock.step, clock.unit) == (pytest.approx(0.01), "s")
    np.testing.assert_array_equal(clock.ticks, np.r_[FRAMES, np.full(20, np.nan)])


@pytest.mark.parametrize("unit", [np.array([b"ms"]), ["ms"]])
def test_a_unit_may_be_an_array_of_one_text(unit):
    assert answer(hdf5({"u": MOVIE, "time": 2.0 * FRAMES}, [("time", "units", unit)])) == (2, "ms")


@pytest.mark.parametrize("height", [0.65, 0.9])
def test_the_pixels_of_an_ome_zarr_need_not_be_square(height):
    axes = [{"name": "t"}, *({"name": axis, "unit": "micrometer"} for axis in "yx")]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, height, 0.65]}]}
    group = zarr.create_group("m.zarr", attributes={"multiscales": [{"axes": axes, "datasets": [level]}]})
    group.create_array("0", data=MOVIE)
    result = rd.track("m.zarr")
    assert (result.tracks.tip_x.mean(), result.tracks.tip_y.mean()) == pytest.approx((22 * 0.65, 19 * height), rel=0.02)
    assert result.length_unit == "μm"


@pytest.mark.parametrize("dtype", [("f8", (10**5,)), [("wide", "f8", (10**5,))]], ids=["subarray", "record"])
def test_times_of_a_wide_type_are_not_read(dtype):
    with h5py.File(hdf5({"u": MOVIE}), "a") as file:
        file.create_dataset("time", (len(MOVIE),), np.dtype(dtype), chunks=(1,))
    tracemalloc.start()
    try:
        assert answer("m.h5") == (1, "frame")
        assert tracemalloc.get_traced_memory()[1] < 8 * 10**5 * len(MOVIE) / 2
    finally:
        tracemalloc.stop()


def test_a_packed_hdf5_chunk_is_limited_only_if_it_is_needed():
    with h5py.File(hdf5({"u": MOVIE}), "a") as file:
        file.create_dataset("v", (300, 1000, 1000), "f4", chunks=(300, 1000, 1000), compression="gzip")
    assert "chunks of over 1 GB" in refusal("track", "m.h5", "--array", "v")
    assert answer("m.h5") == (1, "frame")


def test_the_structs_of_a_mat_file_are_limited_together(monkeypatch):
    monkeypatch.setattr(file_array, "MAX_BYTES_AT_ONCE", 1.5 * MOVIE.nbytes)
    scipy.io.savemat("one.mat", {"a": {"u": MOVIE}}, do_compression=True)
    scipy.io.savemat("two.mat", {"a": {"u": MOVIE}, "b": {"u": MOVIE}}, do_compression=True)
    assert answer("one.mat") == (1, "frame")
    assert "unpacks to over" in refusal("track", "two.mat")


def test_a_video_is_decoded_no_further_than_the_limit(monkeypatch, tmp_path):
    pytest.importorskip("av")
    ffmpeg = pytest.importorskip("imageio_ffmpeg").get_ffmpeg_exe()
    path = tmp_path / "m.avi"
    subprocess.run([ffmpeg, "-v", "error", "-f", "lavfi", "-i", "color=s=16x16:d=4", path], check=True)
    monkeypatch.setattr(video, "MAX_FRAMES", 20)
    with open_file(path) as file:
        assert array_in(file, rd.Request(file.path, None, range(3, 6))).shape[0] == 21


def test_a_text_in_an_npz_is_passed_over():
    np.savez("m.npz", u=MOVIE)
    with zipfile.ZipFile("m.npz", "a") as archive:
        archive.writestr("notes.txt", "the second dish")
    assert answer("m.npz") == (1, "frame")
