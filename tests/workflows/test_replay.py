from pathlib import Path

import numpy as np
import pytest
import zarr
from PIL import Image

import rdnoise as rd
from workbench import arrays_of, document, refusal, small_study


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"follow": True, "size": 100}, marks=pytest.mark.slow),
        pytest.param({"fibrosis": 0.1}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_replay_has_the_stored_track(options):
    small_study(runs=8, sigma=0.04, **options).run("s.zarr")
    replayed, stored = rd.replay("s.zarr", 0.04, 5), arrays_of("s.zarr").sel(sigma=0.04, run=5)
    np.testing.assert_array_equal([replayed.tracks.angle[0], replayed.tracks.tip_x[0]], [stored.angle, stored.tip_x])
    assert not any("parts from" in note for note in replayed.notes)


def test_it_gives_the_frozen_field_that_acted_and_says_if_the_store_has_another_track():
    small_study(sigma=0.0123456).run("s.zarr")
    zarr.open_array("s.zarr/angle")[0, 1, 20:] += 1
    replayed = rd.replay("s.zarr", 0.01235, 1, out="fields.zarr")
    process = rd.Process(weights=(1.0,), memory=np.inf)
    field = rd.Realisation(process, rd.Grid(size=64, dx=0.3, dt=0.002), rd.Draw(0.0123456, 1).key_of(0)).take(1)[0]
    np.testing.assert_array_equal(zarr.open_array("fields.zarr/noise_field")[:], field)
    assert "parts from the stored one, which was kept, at t = 5." in " ".join(replayed.notes)
    assert "They are: 0.0123456." in refusal("simulate", "s.zarr", "--sigma", 0.5)
    assert "different study" in refusal("simulate", "s.zarr", "-p", "a=0.7")
    assert "from 0 to 2" in refusal("simulate", "s.zarr", "--run", 3)


@pytest.mark.slow
def test_a_lost_run_shows_why_and_its_movie_has_a_clock_and_a_scale_bar():
    (level,) = small_study(sigma=0.3, runs=1).run("s.zarr").levels
    answer = document("simulate", "s.zarr", "--movie", "run.gif", report=True)
    assert (answer["fate"], answer["duration"]) == (*level.fates, level.lifetimes.lost[0])
    assert f"The spiral {answer['fate']} at" in answer["notes"][0]
    assert Path(answer["filmstrip"]).is_file()
    with Image.open("run.gif") as movie:
        first = np.array(movie.convert("L"))
        movie.seek(1)
        second = np.array(movie.convert("L"))
    assert (first[:25, :70] != second[:25, :70]).any()
    assert (first[-7, :100] == 0).sum() == round(400 * 2 / 19.2)  # a bar of length 2
