"""Diffusion in tissue, against what is known exactly, and the patterns of fibrosis."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, sparse

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from workbench import kinds_of_medium, stepped

SIZE = 40
MEDIA = kinds_of_medium(SIZE)


class Diffusion(rd.Model):
    grid = rd.Grid(size=SIZE, dx=0.3, dt=0.02)

    a: float = 1.0
    delta: float = 0.2

    def variables(self):
        return {name: rd.Variable(diffusion=d, rest=0, excited=1) for name, d in {"u": self.a, "v": self.delta}.items()}

    def reaction(self, u, v):
        return 0, 0


def diffused(start, steps, **options):
    return stepped(Diffusion, None, 0, start, steps, **{"backend": "numpy"} | options)[0]


def tissue_of(run=0, **options):
    problem = Problem.of(Options("barkley", backend="numpy", **options))
    return problem.system.tissue(problem.options.seed, run)


@pytest.mark.parametrize("kind", MEDIA)
def test_with_no_kinetics_the_sum_stays_and_nothing_grows_at_the_longest_step(kind):
    start = np.random.default_rng(0).random((2, SIZE, SIZE))
    before, after = (diffused(start, steps, dt=0.022, **MEDIA[kind]) for steps in (0, 300))
    np.testing.assert_allclose(after.sum(axis=(1, 2)), before.sum(axis=(1, 2)), rtol=1e-13)
    assert np.linalg.norm(after[0]) < 0.95 * np.linalg.norm(before[0])


@pytest.mark.parametrize("degrees", [0, 20, 45, 90, 123])
def test_a_drop_spreads_as_the_fibres_tensor_says(degrees):
    start = np.zeros((SIZE, SIZE))
    start[20, 20] = 1
    u = diffused(start, 15, fibres=degrees, anisotropy=4, shape="square")[0]
    places = 0.3 * (np.indices(u.shape)[::-1] - 20).reshape(2, -1)
    along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    tensor = np.eye(2) / 4 + 3 / 4 * np.outer(along, along)
    np.testing.assert_allclose((places * u.ravel()) @ places.T, 2 * tensor * 15 * 0.02, atol=1e-12)
    assert u.min() > -1e-15


@pytest.mark.parametrize("degrees", [45, 135, 10])
def test_nothing_crosses_a_slanted_scar_one_cell_thick(degrees):
    below = np.tri(SIZE, k=-1)
    u = diffused(below, 200, tissue=1 - np.eye(SIZE), fibres=degrees, anisotropy=9, shape="square", tip_at=(3, 0))[0]
    np.testing.assert_allclose(u, below, atol=1e-13)


def test_a_thin_strip_conducts_as_if_no_current_crossed_its_sides():
    """With no flux along y, the diffusion along x is Dxx − Dxy²/Dyy, which is 1/(cos² + anisotropy·sin²)."""
    strips = np.ones((SIZE, SIZE))
    strips[1::2, 1:] = 0
    start = np.zeros((SIZE, SIZE))
    start[20, 20] = 1
    u = diffused(start, 15, tissue=strips, fibres=30, anisotropy=5, shape="square", tip_at=(-5.85, 0))[0]
    assert u[20] @ (0.3 * (np.arange(SIZE) - 20)) ** 2 == pytest.approx(2 * 15 * 0.02 / (3 / 4 + 5 / 4))


def test_a_map_of_half_the_conductivity_acts_as_half_the_diffusion():
    start = np.random.default_rng(0).random((SIZE, SIZE))
    weak = np.full((SIZE, SIZE), 0.5)
    weak[: SIZE // 4] = 1
    far = np.s_[..., SIZE // 4 + 4 :, :]  # which three steps from the healthy part do not reach
    halved = diffused(start, 3, parameters={"a": 0.5, "delta": 0.1})
    np.testing.assert_allclose(diffused(start, 3, tissue=weak)[far], halved[far])


def test_aliev_panfilov_in_fibrosis_gives_the_fields_of_a_sparse_matrix(backend):
    options = {"size": SIZE, "fibrosis": 0.2, "shape": "square"}
    inside = Problem.of(Options("aliev-panfilov", **options)).system.tissue().inside.ravel()
    line = sparse.diags([1.0, 1.0], [-1, 1], (SIZE, SIZE))
    adjacent = sparse.kronsum(line, line).tocsr()[inside][:, inside]
    laplacian = (adjacent - sparse.diags(np.ravel(adjacent.sum(axis=1)))) / 0.5**2
    y, x = np.indices((SIZE, SIZE))
    start = np.array([y < 15, 2.0 * (x < 15)])
    u, v = start.reshape(2, -1)[:, inside]
    for _ in range(1000):
        du = laplacian @ u - 8 * u * (u - 0.15) * (u - 1) - u * v
        u, v = u + 0.02 * du, v + 0.02 * (0.002 + 0.2 * v / (u + 0.3)) * (-v - 8 * u * (u - 1.15))
    ours = stepped("aliev-panfilov", None, 0, start, 1000, backend=backend, **options)[0].reshape(2, -1)
    assert np.ptp(u) > 0.5
    np.testing.assert_allclose(ours[:, inside], [u, v], atol=1e-10)


@pytest.mark.parametrize("texture", ["diffuse", "patchy", "interstitial"])
def test_a_pattern_has_its_share_and_contains_a_lower_one(texture):
    few, many = (tissue_of(fibrosis=share, texture=texture, scar=(0, 0, 9)) for share in (0.1, 0.25))
    assert few.inside.sum() / few.before_fibrosis.sum() == pytest.approx(0.9, abs=5e-4)
    assert many.inside.sum() / many.before_fibrosis.sum() == pytest.approx(0.75, abs=5e-4)
    assert (many.inside <= few.inside).all()
    for other in (replace(few, run=1), replace(few, seed=1)):
        assert np.mean(other.inside[~few.inside & few.before_fibrosis]) > 0.75


def test_patches_grains_and_strands_have_their_lengths():
    def holes(**options):
        return ~tissue_of(shape="square", **options).inside

    # The clipped field's correlation at a share of one half is (2/π) arcsin ρ. Here ρ = exp(−½).
    patches = holes(fibrosis=0.499, texture="patchy", texture_length=0.9)
    assert np.corrcoef(patches[3:].ravel(), patches[:-3].ravel())[0, 1] == pytest.approx(0.415, abs=0.06)
    grains = holes(fibrosis=0.1, texture_length=1.2)
    assert np.array_equal(grains, grains[::4, ::4].repeat(4, axis=0).repeat(4, axis=1))
    for degrees, line in ((0, np.ones((1, 10))), (90, np.ones((10, 1))), (45, np.eye(7))):
        strands = holes(fibrosis=0.1, texture="interstitial", texture_length=3, fibres=degrees)
        # The last strand may be cut short, so that the share is exact.
        assert (ndimage.binary_opening(strands, line) != strands)[10:-10, 10:-10].sum() < len(line.ravel())
        assert ndimage.binary_opening(strands, np.rot90(line)).sum() == 0


def test_patterns_stay_those_that_stores_were_made_with():
    found = [
        np.flatnonzero(~tissue_of(3, size=32, shape="square", fibrosis=0.1, texture=texture).inside).sum()
        for texture in ("diffuse", "patchy", "interstitial")
    ]
    assert found == [50753, 42736, 51127]
