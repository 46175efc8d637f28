from dataclasses import replace

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.equations.following import shifted
from rdnoise.interfaces.spiral import spiral_facts
from workbench import protocol_of


@pytest.mark.parametrize(
    ("noise", "sigma", "options"),
    [
        ("temporal:multiplicative", 0.2, {}),
        ("spatial:additive", 0.02, {"preset": "meander-wide"}),
        ("spatiotemporal:additive", 0.2, {"preset": "meander-wide"}),
    ],
)
@pytest.mark.slow
def test_the_small_disk_gives_the_path_of_the_full_one_under_the_same_noise(noise, sigma, options):
    options = options | {"duration": 20, "tracker": "isoline"}
    full, small = (protocol_of(noise=noise, follow=follow, **options) for follow in (False, True))
    assert small.system.grid.size < 0.6 * full.system.grid.size
    (theirs,), (ours,) = (protocol.run([rd.Draw(sigma, 1)]) for protocol in (full, small))
    path, followed = (run.tracks.tip_x + 1j * run.tracks.tip_y for run in (theirs, ours))
    assert np.abs(path).max() > small.system.grid.size / 12 * 0.3, "the disk never had to move"
    assert np.abs(followed - path).max() < 0.3
    assert np.abs(ours.tracks.angle - theirs.tracks.angle).max() < 0.15


@pytest.mark.slow
def test_resonant_drift_goes_on_in_a_straight_line_far_beyond_the_medium():
    simulation = rd.Simulation("barkley", preset="resonant-drift", follow=True, duration=300)
    followed, bounded = simulation.run(), replace(simulation, follow=False).run()
    assert (followed.fate, bounded.fate) == ("kept", "met the edge")
    assert followed.omega == pytest.approx(bounded.omega, rel=0.003)
    distance = np.hypot(followed.tracks.tip_x[0], followed.tracks.tip_y[0])
    assert distance[-1] > 70


def test_a_tip_far_from_the_centre_starts_in_the_middle_of_its_disk_and_in_the_same_noise():
    full = protocol_of(noise="spatial:additive", duration=10, tracker="isoline")
    spiral, (x, y) = full.spiral, full.spiral.tip
    aside = replace(spiral, fields=shifted(spiral.fields, full.system.grid, -45, 20), tip=(x + 45, y - 20))
    grid, cut = aside.cut(full.system.grid, 2.2, aside.tip)
    small = replace(full, system=replace(full.system, grid=grid), spiral=cut, follow=True)
    (theirs,), (ours,) = (protocol.run([rd.Draw(0.05)]) for protocol in (replace(full, spiral=aside), small))
    np.testing.assert_allclose(
        [ours.tracks.tip_x, ours.tracks.tip_y], [theirs.tracks.tip_x, theirs.tracks.tip_y], atol=0.05
    )
    assert spiral_facts(cut.cut(full.system.grid, 2.2, cut.tip)[1]) == spiral_facts(cut)


@pytest.mark.slow
def test_a_tracker_gets_back_its_own_sighting_with_whole_cells_even_where_the_disk_moves():
    class Marked(rd.Sighting):
        pass

    handed = []

    class InCells(rd.plugins().find("tracker", "phase-defect")):
        def follow(self, frame, last):
            handed.append((type(last), type(last.x), type(last.y)))
            seen = super().follow(frame, last)
            return Marked(int(seen.x), int(seen.y), seen.angle, seen.found, seen.clear, seen.memory)

    protocol = replace(protocol_of(follow=True, preset="meander-wide", duration=20), tracker=InCells)
    (run,) = protocol.run([rd.Draw(0)])
    assert np.ptp(run.tracks.tip_x) > protocol.system.grid.size / 6 * 0.3, "the disk never had to move"
    assert set(handed[1:]) == {(Marked, int, int)}
