"""Each zip file here holds a store that a release wrote. None is ever made again."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import rdnoise as rd
from rdnoise import storage
from workbench import ROOT, arrays_of, document, refusal

HERE = Path(__file__).parent


@pytest.fixture
def old():
    shutil.unpack_archive(HERE / "format-1.zip", "old.zarr")
    return "old.zarr"


def test_it_opens_whole_and_gives_what_its_arrays_hold(old):
    result, arrays = rd.load(old), arrays_of(old)
    assert result.omega0 == pytest.approx(1.8191, abs=1e-3)
    assert [(level.runs, level.lost) for level in result.levels] == [(4, 0), (4, 1)]
    for level in result.levels:
        runs = arrays.sel(sigma=level.sigma, time=slice(5, None))
        speeds = np.polyfit(runs.time, runs.angle[runs.status == 1].T, 1)[0]
        assert (level.omega, level.stderr) == pytest.approx((speeds.mean(), speeds.std(ddof=1) / len(speeds) ** 0.5))
    assert len(result.figures()) >= 5
    assert "rdnoise study barkley" in result._repr_html_()


def test_its_study_extends_it_and_a_new_store_gets_the_same_runs(old):
    before, options = arrays_of(old), rd.load(old).attributes["study"]
    assert rd.Study(**options | {"runs": 5}).run(old).levels[0].runs == 5
    assert arrays_of(old)[list(before)].isel(run=slice(4)).identical(before)
    rd.Study(**options).run("new.zarr")
    new = arrays_of("new.zarr")
    np.testing.assert_allclose(new.noise, before.noise, atol=1e-5)
    np.testing.assert_allclose(new.angle[0], before.angle[0], atol=0.01)


def test_the_description_of_the_format_names_every_array_and_attribute(old):
    page = storage.__doc__
    assert [name for name in (*arrays_of(old).data_vars, *rd.load(old).attributes) if f"`{name}`" not in page] == []


def test_a_store_of_format_2_opens_with_its_medium_and_extends():
    shutil.unpack_archive(HERE / "format-2.zip", "old.zarr")
    result, before = rd.load("old.zarr"), arrays_of("old.zarr")
    late = before.sel(sigma=0, time=slice(5, None))
    assert result.omega0 == pytest.approx(np.polyfit(late.time, late.angle.T, 1)[0].mean())
    assert np.array_equal(result.tissue(0) == 0, before.last_frame[0, 0] == 0)
    assert rd.Study(**result.attributes["study"] | {"runs": 3}).run("old.zarr").levels[1].runs == 3
    assert arrays_of("old.zarr")[list(before)].isel(run=slice(2)).identical(before)


FEATURES = json.loads((HERE / "features-0.2.0.json").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("feature", FEATURES)
def test_a_store_with_each_feature_of_0_2_opens_and_its_command_finds_and_extends_it(feature):
    """The file beside the stores has each one's command, and the name and the speeds that it had in that release."""
    shutil.unpack_archive(HERE / "features-0.2.0.zip", ".")
    shutil.copytree(ROOT / "examples", "examples")
    recorded = FEATURES[feature]
    before = arrays_of(recorded["store"])
    assert [level.omega for level in rd.load(recorded["store"]).levels] == pytest.approx(
        recorded["omegas"], nan_ok=True
    )
    if "channel noise" in feature:
        message = refusal(*shlex.split(recorded["command"]), "--runs", 3, "--out", recorded["store"])
        assert "before rdnoise corrected the mean of a gate" in message
        assert arrays_of(recorded["store"]).identical(before)
        return
    extended = document(*shlex.split(recorded["command"]), "--runs", 3)
    assert (extended["store"], extended["levels"][-1]["runs"]) == (recorded["store"], 3)
    assert arrays_of(recorded["store"])[list(before)].isel(run=slice(2)).identical(before)


def test_a_store_of_format_3_opens_with_its_rectangle_and_its_map_and_extends():
    shutil.unpack_archive(HERE / "format-3.zip", ".")  # it has the observable's file too
    result, before = rd.load("old.zarr"), arrays_of("old.zarr")
    shares = result.levels[0].observed_arrays["excited-map"].value
    assert shares.shape == (70, 60)
    np.testing.assert_allclose(shares, before["observed_excited-map"][0].mean("run"))
    study = rd.Study(**result.attributes["study"] | {"runs": 3})
    assert study.run("old.zarr").levels[0].runs == 3
    assert arrays_of("old.zarr")[list(before)].isel(run=slice(2)).identical(before)
