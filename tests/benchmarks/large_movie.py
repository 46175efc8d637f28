"""The memory in which a movie of 2 GB and a long video are tracked, and the time for a long file of tips."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import h5py
import imageio_ffmpeg
import numpy as np
import tifffile
import zarr

SHAPE, OMEGA = (4096, 512, 512), 2 * np.pi / 64
VIDEO_FRAMES = 10_000


def frames(count=SHAPE[0]):
    arm = np.add.outer(1j * (np.arange(SHAPE[1]) - 250), np.arange(SHAPE[2]) - 270)
    phase = OMEGA * np.arange(64)[:, None, None] - np.angle(arm) - np.abs(arm) / 25
    turn, random = (20000 + 2000 * np.exp(2 * np.cos(phase) - 2)).astype(np.uint16), np.random.default_rng(0)
    for frame in range(count):
        yield turn[frame % 64] + random.integers(0, 1400, SHAPE[1:], np.uint16)


def write(path):
    if path.suffix == ".mp4":
        writer = imageio_ffmpeg.write_frames(str(path), SHAPE[1:], "gray", output_params=["-preset", "ultrafast"])
        writer.send(None)
        for frame in frames(VIDEO_FRAMES):
            writer.send(((frame - 20000) // 14).astype(np.uint8))
        return writer.close()
    if path.suffix == ".tif":
        return tifffile.imwrite(path, frames(), shape=SHAPE, dtype="uint16")
    if path.suffix == ".npy":
        array = np.lib.format.open_memmap(path, "w+", "uint16", SHAPE)
    elif path.suffix == ".mat":
        array = (file := h5py.File(path, "w", userblock_size=512)).create_dataset("data", SHAPE, "uint16")
    else:
        array = zarr.create_array(path, shape=SHAPE, chunks=(1, *SHAPE[1:]), dtype="uint16", compressors=None)
    for number, frame in enumerate(frames()):
        array[number] = frame
    return file.close() if path.suffix == ".mat" else None


def long_tip_file():
    import rdnoise as rd

    step = np.arange(10**6)
    tip = 50 + 4 * np.exp(1j * OMEGA * step) + np.random.default_rng(0).normal(0, 0.1, (len(step), 2)) @ [1, 1j]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "tips.txt"), np.c_[step, tip.real, tip.imag], "%.4f")
        ours, numpys = (
            min(timeit.repeat(functools.partial(read, path), number=1, repeat=3)) for read in (rd.track, np.loadtxt)
        )
    print(f"A million tips: {ours:.1f} s, which is {ours / numpys:.1f} times numpy.loadtxt.")


def main():
    for suffix in (".npy", ".tif", ".mat", ".zarr", ".mp4"):
        with tempfile.TemporaryDirectory() as folder:
            # Apart, because a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, path := Path(folder, f"movie{suffix}")], check=True)
            began, command = time.perf_counter(), [sys.executable, "-m", "rdnoise", "track", path, "--json"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder) as process:
                result, (_, _, usage) = json.load(process.stdout), os.wait4(process.pid, 0)
            size = VIDEO_FRAMES * np.prod(SHAPE[1:]) if suffix == ".mp4" else 2 * np.prod(SHAPE)
            peak = 1024 * usage.ru_maxrss
            print(
                f"{size / 1e9:.1f} GB as {suffix}: {peak / 1e6:.0f} MB, which is {peak / size:.0%} of it, in "
                f"{time.perf_counter() - began:.0f} s. ω is {result['omega'] / OMEGA - 1:+.4%} off."
            )
    long_tip_file()


if __name__ == "__main__":
    if sys.argv[1:]:
        write(Path(sys.argv[1]))
    else:
        main()
