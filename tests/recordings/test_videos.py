"""Videos that the FFmpeg program wrote, with their frames and their own times."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from drawn_movies import phase, pulses
from workbench import refusal

pytest.importorskip("av")
FFMPEG = pytest.importorskip("imageio_ffmpeg").get_ffmpeg_exe()

PERIOD = 2 * np.pi / 0.31
BYTES = (255 * pulses(phase(240))).astype(np.uint8)[:, ::-1]  # which is seen to turn counter-clockwise


def written(name, rate=25, options="", frames=BYTES):
    source = f"-f rawvideo -pix_fmt gray -s {frames.shape[2]}x{frames.shape[1]} -r {rate} -i -"
    subprocess.run([FFMPEG, *f"-v error {source} {options} {name}".split()], input=frames.tobytes(), check=True)
    return name


def measured(name, **options):
    result = rd.track(name, **options)
    assert (result.direction, result.motion) == ("counter-clockwise", "rigid")
    return result


RATES = {"mp4": (10, 240, 2000), "avi": (29.97, 400, 1000), "mkv": (60, 300, 900, 1500, 2000)}
RATES |= {"wmv": (30, 500, 700, 1000), "mov": (12.5, 800, 2000), "webm": (144, 2000), "flv": (350,)}


@pytest.mark.parametrize(
    ("suffix", "rate"),
    [
        pytest.param(suffix, rate, marks=() if (suffix, rate) in (("mkv", 2000), ("wmv", 500)) else pytest.mark.slow)
        for suffix, rates in RATES.items()
        for rate in rates
    ],
)
def test_each_frame_counts_once_at_any_rate(suffix, rate):
    name = written(f"m.{suffix}", rate, "-q:v 2")
    result = measured(name)
    assert (result.period, result.time_unit) == (pytest.approx(PERIOD, rel=0.002), "frame")
    assert not any(word in str(result) for word in ("missing", "evenly", "ends early"))
    assert measured(name, units="file").period == pytest.approx(PERIOD / rate, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "missing"),
    [
        ("m.mp4", "-f lavfi -i sine=d=12", False),
        *((f"m.{suffix}", "-vf select='mod(n,13)-5' -fps_mode vfr", True) for suffix in ("mp4", "mkv", "avi")),
    ],
)
def test_a_video_is_said_to_lack_frames_only_if_it_does(name, options, missing):
    result = measured(written(name, options=options))
    assert result.period == pytest.approx(PERIOD, rel=0.002)
    assert ("frames are missing" in str(result), "ends early" in str(result)) == (missing, False)


def test_frames_at_uneven_times_are_placed_at_their_own():
    times = np.arange(240) + 6 * np.sin(np.arange(240) / 12)
    frames = (255 * pulses(phase(1) + 0.31 * times[:, None, None])).astype(np.uint8)[:, ::-1]
    options = "-vf settb=1/1000,setpts=(N+6*sin(N/12))/25/TB -fps_mode passthrough -enc_time_base 1/1000 -c:v ffv1"
    result = measured(written("m.mkv", options=options, frames=frames), units="file")
    assert result.period == pytest.approx(PERIOD / 25, rel=0.002)


def test_wide_pixels_and_a_turned_camera_are_read_as_a_player_shows_them():
    wide = measured(written("wide.mp4", options="-vf setsar=2", frames=BYTES[..., ::2]))
    assert (wide.tracks.tip_x.mean(), wide.tracks.tip_y.mean()) == pytest.approx((11, 19 / 2), abs=0.3)
    written("side.mp4", frames=np.rot90(BYTES, -1, (1, 2)))
    subprocess.run(
        [FFMPEG, *["-v", "error", "-display_rotation", "90", "-i", "side.mp4", "-c", "copy", "phone.mp4"]], check=True
    )
    phone = measured("phone.mp4")
    assert (phone.tracks.tip_x.mean(), phone.tracks.tip_y.mean()) == pytest.approx((22, 19), abs=0.5)


def test_a_video_that_is_cut_short_is_read_as_far_as_it_goes():
    path = Path(written("m.mkv", options="-c:v ffv1"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    result = measured(path)
    assert result.period == pytest.approx(PERIOD, rel=0.002)
    assert "ends early" in str(result)
    path.write_bytes(bytes(500))
    assert "saved whole" in refusal("track", path)
