import functools
import math
from types import SimpleNamespace

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.interfaces.fate import Fate
from rdnoise.runs.frames import Batch, from_the_start
from rdnoise.runs.watchers.tips import EvenTipWatcher
from workbench import arrays_of, protocol_of, small_study

GRID, PER_TURN, FRAMES = rd.Grid(120, 1, 1), 14, 140
TARGET = rd.Target(levels=(0, 0), spans=(1, 1), wavelength=36)
Z = np.arange(120) + 1j * np.arange(120)[:, None]
CENTRE = 60.2 + 59.7j


class Staged(rd.Stepper):
    """Runs whose fields are functions of the frame."""

    move = None

    def __init__(self, runs):
        self.runs, self.frame = [functools.lru_cache(1)(fields) for fields in runs], 0

    def write(self, index, fields):
        """The runs' functions give their fields."""

    def advance(self, steps):
        self.frame += steps

    def read(self, index, window=np.s_[:, :]):
        return self.runs[index](self.frame)[:, *window]


def watched(tracker, *runs):
    tracker = rd.plugins().find("tracker", tracker) if isinstance(tracker, str) else tracker
    start = rd.Spiral(waves(0), (60, 60), (60, 60), "rigid", PER_TURN, TARGET)
    system, draws = SimpleNamespace(grid=GRID), [rd.Draw(0.0)] * len(runs)
    watcher = EvenTipWatcher(
        [rd.Tissue(GRID, rd.Medium())] * len(runs), tracker(TARGET), start, np.arange(FRAMES, dtype=float)
    )
    Batch(system, Staged(runs), draws, start.fields).watch(from_the_start(FRAMES, 1), watcher)
    return watcher.judges


def waves(frame, tip=CENTRE, pair=False):
    wave = (Z - tip) * np.exp(-2j * np.pi * frame / PER_TURN)
    if pair:
        wave *= (Z - 20.3 - 50.4j) * np.conj(Z - 20.3 - 70.4j) / np.abs(Z - 20.3 - 60.4j) ** 2
    wave /= np.maximum(np.abs(wave), 2)
    return np.array([wave.real, wave.imag])


@pytest.mark.parametrize("tracker", ["phase-defect", "isoline"])
@pytest.mark.parametrize(
    ("fields", "fate"),
    [
        (waves, Fate.KEPT),
        (lambda n: waves(n, pair=50 < n < 70), Fate.KEPT),
        (lambda n: waves(n, CENTRE + 25 * (n > 50)), Fate.KEPT),
        (lambda n: waves(n, pair=n > 50), Fate.BROKE_UP),
        (lambda n: waves(n, pair=n > 120), Fate.BROKE_UP),
        (lambda n: waves(n) + 2 * (n > 50), Fate.VANISHED),
        (lambda n: waves(n) + 2 * (n > 136), Fate.VANISHED),
        (lambda n: waves(n, CENTRE + 0.6 * n), Fate.MET_THE_EDGE),
        (lambda n: np.where((Z == 20 + 60j) & (n > 50), np.inf, waves(n)), Fate.DIVERGED),
        (lambda n: np.where((Z == 20 + 60j) & (n > 135), 9, waves(n)), Fate.DIVERGED),
    ],
    ids=[
        "steady",
        "passing pair",
        "jump",
        "lasting pair",
        "late pair",
        "blank",
        "late blank",
        "drift",
        "far infinity",
        "late runaway",
    ],
)
def test_the_fate_of_a_staged_run(tracker, fields, fate):
    (judge,) = watched(tracker, fields)
    assert judge.fate == fate
    assert np.isfinite(judge.path).all() == (fate == Fate.KEPT)


@pytest.mark.parametrize(
    ("noise", "sigma", "fate"), [("spatiotemporal:additive", 1.6, "broke up"), ("spatial:additive", 1e3, "diverged")]
)
@pytest.mark.slow
def test_the_fate_of_a_real_run(noise, sigma, fate):
    assert rd.Simulation("barkley", noise, sigma=sigma, size=120, duration=30).run().fate == fate


def test_a_patch_that_runs_away_but_stays_finite_has_diverged():
    """Above u = 1, Barkley’s u runs away once v passes a − b. Euler’s method makes that a chequerboard."""
    (run,) = protocol_of(noise="spatial:multiplicative").run([rd.Draw(0.17, run=13)])
    assert np.isfinite(run["last_frame"]).all()
    assert run.fate == Fate.DIVERGED


@pytest.mark.slow
def test_resonant_drift_meets_the_edge_and_no_study_is_made_of_it(tmp_path):
    options = {"preset": "resonant-drift", "size": 120}
    assert rd.Simulation("barkley", **options).run().fate == "met the edge"
    with pytest.raises(rd.InputError, match=r"with no noise at all, the spiral met the edge .* --follow"):
        small_study(duration=100, **options).run("s.zarr")
    assert not (tmp_path / "s.zarr").exists()


def test_lost_runs_are_counted_shown_and_left_out():
    result = small_study("temporal:additive", sigma=0.12, runs=12, duration=40).run("s.zarr")
    (level,), stored = result.levels, arrays_of("s.zarr").isel(sigma=0)
    kept = stored.angle.where(stored.status == 1, drop=True).sel(time=slice(20, None))
    speeds = np.polyfit(kept.time, kept.T, 1)[0]
    assert 0 < level.lost == 12 - len(speeds) < 11
    assert level.runs == 12
    assert (level.omega, level.stderr) == pytest.approx((speeds.mean(), speeds.std(ddof=1) / math.sqrt(len(speeds))))
    assert f"{level.lost} of 12 runs lost their spiral" in str(result)
    assert "met the edge" in str(result)


def test_a_level_that_loses_every_run_has_no_number():
    result = small_study(sigma=[0.02, 1e3]).run()
    assert result.to_dict()["levels"][1]["omega"] is None
    assert result.slope.value == pytest.approx((result.levels[0].omega - result.omega0) / 0.02**2)


@pytest.mark.parametrize("tracker", ["phase-defect", "isoline"])
def test_a_run_that_vanishes_ends_at_its_last_frame_with_a_tip(tracker):
    (judge,) = watched(tracker, lambda frame: waves(frame) + 2 * (frame > 50))
    assert np.isfinite(judge.path).sum(axis=1).tolist() == [51, 51, 51]
    assert judge.findings()["unclear"] == 0


@pytest.mark.parametrize("name", ["phase-defect", "isoline"])
def test_a_batch_gives_what_a_tracker_gives_frame_by_frame_whatever_becomes_of_its_other_runs(name):
    calls = []

    class OneByOne(rd.plugins().find("tracker", name)):
        def follow(self, frame, last):
            calls.append(frame.fields.shape)
            return super().follow(frame, last)

    runs = [
        lambda frame: waves(frame) * (np.nan if frame > 20 else 1),
        lambda frame: np.roll(waves(frame), frame // 4, axis=2),
        lambda frame: waves(frame) + 2 * (frame > 50),
        lambda frame: waves(frame) + np.random.default_rng(frame).normal(0, 0.2, (2, *GRID.inside.shape)),
    ]
    together = watched(name, *runs)
    assert [each.fate for each in together[::2]] == [Fate.DIVERGED, Fate.VANISHED]
    for fields, judge in zip(runs, together, strict=True):
        (alone,) = watched(OneByOne, fields)
        assert (alone.fate, alone.in_doubt.sum()) == (judge.fate, judge.in_doubt.sum())
        np.testing.assert_allclose(alone.path, judge.path, atol=1e-9)
    assert len(calls) > 2 * FRAMES
