"""Movies in the containers that people have, with their clocks and scales."""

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
from drawn_movies import X, filmed, phase, pulses
from workbench import invoke, refusal

PERIOD = 2 * np.pi / 0.31
MOVIE = filmed(pulses(phase()))
OTHER = filmed(pulses(phase(omega=0.4)))[..., ::-1]
BYTES = (255 * pulses(phase())).astype(np.uint8)
FRAMES = np.arange(len(MOVIE))
KEPT = np.delete(FRAMES, [9, 30, 31, 66, 70, 101, 120])


def measured(name, **options):
    result = rd.track(name, **options)
    is_a_picture = Path(name).suffix in ("", ".tif", ".gif")  # whose rows are seen from the top down
    assert (result.direction, result.motion) == ("clockwise" if is_a_picture else "counter-clockwise", "rigid")
    return result


def with_pillow(name, frames, **options):
    first, *rest = map(Image.fromarray, frames)
    first.save(name, save_all=True, append_images=rest, **options)


def folder(name, numbers=FRAMES, form="shot{}.png"):
    Path(name).mkdir(exist_ok=True)
    for number in numbers:
        Image.fromarray(MOVIE[number]).save(Path(name, form.format(number)))


def hdf5(name, **arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)


def batches(name):
    for part in np.split(MOVIE, [40, 41, 90]):
        tifffile.imwrite(name, part, append=True)


def with_a_thumbnail(name):
    tifffile.imwrite(name, BYTES[0, ::2, ::2])
    tifffile.imwrite(name, MOVIE, append=True)


def stopped(name):
    header = tifffile.OmeXml()
    header.addimage(dtype="u2", shape=(300, 40, 48), storedshape=(300, 1, 1, 40, 48, 1), axes="TYX")
    with tifffile.TiffWriter(name, ome=False) as file:
        for number, frame in enumerate(MOVIE):
            file.write(frame, description=None if number else header.tostring(), metadata=None)


def ome_zarr(name):
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}, {"name": "c", "type": "channel"}]
    axes += [{"name": axis, "type": "space", "unit": "micrometer"} for axis in "yx"]
    levels = [
        {"path": f"s{n}", "coordinateTransformations": [{"type": "scale", "scale": [4, 1, n, n]}]} for n in (1, 2)
    ]
    group = zarr.create_group(name, attributes={"ome": {"multiscales": [{"axes": axes, "datasets": levels}]}})
    for n in (1, 2):
        group.create_array(f"s{n}", data=MOVIE[:, None, ::n, ::n])


def with_xarray(name, time):
    xarray.Dataset({"u": (("time", "y", "x"), MOVIE)}, {"time": time}).to_zarr(name, consolidated=False)


def micam(name):
    header = "Number of frames : 150\r\nImage width : 48\r\nImage height : 40\r\nFrame rate (Hz) : 250\r\n"
    Path(name).with_suffix(".gsh").write_text(header)
    Path(name).write_bytes(bytes(970) + MOVIE[0].tobytes() + (MOVIE - MOVIE[0].astype(int)).astype("<i2").tobytes())


def named_by(form):
    def write(name):
        Path(name).mkdir()
        for number in KEPT:
            Image.fromarray(MOVIE[number]).save(Path(name, form(number)))

    return write


def with_stray_files(name):
    folder(name)
    for stray in ("Thumbs.db", "copy1.png", "copy2.png"):
        Path(name, stray).touch()


def unfinished_netcdf(name):
    with h5py.File(name, "w") as file:
        file.attrs["units"] = "mV"
        file["u"], file["time"] = np.r_[MOVIE, 0 * MOVIE], np.r_[2.0 * FRAMES, np.full(150, 9.96921e36)]


def classic_netcdf(name):
    time = ("time", 2.0 * FRAMES, {"units": "ms"})
    xarray.Dataset({"u": (("time", "y", "x"), 1.0 * MOVIE)}, {"time": time}).to_netcdf(name, engine="scipy")


def getframe(name):
    frames = np.zeros(len(BYTES), [("cdata", object)])
    for number, frame in enumerate(BYTES):
        frames[number] = (np.dstack([frame] * 3),)
    scipy.io.savemat(name, {"F": frames})


def cell_of_version_73(name):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["#refs#/a"] = MOVIE.transpose(0, 2, 1)
        file.create_dataset("trials", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)


