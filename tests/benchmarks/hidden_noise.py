"""How often ω0 from recordings alone is right, where σ is mixed and hidden. It takes about 45 minutes."""

import math
import tempfile
from pathlib import Path

import numpy as np
import xarray
from timing import paper_protocol

import rdnoise as rd
from rdnoise_recordings.gauge.sets import GaugePoint, extrapolate_points

IN_A_SET, WEAKEST, PIXELS, MOVIES, FRAMES_IN_A_TURN = 12, 0.25, 64, 36, 14
FHN = "fitzhugh-nagumo"

# A name, the model, the noise, the greatest σ, the sets, the duration of about 49 turns, and further options.
TIP_FILES = (
    ("bt", "barkley", "temporal:multiplicative", 0.15, 100, 170, {}),
    ("bs", "barkley", "spatiotemporal:multiplicative", 0.85, 100, 170, {}),
    ("ba", "barkley", "spatiotemporal:additive", 0.3, 30, 170, {}),
    ("ft", FHN, "temporal:additive", 0.08, 100, 520, {}),
    ("fs", FHN, "spatiotemporal:multiplicative", 0.7, 100, 520, {}),
    ("bf", "barkley", "spatial:additive", 0.05, 60, 170, {}),
    ("bm", "barkley", "temporal:multiplicative", 0.08, 10, 170, {"preset": "meander-outward"}),
)

# A name, the model, the noise, the greatest σ, and the cells across.
FILMED = (
    ("mbt", "barkley", "temporal:multiplicative", 0.12, 128),
    ("mbs", "barkley", "spatiotemporal:multiplicative", 0.85, 128),
    ("mft", FHN, "temporal:additive", 0.05, 192),
    ("mfs", FHN, "spatiotemporal:multiplicative", 0.6, 192),
    ("mbf", "barkley", "spatial:additive", 0.05, 128),
)


def point_of(spiral):
    return spiral.gauge and GaugePoint.of(spiral)


def tip_files(folder, name, model, noise, top, sets, duration, options):
    """The true ω0, and the measurements of tip files at twelve levels of σ."""
    levels = (top * np.linspace(WEAKEST, 1, IN_A_SET)).round(5).tolist()
    study = rd.Study(
        model, noise, sigma=levels, runs=sets, duration=duration, fast=True, estimator="second-half", **options
    )
    omega0 = study.run(folder / f"{name}.zarr").omega0
    data = xarray.open_zarr(folder / f"{name}.zarr", chunks=None)
    places = np.stack([data.tip_x, data.tip_y], axis=-1) + data.tip_offset.values
    points = []
    for path in places.reshape(-1, *places.shape[2:]):
        np.save(folder / "tips.npy", np.column_stack([data.time, path])[np.isfinite(path[:, 0])])
        points.append(point_of(rd.track(folder / "tips.npy", dt=1, dx=1)))
    return omega0, points


def filmed(protocol, sigma, run, every, random):
    """54 turns as a camera sees them: dim where excited, bleaching, and with a grain of a fifth of the wave."""
    stepper = rd.plugins().find("backend", "numba")().stepper(protocol.system, [rd.Draw(sigma, run)], protocol.dtype)
    stepper.write(0, protocol.spiral.fields)
    frames, binning = [], protocol.system.grid.size // PIXELS
    for _ in range(54 * FRAMES_IN_A_TURN):
        stepper.advance(every)
        u = np.where(protocol.system.grid.inside, stepper.read(0)[0], np.nan)
        frames.append(u.reshape(PIXELS, binning, PIXELS, binning).mean(axis=(1, 3)))
    wave = (frames - np.nanmin(frames)) / (np.nanmax(frames) - np.nanmin(frames))
    light = np.exp(-np.linspace(0, 0.3, len(wave)))[:, None, None] * (20000 - 2000 * wave)
    return random.normal(np.nan_to_num(light, nan=3000), 400).astype(np.uint16)


def movies(folder, name, model, noise, top, size):
    protocol, random = paper_protocol(noise, model, size=size), np.random.default_rng(1)
    grid, omega0 = protocol.system.grid, protocol.spiral.omega
    every = round(protocol.spiral.period / FRAMES_IN_A_TURN / grid.dt)
    units = {"dt": every * grid.dt, "dx": grid.dx * size / PIXELS}
    points, rows = [], []
    for run in range(MOVIES):
        sigma = top * random.uniform(WEAKEST, 1)
        np.save(folder / "movie.npy", filmed(protocol, sigma, run, every, random))
        blind = rd.track(folder / "movie.npy", model=model, **units)
        named = rd.track(folder / "movie.npy", model=model, noise=noise, **units) if "temporal" in noise else blind
        points.append(point_of(blind))
        errors = [abs(each.omega0.value - omega0) / each.omega0.stderr for each in (blind, named)]
        rows.append([*errors, abs(named.sigma.value / sigma - 1)])
    blind, named, sigma = np.array(rows).T
    print(
        f"{name}, by the model: of {MOVIES} movies {np.isnan(blind).sum()} are withheld. The interval holds ω0 in "
        f"{(blind < 1.96).sum()}, and in {(named < 1.96).sum()} with the noise named. σ is within 20% in "
        f"{(sigma < 0.2).sum()}, and its median error is {np.median(np.nan_to_num(sigma, nan=np.inf)):.0%}."
    )
    return omega0, points


def report(name, omega0, points, shuffles=1):
    random = np.random.default_rng(0)
    sets = np.concatenate([random.permutation(len(points)) for _ in range(shuffles)]).reshape(-1, IN_A_SET)
    lines = [extrapolate_points([points[index] for index in each if points[index]]) for each in sets]
    given = [each for each in lines if not math.isnan(each.omega0.value)]
    held = sum(each.interval[0] <= omega0 <= each.interval[1] for each in given)
    error = math.sqrt(np.mean([(each.omega0.value - omega0) ** 2 for each in given])) if given else math.nan
    bias = abs(np.mean([each.omega.value for each in points if each]) - omega0)
    print(
        f"{name}: of {len(sets)} sets {len(sets) - len(given)} are withheld, and {held} hold ω0. The root mean square "
        f"error is {error / bias:.2f} of the plain mean's bias.",
        flush=True,
    )


def main(folder=None):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(folder or temporary)
        for name, *case in TIP_FILES:
            report(f"{name} {case[0]}, {case[1]}", *tip_files(folder, name, *case))
        for name, *case in FILMED:
            report(f"{name} {case[0]}, {case[1]}, movies", *movies(folder, name, *case), shuffles=10)
