"""Grids with extents, and `--height`."""

import numpy as np
import pytest

import rdnoise as rd
from rdnoise.runtime.progress import silent
from rdnoise.workflows.resolving import resolve
from workbench import SMALL, arrays_of, document, refusal, small_study, stepped


@pytest.mark.parametrize(("across", "shape"), [((), (1, 20)), ((30,), (30, 20)), ((30, 4), (4, 30, 20))])
def test_a_grid_has_one_to_three_dimensions_about_its_centre(across, shape):
    grid = rd.Grid(20, 0.5, 0.01, "square", across)
    assert (grid.extents, grid.inside.shape) == ((20, *across), shape)
    for coordinate, cells in zip(grid.coordinates, shape[::-1], strict=True):
        assert (coordinate.shape, coordinate.min(), coordinate.max()) == (shape, -(cells - 1) / 4, (cells - 1) / 4)
    links = sum(np.prod(shape) // cells * (cells - 1) for cells in shape)
    assert grid.neighbours_by_axis.sum() == 2 * links


@pytest.mark.parametrize("scheme", ["euler", "split"])
@pytest.mark.parametrize(("width", "height"), [(6.0, 9.9), (11.1, 5.1)])
def test_a_rectangle_steps_as_the_same_one_on_its_side_does(backend, scheme, width, height):
    options = {"dx": 0.3, "dt": 0.002, "scheme": scheme, "backend": backend}
    start = np.random.default_rng(0).random((2, round(height / 0.3), round(width / 0.3)))
    (upright,) = stepped("barkley", None, 0, start, 20, width=width, height=height, **options)
    (turned,) = stepped("barkley", None, 0, start.swapaxes(1, 2), 20, width=height, height=width, **options)
    assert np.abs(upright - start).max() > 0.1
    np.testing.assert_allclose(upright, turned.swapaxes(1, 2), atol=1e-12)


def test_a_study_in_a_rectangle_has_the_squares_speed_and_is_replayed_from_its_store():
    result = small_study(size=None, width=19.2, height=27, sigma=0.02, runs=2).run("s.zarr")
    arrays = arrays_of("s.zarr")
    assert (arrays.sizes["x"], arrays.sizes["y"], result.attributes["format_version"]) == (64, 90, 3)
    assert arrays.y[-1] == pytest.approx((27 - 0.3) / 2)
    assert result.omega0 == pytest.approx(1.8191, abs=2e-3)
    assert np.array_equal(rd.replay("s.zarr", sigma=0.02, run=1).tracks.angle[0], arrays.angle[0, 1])


@pytest.mark.slow
def test_a_scar_off_the_centre_of_a_rectangle_holds_the_spiral_where_it_lies():
    flags = ["--width", 19.2, "--height", 33, "--dx", 0.3, "--duration", 16, "--scar", "1,6,1.5", "--tip-at", "1,6"]
    answer = document("simulate", "barkley", *flags)
    assert answer["anchored"]
    assert answer["omega"] == pytest.approx(1.43, rel=0.03)  # as about the same scar in a disk


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--follow"], "edges of its own"), (["--shape", "disk"], "disk"), (["--height", "0.5"], "--height")],
)
def test_what_a_rectangle_cannot_do_is_refused(flags, words):
    assert words in refusal("simulate", "barkley", *SMALL, "--height", 30, *flags)


def test_a_square_stays_square_when_its_cells_are_refined():
    problem = resolve(rd.Simulation("barkley", width=25, height=25, scar=(5, 5, 2)), silent)
    assert problem.system.grid.dx < 0.3
    assert problem.system.grid.across is None
