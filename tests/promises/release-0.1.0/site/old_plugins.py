"""A plugin of each kind, written from the manual of 0.1.0. It is edited only by the changelog's upgrade steps."""

import math

import numpy as np

import rdnoise as rd


class Kinked(rd.Model):
    """Barkley's kinetics, with an inhibitor that is made only above a threshold."""

    name = "old-model"
    grid = rd.Grid(size=56, dx=0.4, dt=0.01)
    presets = {"slow": {"b": 0.06}}  # noqa: RUF012
    time_unit, length_unit = "s", "mm"

    a: float = 0.8
    b: float = 0.05
    eps: float = 0.025

    def variables(self):
        return {
            "u": rd.Variable(diffusion=1.0, rest=0.0, excited=1.0),
            "v": rd.Variable(diffusion=0.0, rest=0.0, excited=self.a - 2 * self.b, tip=0.35),
        }

    def reaction(self, u, v):
        production = rd.where(u < 0.01, 0, rd.minimum(u, 1))
        return u * (1 - u) * (u - (v + self.b) / self.a) / self.eps, production - v


class Flicker(rd.Noise):
    """One value for the whole medium, twice as strong as temporal noise."""

    name = "old-noise"
    aliases = ("flicker",)

    def process(self, setting):
        return rd.Process(weights=None, memory=0, amplitude=2.0)


class PlainStepper(rd.Stepper):
    def __init__(self, system, draws, dtype):
        grid, forcing = system.grid, system.sources and system.sources[0]
        self.grid = grid
        arguments = *system.state, system.noise_symbols[0], *system.constants(0)
        self.increments = system.numeric(arguments, system.step.stages[0][0].changes)
        self.constants = [list(system.constants(draw.sigma).values()) for draw in draws]
        self.noises = [forcing and rd.Realisation(forcing.process, grid, draw.key_of(0), dtype) for draw in draws]
        self.rates = np.array([each.diffusion for each in system.variables])[:, None, None] * grid.dt / grid.dx**2
        self.neighbours = grid.neighbours_by_axis.sum(axis=0)
        self.fields = np.zeros((len(draws), len(system.state), grid.size, grid.size), dtype)

    def advance(self, steps):
        for fields, constants, noise in zip(self.fields, self.constants, self.noises, strict=True):
            for _ in range(steps):
                padded = np.pad(fields, ((0, 0), (1, 1), (1, 1)))
                around = padded[:, :-2, 1:-1] + padded[:, 2:, 1:-1] + padded[:, 1:-1, :-2] + padded[:, 1:-1, 2:]
                change = self.rates * (around - self.neighbours * fields)
                xi = noise.take(1)[0] if noise else 0
                for total, increment in zip(change, self.increments(*fields, xi, *constants), strict=True):
                    total += increment
                fields += np.where(self.grid.inside, change, 0)

    def read(self, index, window=np.s_[:, :]):
        return self.fields[index][:, *window]

    def write(self, index, fields):
        self.fields[index] = np.where(self.grid.inside, fields, 0)

    def move(self, index, x, y):
        if self.noises[index]:
            self.noises[index].move(x, y)


class Plain(rd.Backend):
    """Euler's method in NumPy."""

    name = "old-backend"

    def obstacle(self, dtype):
        return None

    def stepper(self, system, draws, dtype):
        return PlainStepper(system, draws, dtype)

    def batch(self, system):
        return 2