def in_two_files(name):
    names = (name, "second.ome.tif")
    parts = "".join(
        f'<TiffData FirstT="{75 * n}" PlaneCount="75"><UUID FileName="{names[n]}">urn:uuid:{n}</UUID></TiffData>'
        for n in (0, 1)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" SizeX="48" SizeY="40" '
        f'SizeZ="1" SizeC="1" SizeT="150"><Channel ID="Channel:0:0" SamplesPerPixel="1"/>{parts}</Pixels></Image>'
    )
    for n, movie in enumerate(np.split(MOVIE, 2)):
        header = f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{n}">{image}</OME>'
        tifffile.imwrite(names[n], movie, description=header, metadata=None, ome=False)


def cut_short(name):
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: len(content) * 9 // 10])


def cut_lzw(name):
    with_pillow(name, MOVIE, compression="tiff_lzw")
    cut_short(name)


TWICE = np.r_[0:80, 79:150]
PAUSED = np.r_[0:70, 80:150]
QUARTERS = (250 * FRAMES).astype("m8[ms]")

# Each has its writer, the time of a frame and its unit, and words from a note.
FILES = {
    "loop.gif": (lambda name: with_pillow(name, BYTES, duration=40), 1, "frame", "the period is 0.810"),
    "merged.gif": (
        lambda name: with_pillow(name, BYTES[KEPT], duration=(40 * np.diff([*KEPT, 150])).tolist()),
        1,
        "frame",
        "missing",
    ),
    "lzw.tif": (lambda name: with_pillow(name, MOVIE, compression="tiff_lzw"), 1, "frame", ""),
    "shots": (folder, 1, "frame", "from shot0.png to shot149.png"),
    "some-shots": (lambda name: folder(name, KEPT, "c1_t{:03}.tif"), 1, "frame", "7 frames are missing"),
    "batches.tif": (batches, 1, "frame", "4 series are taken as one"),
    "thumbnail.tif": (with_a_thumbnail, 1, "frame", "another size"),
    "stopped.ome.tif": (stopped, 1, "frame", "after 150 of the 300"),
    "dropped.ome.tif": (
        lambda name: tifffile.imwrite(
            name, MOVIE[KEPT], metadata={"axes": "TYX", "Plane": {"DeltaT": (KEPT / 4).tolist()}}
        ),
        0.25,
        "s",
        "7 frames are missing",
    ),
    "storage.h5": (lambda name: hdf5(name, data=MOVIE, times=FRAMES / 20), 0.05, "", "the array times"),
    "dropped.h5": (lambda name: hdf5(name, **{"a/movie": MOVIE[KEPT], "a/time_ms": 2.0 * KEPT}), 2, "ms", "missing"),
    "unfinished.h5": (
        lambda name: hdf5(name, u=np.r_[MOVIE, 0 * MOVIE], t=np.r_[FRAMES / 2, 0 * FRAMES]),
        0.5,
        "",
        "last 150 frames",
    ),
    "one-by-one.h5": (lambda name: hdf5(name, **{f"u/{n}": MOVIE[n] for n in FRAMES}), 1, "frame", ""),
    "dropped.npz": (lambda name: np.savez(name, u=MOVIE[KEPT], t=KEPT / 8), 1 / 8, "", "7 frames are missing"),
    "struct.mat": (
        lambda name: scipy.io.savemat(
            name, {"dye": "di-4", "a": {"b": {"frames": MOVIE.transpose(1, 2, 0), "fps": 500}}}
        ),
        1,
        "frame",
        "the period is 0.0405",
    ),
    "complex.npy": (lambda name: np.save(name, np.exp(-1j * phase())), 1, "frame", ""),
    "dates.zarr": (lambda name: with_xarray(name, np.datetime64("2024-01-01") + QUARTERS), 0.25, "s", "takes 0.25 s"),
    "durations.zarr": (lambda name: with_xarray(name, QUARTERS), 0.25, "s", "takes 0.25 s"),
    "ms.zarr": (lambda name: with_xarray(name, ("time", 2.0 * FRAMES, {"units": "ms"})), 2, "ms", "takes 2 ms"),
    "ome.zarr": (ome_zarr, 4, "ms", "1 μm wide"),
    "decimals": (named_by(lambda n: f"u_t{n / 20:g}.png"), 1, "frame", "7 frames are missing"),
    "exponents": (named_by(lambda n: f"u_{n / 2:.3e}.png"), 1, "frame", "7 frames are missing"),
    "times-of-day": (named_by(lambda n: f"20240101_12{n // 60:02}{n % 60:02}.png"), 1, "frame", "7 frames are missing"),
    "rounded-times": (named_by(lambda n: f"f_{n * 100 // 3}ms.png"), 1, "frame", "7 frames are missing"),
    "strays": (with_stray_files, 1, "frame", "such as copy1.png"),
    "cut-lzw.tif": (cut_lzw, 1, "frame", "ends early"),
    "first.ome.tif": (in_two_files, 1, "frame", ""),
    "slices.ome.tif": (
        lambda name: tifffile.imwrite(
            name, MOVIE[KEPT], metadata={"axes": "ZYX", "Plane": {"DeltaT": (KEPT / 4).tolist()}}
        ),
        0.25,
        "s",
        "7 frames are missing",
    ),
    "counted.h5": (lambda name: hdf5(name, u=MOVIE[KEPT], frame_number=KEPT), 1, "frame", "7 frames are missing"),
    "counted-rate.h5": (lambda name: hdf5(name, u=MOVIE[KEPT], frame_id=KEPT, fps=4), 0.25, "s", "7 frames are"),
    "some-by-one.h5": (lambda name: hdf5(name, **{f"u/{n}": MOVIE[n] for n in KEPT}), 1, "frame", "7 frames are"),
    "brackets.h5": (lambda name: hdf5(name, u=MOVIE[KEPT], **{"Time (ms)": 2 * KEPT}), 2, "ms", "7 frames are"),
    "rounded.h5": (lambda name: hdf5(name, u=MOVIE, t=np.round(2.5 * FRAMES)), 2.5, "", "takes 2.49"),
    "coarse.h5": (lambda name: hdf5(name, u=MOVIE[PAUSED], t=PAUSED // 5), 0.2, "", "10 frames are missing"),
    "restarted.h5": (lambda name: hdf5(name, u=MOVIE[TWICE], t=TWICE), 1, "", "not evenly spaced"),
    "one-nan.h5": (lambda name: hdf5(name, u=MOVIE[KEPT], t=np.where(KEPT == 50, np.nan, KEPT)), 1, "", "7 frames"),
    "unfinished.nc": (unfinished_netcdf, 2, "", "last 150 frames"),
    "classic.nc": (classic_netcdf, 2, "ms", "takes 2 ms"),
    "getframe.mat": (getframe, 1, "frame", ""),
    "cell.mat": (cell_of_version_73, 1, "frame", ""),
    "micam.gsd": (micam, 4, "ms", "micam.gsh"),
}


@pytest.mark.parametrize("name", FILES)
def test_each_container_gives_the_period_and_says_what_it_assumed(name):
    write, frame_time, unit, words = FILES[name]
    write(name)
    result = measured(name)
    assert (result.period, result.time_unit) == (pytest.approx(PERIOD * frame_time, rel=0.002), unit)
    assert words in " ".join(result.notes)
    assert result.turns > 3


def test_a_movie_does_not_take_the_clock_of_another():
    hdf5("m.h5", **{"a/u": MOVIE, "a/fps": 4, "b/u": OTHER, "b/t": 7.0 * FRAMES})
    assert measured("m.h5", array="a/u").period == pytest.approx(PERIOD / 4, rel=0.002)


def test_channels_in_a_folder_stay_apart_where_one_has_dropped_frames():
    folder("both", KEPT, "t{}_c1.png")
    folder("both", FRAMES, "t{}_c2.png")
    assert "--array NAME" in refusal("track", "both")
    assert measured("both", array="t*_c1.png").period == pytest.approx(PERIOD, rel=0.002)


def test_a_tiff_that_has_lost_its_list_of_frames_is_told_so():
    tifffile.imwrite("m.ome.tif", MOVIE, metadata={"axes": "TYX"})
    cut_short("m.ome.tif")
    assert "is cut short" in refusal("track", "m.ome.tif")


@pytest.mark.parametrize("name", ["imagej.tif", "even.ome.tif", "m.npz"])
def test_frames_stay_the_unit_where_they_were_and_the_options_win(name):
    if name == "imagej.tif":
        about = {"axes": "TYX", "finterval": 0.5, "unit": "mm"}
        tifffile.imwrite(name, MOVIE, imagej=True, resolution=(5, 5), metadata=about)
    elif name == "even.ome.tif":
        about = {"axes": "TYX", "TimeIncrement": 0.5, "PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2}
        tifffile.imwrite(name, MOVIE, metadata=about)
    else:
        np.savez(name, u=MOVIE, t=FRAMES / 2, x=np.arange(48) / 5, y=np.arange(40) / 5)
    plain, own, given = measured(name), measured(name, units="file"), measured(name, units="file", dt=3, dx=2)
    assert [each.period / PERIOD for each in (plain, own, given)] == pytest.approx([1, 0.5, 3], rel=0.002)
    assert [each.tracks.tip_x.mean() / 22 for each in (plain, own, given)] == pytest.approx([1, 0.2, 2], rel=0.02)
    assert (plain.time_unit, plain.length_unit) == ("frame", "pixel")
    assert "the period is 10.1" in str(plain)
    assert "--dt overrides" in str(given)


def test_dt_is_the_time_of_a_frame_also_where_some_were_dropped():
    np.savez("m.npz", u=MOVIE[KEPT], t=KEPT / 8)
    assert measured("m.npz", dt=2).period == pytest.approx(2 * PERIOD, rel=0.002)


def test_each_position_of_an_ome_tiff_gives_its_own_pixels():
    images = "".join(
        f'<Image ID="Image:{n}"><Pixels ID="Pixels:{n}" DimensionOrder="XYCZT" Type="uint16" SizeX="48" SizeY="40" '
        f'SizeZ="1" SizeC="1" SizeT="150"><Channel ID="Channel:{n}:0" SamplesPerPixel="1"/>'
        f'<TiffData PlaneCount="150"><UUID FileName="pos{n}.ome.tif">urn:uuid:{n}</UUID></TiffData></Pixels></Image>'
        for n in (0, 1)
    )
    for n, movie in enumerate((OTHER, MOVIE)):
        header = f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{n}">{images}</OME>'
        tifffile.imwrite(f"pos{n}.ome.tif", movie, description=header, metadata=None, ome=False)
    assert [rd.track(f"pos{n}.ome.tif").omega for n in (0, 1)] == pytest.approx([0.4, 0.31], rel=0.002)


def test_of_two_images_or_series_of_files_one_must_be_named():
    with tifffile.TiffWriter("two.ome.tif") as file:
        file.write(OTHER, metadata={"axes": "TYX"})
        file.write(MOVIE, metadata={"axes": "TYX"})
    folder("both", form="t{}_c1.png")
    folder("both", form="t{}_c2.png")
    for name, array in ("two.ome.tif", "1"), ("both", "t*_c2.png"):
        assert "--array NAME" in refusal("track", name)
        assert measured(name, array=array).period == pytest.approx(PERIOD, rel=0.002)


@pytest.mark.parametrize("name", ["grey.png", "black.png", "la.png", "alpha.tif"])
def test_a_mask_may_be_in_the_alpha_channel(name):
    np.save("m.npy", np.concatenate([OTHER, MOVIE], axis=2))
    alpha = 255 * np.hstack([X < 0, X >= 0])
    paint = [0 * alpha + (0 if name == "black.png" else 180)] * (1 if name == "la.png" else 3)
    Image.fromarray(np.dstack([*paint, alpha]).astype(np.uint8)).save(name)
    assert measured("m.npy", mask=name).period == pytest.approx(PERIOD, rel=0.002)


def test_a_movies_own_alpha_hides_what_is_clear():
    both = np.concatenate([BYTES[..., ::-1], BYTES], axis=2)
    alpha = np.broadcast_to(255 * np.hstack([X < 0, X >= 0]), both.shape).astype(np.uint8)
    tifffile.imwrite("m.tif", np.stack([both, both, both, alpha], -1), photometric="rgb")
    assert measured("m.tif").tracks.tip_x.mean() == pytest.approx(48 + 22, abs=0.5)


def test_a_matlab_object_beside_the_movie_is_passed_over():
    def element(kind, content):
        return np.array([kind, len(content)], "<u4").tobytes() + content + bytes(-len(content) % 8)

    def flags(kind):
        return element(6, np.array([kind, 0], "<u4").tobytes())

    # A string or a table is of class 17, and has three names and a reference in the place of a shape.
    reference = flags(13) + element(5, np.ones(2, "<i4").tobytes()) + element(1, b"") + element(6, bytes(4))
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    scipy.io.savemat("m.mat", {"frames": MOVIE.transpose(1, 2, 0)})
    with Path("m.mat").open("ab") as file:
        file.write(element(14, flags(17) + names + element(14, reference)))
    assert measured("m.mat").period == pytest.approx(PERIOD, rel=0.002)


@pytest.mark.parametrize("name", ["m.nd2", "m", "m.dat"])
def test_an_unknown_binary_file_is_told_what_is_read(name):
    Path(name).write_bytes(np.random.default_rng(0).bytes(9000))
    assert "TIFF, zarr, GIF, MP4" in refusal("track", name)


def test_a_refusal_leaves_a_picture_of_what_was_seen():
    np.save("m.npy", filmed(pulses(0.31 * FRAMES[:, None, None] - X / 4)))
    assert "What was seen" not in refusal("track", "m.npy")
    result = invoke("track", "m.npy", report=True)
    assert (result.exit_code, "m-npy-report/refused.png" in result.stderr) == (2, True)
    assert Path("m-npy-report/refused.png").read_bytes().startswith(b"\x89PNG")
