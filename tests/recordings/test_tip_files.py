from pathlib import Path

import numpy as np
import pytest
import scipy.io

import rdnoise as rd
from rdnoise_recordings.tables import rows
from workbench import document, refusal

TIME = np.arange(600) * 0.12
CIRCLE = 50 + 50j + np.exp(1.7j * TIME)


def write(*paths, time=TIME, header="", form="{:.5f} {:.5f} {:.5f}"):
    lines = [form.format(t, path[at].real, path[at].imag) for at, t in enumerate(time) for path in paths if path[at]]
    Path("tips.txt").write_text(header + "\n".join(lines) + "\n")
    return "tips.txt"


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("centre", "motion"),
    [
        (0, "rigid"),
        (3 * np.exp(-0.3j * TIME), "meander-outward"),
        (5 * np.exp(0.15j * TIME), "meander-inward"),
        ((0.3 + 0.1j) * TIME, "drift"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_drawn_path_gives_its_speed_direction_and_motion(centre, motion, mirrored):
    result = rd.track(write((CIRCLE + centre).conj() if mirrored else CIRCLE + centre))
    assert result.omega == pytest.approx(1.7, rel=5e-4)
    assert (result.direction, result.motion) == ("clockwise" if mirrored else "counter-clockwise", motion)


@pytest.mark.parametrize("frames_per_turn", [9.3, 17.7, 31, 150])
def test_a_drawn_flower_gives_both_its_radii(frames_per_turn):
    time = np.arange(0, 120, 2 * np.pi / frames_per_turn)
    circles = rd.track(write(50 + 2 * np.exp(1j * time) + 3 * np.exp(-0.2j * time), time=time)).circles
    assert list(circles.values()) == pytest.approx([1, 2, -0.2, 3], rel=1e-3)


def test_tips_in_whole_cells_are_enough_even_if_they_come_very_often():
    time = np.arange(8000) * 0.005
    result = rd.track(write(np.round(20.3 + 20.6j + 2 * np.exp(1.7j * time)), time=time))
    assert (result.omega, result.motion) == (pytest.approx(1.7, rel=1e-3), "rigid")


@pytest.mark.parametrize("frames_per_turn", [37, 202])
@pytest.mark.parametrize("radius", [0.7, 1.2, 2, 3])
def test_the_harmonics_of_whole_pixels_are_not_taken_for_the_spiral(radius, frames_per_turn):
    time = np.arange(12 * frames_per_turn) * 2 * np.pi / frames_per_turn
    result = rd.track(write(np.round(20.5 + 20.5j + radius * np.exp(1j * time + 0.1j)), time=time), dt=1)
    assert (result.omega, result.motion, result.notes) == (pytest.approx(1, rel=2e-3), "rigid", ())


@pytest.mark.parametrize(("radius", "ratio"), [(7, -0.25), (13, 0.1), (5, 0.2)])
def test_a_meander_so_wide_that_it_has_no_loops_gives_the_tips_own_circle(radius, ratio):
    file = write(CIRCLE + 1.1 * radius * np.exp(1.7j * ratio * TIME))
    assert (rd.track(file).omega, rd.track(file).direction) == (pytest.approx(1.7, rel=1e-3), "counter-clockwise")
    assert rd.track(file, period=4 / abs(ratio)).omega == pytest.approx(1.7 * abs(ratio), rel=0.1)


def test_gaps_of_most_of_a_turn_are_bridged():
    result = rd.track(write(np.where(np.arange(600) % 100 < 83, CIRCLE + 0.05 * TIME, 0)), dt=1)
    assert (result.omega, result.notes) == (pytest.approx(1.7, rel=2e-4), ())
    assert result.turns > 9


def test_skip_comes_before_the_choice_of_a_track():
    file = write(np.where(TIME < 45, CIRCLE, 0), np.where(TIME >= 45, np.exp(-2j * TIME), 0))
    assert [rd.track(file, skip=skip).omega for skip in (0, 46)] == pytest.approx([1.7, 2], rel=1e-4)


@pytest.mark.parametrize("cut", [1, 3, 8, 10, 13, 19, 23])
def test_ez_spirals_last_row_may_be_cut_anywhere(cut):
    twin = np.where(np.isin(np.arange(600), (6, 7, 300)), CIRCLE + 4e-5, 0)
    text = Path(write(CIRCLE, twin)).read_text()
    Path("tips.txt").write_text(text[: -1 - cut])
    result = rd.track("tips.txt")
    assert result.omega == pytest.approx(1.7, rel=1e-5)
    assert "line 603, is cut off" in result.notes[0]
    assert result.turns > 15


def test_beatbox_writes_all_tips_of_a_step_on_one_line():
    other = np.where(TIME < 40, 20 + 20j + np.exp(-1.2j * TIME), 0)
    tips = [[tip for tip in pair if tip] * (at != 200) for at, pair in enumerate(zip(other, CIRCLE, strict=True))]
    lines = [
        f"{4 * at:10} " + "".join(f" {2 * tip.real:f} {2 * tip.imag:f} 0.1 0.2 0.3 " for tip in row) + "\t\n"
        for at, row in enumerate(tips)
    ]
    Path("singz.txt").write_text("".join(lines))
    in_steps = rd.track("singz.txt")
    assert (in_steps.omega, in_steps.time_unit) == (pytest.approx(1.7 * 0.03, rel=1e-4), "step")
    assert "the unit of time is a step" in str(in_steps)
    near = document("track", "singz.txt", "--dt", 0.03, "--dx", 0.5, "--near", "21,19")
    assert (near["omega"], near["direction"]) == (pytest.approx(1.2, rel=1e-4), "clockwise")
    assert near["circles"]["radius"] == pytest.approx(1, rel=0.02)


def test_finitewaves_columns_are_found_by_name_and_dt_goes_with_its_steps():
    lines = [f"{at},{tip.real},{tip.imag},{TIME[at]},{12 * at}\n" for at, tip in enumerate(CIRCLE)]
    Path("cores.csv").write_text(",x,y,time,step\n" + "".join(lines))
    assert [rd.track("cores.csv", dt=dt).omega for dt in (None, 0.01)] == pytest.approx([1.7, 1.7], rel=1e-5)


def test_the_longest_of_several_tracks_is_measured_among_stray_tips():
    random = np.random.default_rng(0)
    stray = np.where(random.random(600) < 0.3, 50 + 50j + random.uniform(-9, 9, (600, 2)) @ [1, 1j], 0)
    result = rd.track(write(np.where(TIME > 30, 46 + 50j + np.exp(-1j * TIME), 0), stray, CIRCLE))
    assert result.omega == pytest.approx(1.7, rel=1e-4)
    assert any("There are 2 lasting tracks" in note for note in result.notes)


def test_the_transient_is_left_out_unless_skip_says_otherwise():
    file = write(np.exp(1j * (1.7 * TIME - 3 * np.exp(-TIME / 5))))
    assert rd.track(file).omega == pytest.approx(1.7, rel=3e-4)
    assert rd.track(file, skip=0).omega > 1.705
    assert 40 <= rd.track(file, skip=40).start < 43


def test_a_speed_that_keeps_changing_gets_a_warning():
    assert "not steady" in rd.track(write(np.exp(1j * (1.7 * TIME - 0.001 * TIME**2)))).notes[0]


@pytest.mark.slow
def test_two_errors_hold_the_truth_nineteen_times_in_twenty_over_random_walks_of_the_angle():
    random, trials = np.random.default_rng(2), 60
    walks = 1.7 * TIME[:, None] + np.cumsum(random.normal(0, 0.03, (600, trials)), axis=0)
    results = [rd.track(write(np.exp(1j * walk))) for walk in walks.T]
    scores = np.array([(each.omega - 1.7) / each.stderr for each in results])
    assert np.mean(np.abs(scores) > 1.96) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / trials)
    assert np.median(np.abs(scores)) > 0.674 / 2


def test_little_more_than_one_turn_gives_a_rough_speed_and_says_so():
    result = document("track", write(CIRCLE[:42], time=TIME[:42]))
    assert (result["omega"], result["stderr"], result["motion"]) == (pytest.approx(1.7, rel=0.01), None, None)
    assert "too short to trust" in result["notes"][0]


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        (np.exp(0.05j * TIME), "", "less than one whole turn"),
        (np.exp(15j * TIME), "", "too few frames a turn"),
        (1 + 1j + 0 * TIME, "", "no spiral"),
        (1 + (1 + 2j) * TIME, "", "no spiral"),
        (np.cumsum(np.random.default_rng(3).normal(size=(600, 2)) @ [1, 1j]), "", "no spiral"),
        (np.random.default_rng(4).normal(size=(600, 2)) @ [1, 1j], "", "no spiral"),
        (CIRCLE, "--skip 100", "Skip less"),
        (CIRCLE, "--dt 0", "above 0"),
        (CIRCLE, "--near 3", "--near 12.5,40"),
        (CIRCLE, "--mask m.png", "is for a movie"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_measured_gets_a_message_and_no_number(path, options, words):
    assert words in refusal("track", write(path), *options.split())


def test_the_track_is_saved_as_a_table_that_gives_the_same_speed():
    first = document("track", write(CIRCLE, header="t (ms) x (mm) y (mm)\n"), report=True)
    folder = Path(first["report"]).parent
    assert (first["time_unit"], first["length_unit"]) == ("ms", "mm")
    assert (folder / "track.png").read_bytes().startswith(b"\x89PNG")
    assert rd.track(folder / "track.csv").omega == pytest.approx(first["omega"], rel=1e-5)


def test_an_empty_quoted_cell_between_spaces_is_named():
    lines = Path(write(CIRCLE, form="{:.5f} {:.5f} {:.5f} 1")).read_text().splitlines()
    Path("tips.txt").write_text("\n".join([*lines[:9], '1.08 "" 50.1 1', *lines[10:]]))
    assert "line 10: it has another number of cells" in refusal("track", "tips.txt")


@pytest.mark.parametrize("filler", [0, -1, 9999])
@pytest.mark.parametrize("centre", [50 + 50j, 0])
def test_lost_tips_may_be_written_as_a_number(filler, centre):
    place = np.where(np.random.default_rng(1).random(600) < 0.15, filler * (1 + 1j), 4 * (CIRCLE - 50 - 50j) + centre)
    np.savetxt("tips.csv", np.c_[TIME, place.real, place.imag], "%.3f", ",")
    result = rd.track("tips.csv")
    assert (result.omega, result.motion) == (pytest.approx(1.7, rel=1e-3), "rigid")
    assert "taken to mean a lost tip" in result.notes[0]


def test_a_tip_in_whole_cells_may_really_pass_the_origin():
    place = np.round(3 + 3 * np.exp(1.7j * TIME))
    np.savetxt("tips.csv", np.c_[TIME, place.real, place.imag], "%.3f", ",")
    assert rd.track("tips.csv", dt=1).notes == ()


def test_a_second_run_is_refused_but_rows_in_another_order_are_not():
    first, second = (np.c_[TIME, path.real, path.imag] for path in (CIRCLE, 50 + 50j + np.exp(2.5j * TIME)))
    np.savetxt("tips.txt", np.r_[first, second])
    assert "time starts again on line 601" in refusal("track", "tips.txt")
    shuffled = np.random.default_rng(0).permutation(first)
    for table in (
        first[::-1],
        shuffled,
        np.r_[first[:400], first[300:]],
        np.r_[first, second[:300] + np.array([0, 9, 9])],
    ):
        np.savetxt("tips.txt", table)
        assert rd.track("tips.txt").omega == pytest.approx(1.7, rel=1e-4)


COLUMNS = {"t": TIME, "x": CIRCLE.real, "y": CIRCLE.imag}
ARRAYS = {
    "rows.npy": lambda name: np.save(name, np.column_stack([*COLUMNS.values()])),
    "columns.npy": lambda name: np.save(name, [*COLUMNS.values()]),
    "records.npy": lambda name: np.save(name, np.rec.fromarrays([CIRCLE.imag, TIME, CIRCLE.real], names="y,time,x")),
    "named.npz": lambda name: np.savez(name, tip_y=CIRCLE.imag, tip_x=CIRCLE.real, time=TIME, last=np.zeros((50, 50))),
    "named.mat": lambda name: scipy.io.savemat(name, COLUMNS),
    "struct.mat": lambda name: scipy.io.savemat(name, {"tip": COLUMNS, "dye": "di-4"}),
    "matrix.mat": lambda name: scipy.io.savemat(name, {"path": np.column_stack([*COLUMNS.values()]), "a": 0.8}),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_tips_may_be_arrays(name):
    ARRAYS[name](name)
    result = rd.track(name)
    assert (result.omega, result.direction) == (pytest.approx(1.7, rel=1e-4), "counter-clockwise")


def test_an_array_with_time_last_is_refused():
    np.save("tips.npy", np.c_[CIRCLE.real, CIRCLE.imag, TIME])
    assert "--columns" in refusal("track", "tips.npy")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("POSITION_T,POSITION_X,POSITION_Y\nT,X,Y\nT,X,Y\n(sec),(micron),(micron)\n", "s"),
        ("Time,X,Y\nms,mm,mm\nfrom the camera,of the tip,of the tip\n", "ms"),
        ("Time,X,Y\nclock,tip,tip\nms,mm,mm\n", "ms"),
        ("time (ms),position,\n,x,y\n", "ms"),
        (",tip,tip\n,x,y\ntime,,\n", ""),
        ("scorer,net,net\nbodyparts,tip,tip\ncoords,x,y\n", "frame"),
    ],
)
def test_a_header_may_take_several_rows(header, unit):
    result = rd.track(write(CIRCLE, header=header, form="{:.5f},{:.5f},{:.5f}"))
    assert (result.omega, result.time_unit) == (pytest.approx(1.7, rel=1e-4), unit)


@pytest.mark.parametrize(
    ("separator", "mark", "missing"), [(" ", ".", "nan"), (",", ".", ""), (";", ",", ""), ("\t", ".", "n/a")]
)
def test_a_long_file_reads_alike_in_bulk_and_row_by_row(separator, mark, missing, monkeypatch):
    time = np.arange(4000) * 0.12
    paths = [place + np.exp(1j * omega * time) for place, omega in ((50 + 50j, 1.7), (20, -1.2))]
    cells = [
        [f"{value:.4f}".replace(".", mark) for value in (t, path[at].real, path[at].imag)]
        for at, t in enumerate(time)
        for path in paths
    ]
    cells[3001][1:] = missing, missing
    Path("tips.txt").write_text("\n".join(separator.join(row) for row in [["t", "x", "y"], *cells]) + "\n")
    assert (rows.read_pages(Path("tips.txt"), in_bulk=True)[0].bulk is None) == (missing == "n/a")
    in_bulk = rd.track("tips.txt")
    assert in_bulk.omega == pytest.approx(1.7, rel=1e-5)
    assert "There is no tip on line 3003." in in_bulk.notes
    monkeypatch.setattr(rows, "_MIN_BULK_LINES", 10**9)
    monkeypatch.setattr("rdnoise_recordings.tips.paths._FRAMES_TO_SETTLE", 10**9)
    assert rd.track("tips.txt").to_dict() == in_bulk.to_dict()


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("timestamp,centroid_x,centroid_y", "{0},{1},{2}"),
        ("X,Y,XM,YM,Slice,Frame", "{1},{2},0,0,{0},1"),
        ("XM,YM,Slice,Frame", "{1},{2},1,{0}"),
    ],
)
def test_the_columns_of_image_analysis_programs_are_known(header, form):
    result = rd.track(write(CIRCLE, time=np.arange(600), header=header + "\n", form=form))
    assert result.omega == pytest.approx(1.7 * 0.12, rel=1e-3)


def test_a_lost_tip_may_be_written_as_minus_99():
    assert rd.track(write(np.where(np.arange(600) % 9, CIRCLE, -99 - 99j))).omega == pytest.approx(1.7, rel=1e-3)


def test_times_beside_a_matrix_of_tips_are_not_passed_over():
    np.savez("tips.npz", t=TIME, tips=np.c_[CIRCLE.real, CIRCLE.imag])
    assert rd.track("tips.npz").omega == pytest.approx(1.7, rel=1e-3)
    np.savez("tips.npz", t=TIME, tips=np.c_[np.arange(600), CIRCLE.real, CIRCLE.imag])
    assert "has times in t" in refusal("track", "tips.npz")


def test_a_break_in_the_rhythm_is_named_and_left_out():
    result = rd.track(write(50 + np.exp(1.7j * TIME + 1.2j * (TIME - 40).clip(0, 1))), skip=0)
    assert "t = 35.18 to 45.57 is left out" in result.notes[0]
    assert result.omega == pytest.approx(1.7, rel=1e-3)
    assert "breaks" not in str(rd.track(write(CIRCLE)))