class Winding(rd.Tracker):
    """The square of cells about which the phase winds, and the mean phase on a ring about it."""

    name = "old-tracker"

    @property
    def reach(self):
        return math.ceil(self.target.wavelength / 2)

    def phase(self, frame):
        (u, v), levels, spans = frame.fields[:2], self.target.levels, self.target.spans
        return (u - levels[0]) / spans[0] + 1j * (v - levels[1]) / spans[1]

    def tips(self, frame):
        z = self.phase(frame)
        corners = [z[:-1, :-1], z[:-1, 1:], z[1:, 1:], z[1:, :-1]]
        turns = sum(np.angle(corners[(at + 1) % 4] * corners[at].conj()) for at in range(4)) / (2 * np.pi)
        whole = frame.inside[:-1, :-1] & frame.inside[:-1, 1:] & frame.inside[1:, 1:] & frame.inside[1:, :-1]
        found = np.argwhere(whole & (np.abs(turns) > 0.5))
        return [rd.Tip(frame.x + x + 0.5, frame.y + y + 0.5, round(turns[y, x])) for y, x in found]

    def follow(self, frame, last):
        tips = [tip for tip in self.tips(frame) if tip.chirality == self.target.chirality]
        if not tips:
            return rd.Sighting(last.x, last.y, last.angle, found=False, clear=False, memory=last.memory)
        tip = min(tips, key=lambda tip: math.hypot(tip.x - last.x, tip.y - last.y))
        ring = complex(tip.x - frame.x, tip.y - frame.y) + self.reach / 2 * np.exp(2j * np.pi * np.arange(64) / 64)
        z = self.phase(frame)
        now = z[np.rint(ring.imag).astype(int) % len(z), np.rint(ring.real).astype(int) % z.shape[1]]
        change = 0.0 if last.memory is None else np.angle(now * last.memory.conj()).mean()
        return rd.Sighting(tip.x, tip.y, last.angle - tip.chirality * self.target.direction * change, memory=now)


class Ends(rd.Estimator):
    """The line through the ends of each run."""

    name = "old-estimator"

    def estimate(self, tracks):
        duration = tracks.time[-1] - tracks.time[0]
        omega = rd.Estimate.of_mean((tracks.angle[:, -1] - tracks.angle[:, 0]) / duration)
        if len(tracks.angle) == 1:
            rates = np.diff(tracks.angle[0]) / np.diff(tracks.time)
            omega = rd.Estimate(omega.value, rd.Estimate.of_mean(rates).stderr)
        return {"omega": omega, "turns": rd.Estimate(omega.value * duration / (2 * math.pi))}

    def remark(self, tracks):
        return "Only the ends of each run count."


class Half(rd.Predictor):
    """Half the speed, which is exact under noise of an oscillator's phase."""

    name = "old-predictor"
    cheap = True

    def obstacle(self, system):
        return None if system.sources and system.sources[0].process.uniform else "it needs uniform noise"

    def predict(self, system, spiral, backend):
        estimates = {"omega0": rd.Estimate(spiral.omega), "slope": rd.Estimate(spiral.omega / 2)}
        return rd.Prediction(estimates, stable=True, arrays={"u": (("y", "x"), spiral.fields[0])})


class Notebook(rd.Recipe):
    """One study, with values that were made up for this test."""

    name = "old-recipe"
    source = "a test"
    rule = "A slope agrees if there is one."

    def studies(self):
        study = rd.Study("old-model", "old-noise:additive", sigma_max=0.01, levels=2, runs=3, duration=12)
        return [rd.RecipeStudy(study, {"slope": -1.5}, {"slope": -2.5})]

    def claims(self, documents):
        (document,) = documents["Studies"].values()
        ours = rd.Estimate.from_dict(document["slope"])
        yield rd.Claim("Slopes", "There is one", "agrees" if math.isfinite(ours.value) else "differs", -1.5, ours)


@rd.hookimpl
def rdnoise_models():
    return [Kinked]


@rd.hookimpl
def rdnoise_noises():
    return [Flicker]


@rd.hookimpl
def rdnoise_backends():
    return [Plain]


@rd.hookimpl
def rdnoise_trackers():
    return [Winding]


@rd.hookimpl
def rdnoise_estimators():
    return [Ends]


@rd.hookimpl
def rdnoise_predictors():
    return [Half]


@rd.hookimpl
def rdnoise_recipes():
    return [Notebook]
