import csv
import functools
import math
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import rdnoise as rd
from rdnoise_models.barkley import Barkley
from workbench import ROOT, document, small_study


class InMilliseconds(Barkley):
    time_unit = "ms"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies")
    small_study(sigma=0.03).run(folder / "0.zarr")
    return [small_study(seed=seed).run(folder / f"{seed}.zarr") for seed in (0, 1)]


def has_only_truetype(path):
    content = Path(path).read_bytes()
    return b"/Type3" not in content and b"/FontFile2" in content


def test_a_figure_has_no_type_3_font_by_any_route_and_heeds_the_users_fonts(results):
    with matplotlib.rc_context({"font.family": "STIXGeneral", "font.size": 11}):
        ours = results[0].plot("speeds")
    ours.savefig("ours.pdf")
    assert (ours.axes[0].xaxis.label.get_fontname(), ours.axes[0].xaxis.label.get_size()) == ("STIXGeneral", 11)
    theirs = Figure()
    axes = theirs.add_subplot()
    for result in results:
        assert result.plot("speeds", ax=axes) is theirs
    theirs.savefig("theirs.pdf")
    assert has_only_truetype("ours.pdf")
    assert has_only_truetype("theirs.pdf")
    assert len({each.lines[0].get_color() for each in axes.containers}) == 2
    assert matplotlib.rcParams["pdf.fonttype"] == 3
    with pytest.raises(rd.InputError, match="3 panels"):
        results[0].plot("paths", ax=axes)


def test_a_rigid_spirals_path_is_drawn_as_a_circle(results):
    x, y = results[0].plot("paths").axes[0].lines[0].get_data()
    centre = np.linalg.lstsq(np.c_[2 * x, 2 * y, np.ones_like(x)], x**2 + y**2)[0]
    radii = np.hypot(x - centre[0], y - centre[1])
    assert radii.std() < 0.03 * radii.mean()


def test_several_stores_are_overlaid_with_all_their_levels(results):
    answer = document("report", *(each.store for each in results), "--everything")
    assert [[level["sigma"] for level in each["levels"]] for each in answer["studies"]] == [
        [0.02, 0.03, 0.04],
        [0.02, 0.04],
    ]
    rows = list(csv.DictReader(Path(answer["report"]).with_name("fits.csv").read_text("utf-8").splitlines()))
    assert [row["study"] for row in rows] == ["seed = 0", "seed = 1"]
    assert float(rows[1]["slope"]) == results[1].slope.value


def test_a_dataset_holds_each_runs_speed_and_saves_as_netcdf(results):
    results[0].to_xarray().to_netcdf("s.nc")
    saved = xarray.load_dataset("s.nc")
    late = saved.angle.sel(time=slice(5, None))
    np.testing.assert_allclose(saved.omega, late.polyfit("time", 1).polyfit_coefficients.sel(degree=1))
    np.testing.assert_allclose(saved.mean_omega, saved.omega.mean("run"))
    assert (saved.sigma.values.tolist(), saved.attrs["slope"]) == ([0.02, 0.04], results[0].slope.value)


def test_with_a_unit_of_time_there_are_hertz_and_the_slope_has_a_unit():
    result = small_study(model=InMilliseconds).run()
    assert result.to_dict()["frequency0_hz"] == pytest.approx(1000 * 1.819 / (2 * math.pi), rel=1e-3)
    assert "rad/ms per unit of σ²" in str(result)
    assert "frequency (Hz)" in str(result)


@pytest.mark.slow
def test_the_example_draws_three_studies_the_theory_and_a_histogram(monkeypatch):
    monkeypatch.setattr(rd, "Study", functools.partial(rd.Study, runs=4, levels=2))
    script = ROOT / "examples" / "compare_studies.py"
    assert len(script.read_text("utf-8").splitlines()) <= 15
    names = runpy.run_path(str(script))
    names["plt"].close()
    labels = [text.get_text() for text in names["left"].get_legend().get_texts()]
    assert sorted(labels) == [*(f"correlation time = {each}" for each in (0.1, 0.5, 2)), f"theory: {names['noise']}"]
    assert sum(bar.get_height() for bar in names["right"].patches) == 3 * 4
    assert has_only_truetype("comparison.pdf")


@pytest.mark.slow
def test_studies_with_no_speed_are_compared_by_what_became_of_their_spirals():
    shocks = [small_study(duration=12, stimulus=f"at=4,lasting={each}").run(f"{each}.zarr") for each in (1, 1.2)]
    comparison = rd.compare(shocks)
    assert str(comparison).count("100% (") == 6  # at both levels, and with no noise
    assert "nan" not in str(comparison)
    assert comparison.figures() == {}
