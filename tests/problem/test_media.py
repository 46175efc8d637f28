"""The options and files that describe tissue."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageDraw
from scipy.io import savemat
from scipy.ndimage import label

import rdnoise as rd
from rdnoise.problem.options import Options
from rdnoise.problem.problem import Problem
from workbench import refusal, stepped

PICTURE = np.full((80, 80), 255, np.uint8)
PICTURE[10:20, 50:70] = 0  # at the top right
PICTURE[60:70, 10:30] = 51

EXPECTED = np.ones((40, 40))
EXPECTED[30:35, 25:35] = 0
EXPECTED[5:10, 5:15] = 0.2


def problem_of(**options):
    return Problem.of(Options("barkley", **{"size": 40, "shape": "square", "backend": "numpy"} | options))


def turned(path):
    exif = Image.Exif()
    exif[0x0112] = 6  # a camera's mark for "turn me"
    Image.fromarray(np.rot90(PICTURE)).save(path, exif=exif)


SAVERS = {
    "grey.png": lambda path: Image.fromarray(PICTURE).save(path),
    "RGB.PNG": lambda path: Image.fromarray(PICTURE).convert("RGB").save(path),
    "palette.gif": lambda path: Image.fromarray(PICTURE).convert("P").save(path),
    "clear.png": lambda path: Image.fromarray(
        np.uint8([PICTURE | 255 * (PICTURE == 0), 255 * (PICTURE > 0)]).transpose(1, 2, 0)
    ).save(path),
    "deep.png": lambda path: Image.fromarray(PICTURE * np.uint16(16)).save(path),
    "float.tif": lambda path: Image.fromarray(PICTURE / np.float32(7)).save(path),
    "double.tif": lambda path: tifffile.imwrite(path, PICTURE / 7),
    "big-endian.tif": lambda path: tifffile.imwrite(path, PICTURE * np.int16(9), byteorder=">", compression="lzw"),
    "black on white.tif": lambda path: tifffile.imwrite(path, ~PICTURE, photometric="miniswhite"),
    "palette.tif": lambda path: Image.fromarray(PICTURE).quantize(4).save(path),
    "large.bmp": lambda path: Image.fromarray(PICTURE.repeat(3, axis=0).repeat(3, axis=1)).save(path),
    "turned.png": turned,
    "array.npy": lambda path: np.save(path, np.where(EXPECTED > 0, EXPECTED, np.nan)),
    "array.npz": lambda path: np.savez(path, any=3 * EXPECTED),
    "array.mat": lambda path: savemat(path, {"dx": 0.3, "mask": EXPECTED}),
}


@pytest.mark.parametrize("name", SAVERS)
def test_a_map_reads_the_same_however_it_was_saved_with_an_images_top_at_high_y(name):
    SAVERS[name](name)
    problem = problem_of(tissue=name)
    np.testing.assert_allclose(problem.system.tissue().conductivity, EXPECTED, atol=1e-6)
    assert problem.notes == ()


def conductivity(values, **options):
    return problem_of(tissue=values, **options).system.tissue().conductivity


def test_a_map_that_is_not_square_keeps_its_proportions():
    y, x = np.mgrid[-50:50, -100:100] + 0.5
    wide = 1.0 * (np.hypot(x - 40, y) > 20)
    assert np.array_equal(conductivity(wide), conductivity(np.pad(wide, ((50, 50), (0, 0)))))
    assert np.array_equal(conductivity(wide.T), conductivity(wide).T)
    gradient = problem_of(parameters={"a": np.linspace(0.7, 0.8, 40)[None]}).system.medium.parameters["a"]
    np.testing.assert_allclose(gradient, np.tile(np.linspace(0.7, 0.8, 40), (40, 1)))


@pytest.mark.parametrize("bright", [np.s_[:15, :9], np.s_[50:53, 30:33]], ids=["outside the disk", "a few within"])
@pytest.mark.parametrize("value", [135, 255])
def test_healthy_does_not_hang_on_a_few_pixels(bright, value):
    grey = np.full((120, 120), 128)
    grey[bright] = value
    assert np.isin(conductivity(grey, shape="disk"), (0, 1)).all()


def test_a_smooth_map_is_healthy_at_its_peak():
    slope = np.tile(np.linspace(1, 2, 40), (40, 1))
    np.testing.assert_allclose(conductivity(slope), slope / 2)


@pytest.mark.parametrize("degrees", [0, 20, 45, 90, 123])
@pytest.mark.parametrize("pixels", [53, 200, 333])
def test_a_line_thinner_than_a_cell_blocks_and_specks_do_not(pixels, degrees):
    line = Image.new("L", (pixels, pixels), 255)
    ends = pixels * (0.43 + 0.38j + np.array([-1, 1]) * np.exp(1j * np.radians(degrees)))
    ImageDraw.Draw(line).line([(round(each.real), round(each.imag)) for each in ends], 0)
    cells = conductivity(np.asarray(line)) > 0
    assert np.count_nonzero(np.bincount(label(cells)[0][cells]) > 20) == 2
    assert np.count_nonzero(~cells) < 80
    if pixels > 100:
        assert conductivity(np.random.default_rng(degrees).random((pixels, pixels)) > 0.01).all()


def test_a_thin_line_in_a_jpeg_blocks_and_a_wide_weak_patch_keeps_its_cells():
    picture = np.full((400, 400), 255, np.uint8)
    picture[203:205] = 0
    Image.fromarray(picture).save("line.jpg")
    assert label(conductivity("line.jpg"))[1] == 2
    picture[173:266] = 10
    assert conductivity(picture).all()


def test_fibres_that_could_be_radians_need_their_unit():
    degrees = np.tile(np.linspace(-60, 60, 40), (40, 1))
    with pytest.raises(rd.InputError, match="--fibres-unit radians"):
        problem_of(fibres=np.radians(degrees), anisotropy=2)
    for given, unit, expected in [
        (np.radians(degrees), "radians", degrees),
        (degrees / 20, "degrees", degrees / 20),
        (np.pi / 6, "radians", 30),
    ]:
        fibres = problem_of(fibres=given, fibres_unit=unit, anisotropy=2).system.medium.fibres
        np.testing.assert_allclose(fibres, expected, atol=1e-8)


def test_a_medium_is_known_by_its_content():
    np.save("a.npy", EXPECTED)
    keys = [problem_of(tissue=each).identity.runs for each in ("a.npy", Path("a.npy"), EXPECTED, EXPECTED.T)]
    assert keys[0] == keys[1] == keys[2] != keys[3]
    assert problem_of(fibres=30, anisotropy=2).identity.runs != problem_of(fibres=60, anisotropy=2).identity.runs


def test_fibres_are_averaged_as_directions_with_no_head():
    angles = np.tile([[179.0, 3.0], [1.0, -179.0]], (40, 40))
    np.testing.assert_allclose(problem_of(fibres=angles, anisotropy=2).system.medium.fibres, 1)


def test_a_map_that_may_be_inverted_gets_a_note():
    assert any("invert" in note for note in problem_of(tissue=np.pad(np.ones((20, 20)), 10)).notes)


def test_formulas_use_each_other_and_the_start_has_their_values_at_the_tip():
    problem = problem_of(parameters={"b": "a/16", "a": "a*(1+x/100)", "eps": "1/40"}, tip_at="2, 0")
    maps = problem.system.medium.parameters
    np.testing.assert_allclose(maps["b"][7], 0.05 * (1 + problem.system.grid.axis / 100))
    assert vars(problem.model) == pytest.approx({"a": 0.816, "b": 0.051, "eps": 0.025, "delta": 0.01})
    assert sorted(maps) == ["a", "b"]


def test_a_models_own_names_win():
    class Named(rd.Model):
        grid = rd.Grid(size=20, dx=0.3, dt=0.002)
        x: float = 2.0
        k: float = 1.0

        def variables(self):
            return dict.fromkeys("uy", rd.Variable(diffusion=1, rest=0, excited=1))

        def reaction(self, u, y):
            return -self.k * u, -self.x * y

    problem = Problem.of(Options(Named, "temporal:x*y", parameters={"k": "3*x"}))
    assert (problem.model.k, problem.system.maps) == (6, {})
    with pytest.raises(rd.InputError, match="y is a variable of this model"):
        Problem.of(Options(Named, parameters={"k": "y"}))


@pytest.mark.parametrize("scheme", ["euler", "split"])
def test_a_coupling_in_x_acts_only_where_it_is_not_zero(scheme):
    noisy, quiet = (
        stepped("barkley", "temporal:maximum(x,0)*u", sigma, 0.5, 1, size=41, scheme=scheme, backend="numpy")[0, 0, 20]
        for sigma in (0.1, 0)
    )
    np.testing.assert_allclose(noisy[:21], quiet[:21], atol=1e-15)
    assert np.abs(noisy - quiet)[21:].min() > 1e-6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--scar 40,0,2", "covers no cell"),
        ("--scar 0,0,0.01", "covers no cell"),
        ("--scar 0,0,50", "leave 0 cells"),
        ("--scar 0,0", "Write X,Y,R"),
        ("--scar 0,0,-1", "above 0"),
        ("--scar -20,0,25", "outside the tissue"),
        ("--tip-at 29,29", "outside the tissue"),
        ("--tissue colour.png", "in colour"),
        ("--tissue black.png", "no tissue"),
        ("--tissue inverted.png", "invert"),
        ("--tissue nowhere.png", "no file"),
        ("--tissue text.csv", "A map is a grey image"),
        ("--tissue cube.npy", "shape (2, 2, 2)"),
        ("--tissue objects.npy", "not real numbers"),
        ("--tissue negative.npy", "negative"),
        ("--tissue huge.png", "4096 a side"),
        ("--fibres 30", "Add --anisotropy"),
        ("--anisotropy 0.5", "1 to 100"),
        ("--fibrosis 0.45", "no wave can cross"),
        ("--fibrosis 10", "10% or 0.1"),
        ("--texture patchy", "Add --fibrosis"),
        ("--fibrosis 0.1 --texture-length 0.01", "from a cell"),
        ("--fibrosis 0.1 --follow", "fixed in space"),
        ("--noise temporal:x --sigma 0.1 --follow", "fixed in space"),
        ("--noise temporal:log(x) --sigma 0.1", "undefined somewhere"),
        ("--tip-at 1,1 --follow", "no meaning"),
        ("-p eps=0.02-0.00066*x", "unstable for the kinetics there"),
        ("-p delta=0.01+x*x --dt 0.002", "is unstable for dx"),
        ("-p delta=0.01+x", "0 or more everywhere"),
        ("-p a=sqrt(x)", "no finite value at x = "),
        ("-p a=0,7", "one number, formula or file"),
        ("-p a=b+x -p b=a", "use each other"),
        ("-p c=x", "no parameter called 'c'"),
        ("-p a=u", "no variable or parameter called 'u'"),
    ],
)
def test_bad_tissue_is_refused(arguments, words):
    Image.new("RGB", (9, 9), "red").save("colour.png")
    Image.new("L", (9, 9)).save("black.png")
    Image.new("1", (5000, 2)).save("huge.png")
    Image.fromarray(PICTURE == 0).save("inverted.png")
    Path("text.csv").write_text("1,1\n1,0\n")
    for name, values in {"cube": np.ones((2, 2, 2)), "objects": np.array([[None]]), "negative": -EXPECTED}.items():
        np.save(name, values)
    assert words in refusal("simulate", "barkley", *arguments.split())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("theory barkley --scar 0,0,1", "does not support tissue"),
        ("theory barkley --noise temporal:x", "does not support varying-coupling"),
        ("converge barkley -p a=0.8+x/1000", "needs an even medium"),
        ("study barkley --scar 0,0,1", "needs runs that differ"),
        ("study barkley --fibrosis 0.1 --sigma 0.1", "there is none"),
        ("study barkley --fibrosis 0.1 --precision 2%", "no noise"),
        ("study barkley --fibrosis 0.1 --vary fibrosis=0:0.2:3", "both set"),
    ],
)
def test_what_does_not_apply_is_refused(arguments, words):
    assert words in refusal(*arguments.split())


def test_fast_keeps_the_medium_and_its_grid():
    problem = Problem.of(Options("barkley", "spatiotemporal:additive", fibrosis=0.1, fast=True))
    assert (problem.options.follow, problem.system.scheme, problem.options.distribution) == (
        False,
        "euler",
        "eight-point",
    )
