"""Drawn spirals, and the traits of real recordings that can be laid over them."""

from dataclasses import dataclass
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import scipy.io
import tifffile
from PIL import Image

Y, X = np.indices((40, 48))


def phase(frames=150, centre=22 + 19j, omega=0.31):
    """Of an Archimedean spiral that turns from +x towards +y."""
    arm = X + 1j * Y - np.reshape(centre, (-1, 1, 1))
    return omega * np.arange(frames)[:, None, None] - np.angle(arm) - 2 * np.pi * np.abs(arm) / 22


def pulses(phase):
    return np.exp(2 * np.cos(phase) - 2)


def filmed(signal, seed=0):
    """As a camera of 16 bits sees a signal from 0 to 1."""
    return np.random.default_rng(seed).normal(2000 + 100 * signal, 8).astype(np.uint16)


@dataclass(frozen=True)
class Scene:
    """A recording of one spiral, with some traits of a real one."""

    period: float
    clockwise: bool = False
    beat: str = "pulse"
    field: str = "even"
    light: tuple = ()
    colour: str = "grey"
    container: str = "npy"
    course: str = "whole"
    seed: int = 0

    def write(self):
        """Return the file's name, and the factor that turns the answer's period into frames."""
        random = np.random.default_rng(self.seed)
        count = round(13 * self.period)
        time = np.arange(count)[:, None, None]
        angle = phase(count, complex(*random.uniform(17, 25, 2)), 2 * np.pi / self.period)
        signal = BEATS[self.beat](angle[:, ::-1] if self.clockwise else angle, random)
        if self.course == "ends":
            signal[round(0.7 * count) :] = 0
        inside = np.hypot(X - 22, Y - 20) < (18 if self.field == "dish" else 99)
        shading = 1 + 0.3 * np.sin(X / 17 + Y / 23) * (self.field != "even")
        movie = COLOURS[self.colour](signal * inside) * (shading * np.where(inside, 1, 0.2))[..., None]
        for trait in self.light:
            movie = LIGHTS[trait](movie, time[..., None], random)
        movie = random.normal(movie, 2).astype(np.float32)
        if self.colour == "channels":
            movie = np.moveaxis(movie, -1, 1)
        elif self.colour == "grey":
            movie = movie[..., 0]
        kept = (
            np.sort(random.choice(count, round(0.95 * count), replace=False))
            if self.course == "drops"
            else time.ravel()
        )
        axes = {"grey": "TYX", "channels": "TCYX"}.get(self.colour, "TYXS")
        return _save(movie[kept], 0.002 * kept, axes, "ome" if self.course == "drops" else self.container)


def _humps(angle, random):
    return (np.exp(3 * np.cos(angle) - 3) + 0.7 * np.exp(3 * np.cos(angle - 3) - 3)) / 1.1


BEATS = {
    "pulse": lambda angle, random: pulses(angle),
    "inverted": lambda angle, random: 1 - pulses(angle),
    "plateau": lambda angle, random: 0.5 + 0.5 * np.tanh(4 * np.sin(angle) + 1),
    "two humps": _humps,
    "grainy": lambda angle, random: (pulses(angle) * random.exponential(0.4, X.shape)).clip(0, 1),
}
COLOURS = {
    "grey": lambda signal: (100 + 25 * signal)[..., None],
    "channels": lambda signal: np.stack([80 + 0 * signal, 100 + 25 * signal], -1),
    "red to blue": lambda signal: np.stack([110 - 30 * signal, 60 + 0 * signal, 50 + 30 * signal], -1),
    "jet": lambda signal: 20 + 100 * matplotlib.colormaps["jet"](signal)[..., :3],
    "coolwarm": lambda signal: 20 + 100 * matplotlib.colormaps["coolwarm"](signal)[..., :3],
}
LIGHTS = {
    "flicker": lambda movie, time, random: (
        movie * (1 + random.uniform(0.01, 0.1) * np.sin(time * random.uniform(0.1, 2)))
    ),
    "unsteady": lambda movie, time, random: movie * random.normal(1, 0.03, time.shape),
    "bleaching": lambda movie, time, random: movie * np.exp(-0.3 * time / len(time)),
    "step": lambda movie, time, random: movie * np.where(time > random.uniform(0.2, 0.8) * len(time), 0.7, 1),
    "flashes": lambda movie, time, random: movie + 70 * (time % random.integers(25, 60) == 7),
    "black": lambda movie, time, random: movie * (time != random.integers(len(time))),
}


def _save(movie, times, axes, container):
    small = movie.clip(0, 255).astype(np.uint8)
    if container == "ome":
        plane = {"DeltaT": times.repeat(2 if "C" in axes else 1).tolist()}
        tifffile.imwrite("m.ome.tif", small, metadata={"axes": axes, "Plane": plane})
        return "m.ome.tif", 1 if np.ptp(np.diff(times)) < 1e-9 else 500
    if container == "imagej" or "C" in axes:
        tifffile.imwrite("m.tif", small, imagej=True, metadata={"axes": axes, "finterval": 0.002})
        return "m.tif", 1
    if container == "folder":
        Path("shots").mkdir()
        for number, frame in enumerate(small):
            Image.fromarray(frame).save(f"shots/{number}.png", compress_level=0)
        return "shots", 1
    if container == "batches":
        for batch in np.array_split(small, 3):
            tifffile.imwrite("b.tif", batch, append=True)
        return "b.tif", 1
    if container == "hdf5":
        with h5py.File("m.h5", "w") as file:
            file["run/frames"], file["run/time"] = movie, times
        return "m.h5", 500
    if container == "mat":
        scipy.io.savemat("m.mat", {"data": {"frames": np.moveaxis(movie, 0, -1), "dye": "di-4"}})
        return "m.mat", 1
    np.save("m.npy", movie)
    return "m.npy", 1


def random_scene(seed):
    random = np.random.default_rng(seed)

    def one_of(names):
        return str(random.choice(list(names)))

    return Scene(
        period=random.uniform(12, 30),
        clockwise=bool(random.integers(2)),
        beat=one_of(BEATS),
        field=one_of(["even", "shaded", "dish"]),
        light=tuple(random.choice(list(LIGHTS), random.integers(4), replace=False)),
        colour=one_of(COLOURS),
        container=one_of(["npy", "imagej", "ome", "folder", "batches", "hdf5", "mat"]),
        course=one_of(["whole", "ends", "drops"]),
        seed=seed,
    )
