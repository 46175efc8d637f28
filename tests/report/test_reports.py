import csv
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray
import zarr
from PIL import Image

import rdnoise as rd
from rdnoise.report.rendering import details
from rdnoise.runs.protocol import Protocol
from workbench import ROOT, SMALL, arrays_of, contents, document, invoke, need, need_program, small_study

FIGURES = ("speeds", "angles", "spirals", "paths", "losses")
NASTY = "=cmd<script>alert(1)</script>$x^$[red]"


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A study of a model with a hostile name, as its command leaves it."""
    folder = tmp_path_factory.mktemp("reported")
    source = (ROOT / "examples" / "my_model.py").read_text("utf-8").replace("my-barkley", NASTY)
    (folder / "my $model.py").write_text(source, "utf-8")
    arguments = ["study", folder / "my $model.py", "--noise", "temporal:u*(1-u)", *SMALL, "--runs", 3, "-p", "b=0.04"]
    output = invoke(*arguments, "--sigma-max", 0.2, "--levels", 2, "--out", folder / "[b]s.zarr", report=True).stdout
    return folder / "[b]s.zarr", folder / "[b]s-report", output


on_one_worker = pytest.mark.xdist_group("reported")


@on_one_worker
def test_a_study_ends_with_its_page_figures_and_numbers(reported):
    store, folder, output = reported
    assert f"Report: {folder / 'index.html'}" in output
    for name in FIGURES:
        with Image.open(folder / f"{name}.png") as image:
            assert image.width >= 1000
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    arrays, omega0 = arrays_of(store), rd.load(store).omega0
    lag = (arrays.angle - omega0 * arrays.time).isel(sigma=-1, time=-1)
    last = rows_of(folder / "angles.csv")[-1]
    assert (float(last["mean_delta_theta"]), float(last["sd_delta_theta"])) == pytest.approx(
        (lag.values.mean(), lag.values.std(ddof=1))
    )


@on_one_worker
def test_a_hostile_name_stays_text(reported):
    store, folder, output = reported
    assert f"{NASTY} under" in output
    assert rows_of(folder / "fits.csv")[0]["model"] == f"'{NASTY}"
    for page in ((folder / "index.html").read_text("utf-8"), rd.load(store)._repr_html_()):
        assert "<script" not in page
        assert "=cmd&lt;script&gt;" in page
    figure = rd.Simulation(store.with_name("my $model.py"), size=64, duration=10).run().figures()["snapshot"]
    assert figure.axes[0].get_title().startswith(NASTY)
    assert figure._repr_png_().startswith(b"\x89PNG")  # as mathematics, $x^$ could not be drawn


@on_one_worker
def test_the_command_in_the_methods_repeats_the_study(reported):
    store, *_ = reported
    command, converge = (block.text for block in details(rd.load(store)) if getattr(block, "style", "") == "command")
    assert arrays_of(document(*shlex.split(command)[1:])["store"]).identical(arrays_of(store))
    assert converge.startswith("rdnoise converge ")
    assert "--no-follow" in converge


@on_one_worker
def test_another_estimator_needs_no_run_and_no_model(reported, monkeypatch):
    shutil.copytree(reported[0], "s.zarr")
    before = contents("s.zarr")
    monkeypatch.delattr(Protocol, "run")
    result = document("report", "s.zarr", "--estimator", "control-variates")
    assert (result["estimator"], Path(result["report"]).parent.name) == (
        "control-variates",
        "s-control-variates-report",
    )
    assert contents("s.zarr") == before


@on_one_worker
@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 360])
def test_a_browser_shows_the_whole_page_with_no_network(reported, width):
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        need("playwright is not installed")
    program = need_program("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    shutil.copy(reported[1] / "index.html", alone := Path("alone.html").resolve())
    with sync_playwright() as driver, driver.chromium.launch(executable_path=program, args=quiet) as browser:
        page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
        for event in ("request", "console", "dialog"):
            page.on(event, lambda happened: events.append(getattr(happened, "url", happened)))
        page.goto(alone.as_uri())
        assert [event for event in events if not str(event).startswith("data:")] == [alone.as_uri()]
        assert page.inner_text("h1").startswith(NASTY)
        assert page.eval_on_selector_all("img", "all => all.filter(image => image.naturalWidth).length") == len(FIGURES)
        right = page.eval_on_selector_all("main *", "all => all.map(each => each.getBoundingClientRect().right)")
        assert max(right) <= width


def test_a_figure_shows_the_results_own_numbers_and_clips_nothing():
    result = small_study("temporal:multiplicative", sigma=[0.1, 0.2]).run()
    figures = result.figures()
    assert tuple(figures) == FIGURES
    axes = figures["speeds"].axes[0]
    assert axes.containers[0][0].get_xydata() == pytest.approx(
        np.array([(lv.sigma**2, lv.omega) for lv in result.levels])
    )
    assert [text.get_text().partition(":")[0] for text in figures["speeds"].legends[0].texts][1:3] == ["law", "theory"]
    for figure in figures.values():
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox()
        assert min(drawn.min) > -0.01
        assert (drawn.max < figure.get_size_inches() + 0.01).all()


@pytest.mark.parametrize("finished", [0, 1])
@pytest.mark.slow
@pytest.mark.usefixtures("one_run_at_a_time")
def test_a_half_finished_store_is_reported(finished):
    def stop(task, done, total):
        if task == "Runs" and done == finished:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        small_study().run("s.zarr", workers=1, progress=stop)
    result = document("report", "s.zarr", "--out", "page")
    assert [level["runs"] for level in result["levels"]] == [finished, 0]
    assert "unfinished" in Path("page/index.html").read_text("utf-8")


@pytest.mark.slow
def test_a_report_replaces_only_a_report():
    result = rd.extrapolate({"sigma": [0.1, 0.2], "omega": [1.7, 1.6]})
    assert result.report("ours") == result.report("ours")
    Path("site").mkdir()
    Path("site/index.html").write_text("precious")
    zarr.create_group("s.zarr")
    rd.Simulation("barkley", size=64, duration=10).run().report("mixed")
    Path("mixed/fits.csv").write_text("precious")
    for folder in ("site", "site/index.html", "s.zarr/report", "mixed"):
        with pytest.raises(rd.InputError, match="another --out"):
            result.report(folder)
    assert [path.read_text() for path in Path("site").iterdir()] == ["precious"]


def test_simulate_saves_a_snapshot_a_gif_and_the_fields():
    result = document("simulate", "barkley", *SMALL, "--movie", "m.gif", "--out", "f.zarr", report=True)
    fields = xarray.open_zarr("f.zarr").fields
    assert fields.dims == ("time", "variable", "y", "x")
    with Image.open("m.gif") as movie, Image.open(result["snapshot"]) as snapshot:
        assert (movie.n_frames, snapshot.format) == (len(fields), "PNG")
    last = rd.Simulation("barkley", size=64, duration=10).run().fields
    assert np.array_equal(fields[-1].fillna(0), last * fields[-1].notnull().values)


def test_an_mp4_holds_every_frame():
    pytest.importorskip("av")
    count_frames_and_secs = pytest.importorskip("imageio_ffmpeg").count_frames_and_secs
    outcome = rd.Simulation("barkley", size=64, duration=10).run(movie="-my film.mp4")
    assert count_frames_and_secs(str(Path("-my film.mp4").resolve()))[0] == len(outcome.tracks.time)


@pytest.mark.slow
def test_precise_levels_get_an_omega0_that_can_be_subtracted_and_two_of_them_no_tested_law():
    study = (
        "study",
        "barkley",
        "--noise",
        "temporal:additive",
        "--fast",
        "--runs",
        16,
        "--sigma",
        0.005,
        "--sigma",
        0.04,
    )
    output, result = invoke(*study, "--out", "s.zarr").stdout, rd.load("s.zarr")
    shown = float(output.partition("With no noise: ω0 = ")[2].split()[0].rstrip(","))
    assert abs(shown - result.omega0) < result.levels[0].stderr / 10
    assert result.law.exponent.stderr > 0
    assert "this law is untested" in output
