"""The memory in which a movie of 2 GB is tracked."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
import tifffile
import zarr

SHAPE, OMEGA = (4096, 512, 512), 2 * np.pi / 64


def frames():
    arm = np.add.outer(1j * (np.arange(SHAPE[1]) - 250), np.arange(SHAPE[2]) - 270)
    phase = OMEGA * np.arange(64)[:, None, None] - np.angle(arm) - np.abs(arm) / 25
    turn, random = (20000 + 2000 * np.exp(2 * np.cos(phase) - 2)).astype(np.uint16), np.random.default_rng(0)
    for frame in range(SHAPE[0]):
        yield turn[frame % 64] + random.integers(0, 1400, SHAPE[1:], np.uint16)


def write(path):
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


def main():
    for suffix in (".npy", ".tif", ".mat", ".zarr"):
        with tempfile.TemporaryDirectory() as folder:
            # Apart, because a child's peak memory starts from its parent's.
            subprocess.run([sys.executable, __file__, path := Path(folder, f"movie{suffix}")], check=True)
            began, command = time.perf_counter(), [sys.executable, "-m", "rdnoise", "track", path, "--json"]
            with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, cwd=folder) as process:
                result, (_, _, usage) = json.load(process.stdout), os.wait4(process.pid, 0)
            size, peak = 2 * np.prod(SHAPE), 1024 * usage.ru_maxrss
            print(
                f"{size / 1e9:.1f} GB as {suffix}: {peak / 1e6:.0f} MB, which is {peak / size:.0%} of it, in "
                f"{time.perf_counter() - began:.0f} s. ω is {result['omega'] / OMEGA - 1:+.4%} off."
            )


if __name__ == "__main__":
    write(Path(sys.argv[1]))
