import math

import numpy as np
import pytest

import rdnoise as rd
from rdnoise_models import Barkley, FentonKarma
from workbench import protocol_of


class Mirrored(Barkley):
    def start(self, x, y):
        return super().start(-x, y)


class OffCentre(Barkley):
    def start(self, x, y):
        return dict(zip("vu", super().start(x - 6, y + 4)[::-1], strict=True))


def test_the_papers_disk_has_31428_cells():
    assert Barkley.grid.inside.sum() == 31_428


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_papers_spiral_turns_at_its_published_speed(dtype):
    outcome = rd.Simulation("barkley", dtype=dtype).run()
    assert outcome.omega == pytest.approx(1.819, abs=0.0005)
    assert (outcome.direction, outcome.fate) == ("counter-clockwise", "kept")


@pytest.mark.parametrize("tracker", ["phase-defect", "isoline"])
def test_a_mirror_image_turns_the_other_way_at_the_same_speed(tracker):
    outcome = rd.Simulation(Mirrored, size=64, tracker=tracker).run()
    assert outcome.direction == "clockwise"
    assert outcome.omega == pytest.approx(1.819, abs=0.001)
    x, y = outcome.tracks.tip_x[0], outcome.tracks.tip_y[0]
    assert np.sum(x[:-1] * y[1:] - x[1:] * y[:-1]) < 0


@pytest.mark.slow
def test_a_spiral_that_starts_off_centre_is_centred():
    tracks = rd.Simulation(OffCentre, size=80, tracker="isoline").run().tracks
    assert math.hypot(tracks.tip_x.mean(), tracks.tip_y.mean()) < Barkley.grid.dx


def test_the_wavelength_is_the_distance_between_fronts():
    spiral = protocol_of().spiral
    fronts = np.flatnonzero(np.diff((spiral.fields[0, 100, 110:195] > 0.5).astype(int)) > 0)
    assert spiral.target.wavelength == pytest.approx(np.diff(fronts).mean(), rel=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parameters": {"a": 0.44}}, "there is no spiral"),
        ({"parameters": {"b": 0.3}}, "there is no spiral"),
        ({"parameters": {"eps": 1e-4}}, "diverge with no noise"),
    ],
)
def test_parameters_with_no_spiral_are_told_so(options, words):
    with pytest.raises(rd.InputError, match=words):
        rd.Simulation("barkley", **{"size": 64} | options).run()


@pytest.mark.slow
def test_a_tip_level_that_the_wave_does_not_cross_is_replaced():
    class Midway(FentonKarma):
        def variables(self):
            return super().variables() | {"v": rd.Variable(diffusion=0, rest=1, excited=0)}

    chosen, given = (rd.Simulation(model, size=120, dx=0.45, dt=0.2).run() for model in (Midway, FentonKarma))
    assert chosen.omega == pytest.approx(given.omega, rel=0.02)


def test_a_false_tip_is_not_taken_for_a_wave_that_dies_out():
    class Misled(Barkley):
        def variables(self):
            return super().variables() | {"v": rd.Variable(diffusion=0.01, rest=0, excited=0.7, tip=0.6)}

    with pytest.raises(rd.InputError, match="the waves repeat, but their tip cannot be followed"):
        rd.Theory(Misled, size=64).run()
    assert rd.Simulation(Misled, size=64, duration=40).run().omega == pytest.approx(1.8191, rel=2e-3)


def test_a_tracker_that_goes_wrong_is_caught_by_the_fixed_points():
    class Lagging(rd.plugins().find("tracker", "phase-defect")):
        name = "lagging"

        def follow(self, frame, last):
            seen = super().follow(frame, last)
            return rd.Sighting(seen.x, seen.y, last.angle + 0.43, memory=seen.memory)

    with pytest.raises(rd.InputError, match=r"gives ω = 1.72, but the waves pass fixed points at ω = 1.8[12]"):
        rd.Simulation("barkley", size=64, tracker=Lagging).run()


@pytest.mark.slow
def test_a_damaged_cached_spiral_is_made_again(tmp_path, monkeypatch):
    protocol_of(size=48)  # so that its kernel is already loaded
    monkeypatch.setenv("RDNOISE_CACHE", str(tmp_path))
    first = protocol_of(size=48).spiral
    (cached,) = tmp_path.glob("spirals/*")
    cached.write_bytes(cached.read_bytes()[:5000])
    assert np.array_equal(protocol_of(size=48).spiral.fields, first.fields)
