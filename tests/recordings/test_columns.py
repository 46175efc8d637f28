"""--columns, clock times, compressed tables, and spreads."""

import gzip
import lzma
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import rdnoise as rd
from workbench import document, refusal

SECONDS = np.arange(0, 800, 2)
TIPS = 50 + 40j + 4 * np.exp(2j * np.pi * SECONDS / 40)
MOMENTS = [datetime(2024, 3, 5, 23, 55) + timedelta(seconds=int(each)) for each in SECONDS]
SPEEDS = [(0.1, 2.469), (0.2, 2.383), (0.3, 2.228), (0.4, 2.021)]


def tips(header="time,x,y\n", times=SECONDS, row="{t},{x:.3f},{y:.3f}\n"):
    Path("t.csv").write_text(
        header + "".join(row.format(t=t, x=z.real, y=z.imag) for t, z in zip(times, TIPS, strict=True))
    )
    return "t.csv"


def speeds(header, row):
    Path("s.csv").write_text(header + "".join(row.format(s=s, w=w, T=2000 * np.pi / w) + "\n" for s, w in SPEEDS))
    return "s.csv"


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.%f+01:00",
        "%Y/%m/%d %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%H:%M:%S",
        "%I:%M:%S %p",
    ],
)
def test_clock_times_are_seconds_also_past_midnight(form):
    result = rd.track(tips(times=[each.strftime(form) for each in MOMENTS]))
    assert (result.period, result.time_unit) == (pytest.approx(40, rel=1e-4), "s")


def test_a_stopwatch_a_workbook_and_an_array_of_dates_give_seconds():
    book = openpyxl.Workbook()
    for row in [("Time", "x", "y"), *zip(MOMENTS, TIPS.real, TIPS.imag, strict=True)]:
        book.active.append(row)
    book.save("t.xlsx")
    np.savez("t.npz", t=np.array(MOMENTS, "M8[ms]"), x=TIPS.real, y=TIPS.imag)
    for name in (tips("", [f"{each:%M:%S}.0" for each in MOMENTS]), "t.xlsx", "t.npz"):
        result = rd.track(name)
        assert (result.period, result.time_unit) == (pytest.approx(40, rel=1e-4), "s")


def test_a_clock_beside_decimal_commas_and_one_that_is_coarser_than_the_frames():
    path = Path("t.csv")
    rows = [
        f"{frame};{moment:%d/%m/%Y %H:%M}:00;{z.real:.3f};{z.imag:.3f}"
        for frame, (moment, z) in enumerate(zip(MOMENTS, TIPS, strict=True))
    ]
    path.write_text("\n".join(["frame;time;x;y", *rows]).replace(".", ","))
    assert rd.track(path).period == pytest.approx(40, rel=0.01)


def test_a_time_that_could_be_hours_or_is_no_time_is_named():
    assert "hours or minutes" in refusal("track", tips(times=[f"{each // 60}:{each % 60:02}" for each in SECONDS]))
    assert "line 9: '25:61:00'" in refusal("track", tips(times=[*MOMENTS[:7], "25:61:00", *MOMENTS[8:]]))


@pytest.mark.parametrize(("suffix", "library"), [("gz", gzip), ("XZ", lzma)])
def test_a_compressed_table_is_unpacked(suffix, library):
    packed = library.compress(Path(tips()).read_bytes())
    Path(f"t.csv.{suffix}").write_bytes(packed)
    assert rd.track(f"t.csv.{suffix}").period == pytest.approx(40, rel=1e-4)
    Path(f"t.csv.{suffix}").write_bytes(packed[:-30])
    assert "saved whole" in refusal("track", f"t.csv.{suffix}")


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Dish 3\nhoch,Zeit (s),quer,x\n", "time=zeit, x=quer, y=hoch"),
        ("hoch,Zeit (s),quer,x\n", "time=2,x=3,y=1"),
        ("y,t (s),x,x\n", "x=3"),
        ("", "time=2,x=3,y=1"),
    ],
)
def test_columns_picks_a_tip_files_by_name_or_number(header, columns):
    name = tips(header, row="{y:.3f},{t},{x:.3f},7\n")
    result = document("track", name, "--columns", columns)
    assert (result["period"], result["direction"]) == (pytest.approx(40, rel=1e-4), "counter-clockwise")
    assert result["time_unit"] == ("s" if header else "")
    if header:
        assert "--columns" in refusal("track", name)


def test_columns_picks_among_arrays_too():
    np.save("t.npy", np.c_[TIPS.real, TIPS.imag, SECONDS])
    np.savez("t.npz", a=SECONDS, b=TIPS.real, c=TIPS.imag)
    for name, columns in (("t.npy", {"time": 3, "x": 1, "y": 2}), ("t.npz", "time=a,x=b,y=c")):
        assert rd.track(name, columns=columns).period == pytest.approx(40, rel=1e-4)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("time=when", "no one column 'when'"),
        ("x=9", "no one column '9'"),
        ("z=1", "any of time, x, y"),
        ("x=2,y=2", "two roles"),
    ],
)
def test_a_mistake_in_columns_is_named(columns, words):
    assert words in refusal("track", tips(), "--columns", columns)


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("sigma,omega,SD,n\n", "{s},{w},0.02,25", None),
        ("sigma;N;omega;omega std\n", "{s};25;{w};0.02", None),
        ("sigma,omega,± SD,n\n", "{s},{w},0.02,25", None),
        ("sigma,omega,s.d.,n\n", "{s},{w},0.02,25", None),
        ("sigma,omega,error (SD),n\n", "{s},{w},0.02,25", None),
        ("sigma,omega,Std. Error,n\n", "{s},{w},0.004,25", None),
        ("sigma,omega (mean ± SD),n\n", "{s},{w} ± 0.02,25", None),
        ("sigma,omega,SD,SEM\n", "{s},{w},0.02,0.004", None),
        ("sigma,omega,omega_sd,SEM\n", "{s},{w},0.02,0.004", None),
        ("sigma,omega,SD\n", "{s},{w},0.004", "stderr=SD"),
        ("dose,omega,rate,wobble,dishes\n", "{s},1,{w},0.02,25", "sigma=dose,omega=rate,sd=wobble,n=dishes"),
        ("", "0.004 {w} {s}", "sigma=3,omega=2,stderr=1"),
    ],
)
def test_a_spread_is_divided_by_the_root_of_its_count_and_columns_picks_speeds(header, row, columns):
    clean = rd.extrapolate(speeds("sigma,omega,SEM\n", "{s},{w},0.004"))
    result = document("extrapolate", speeds(header, row), *(["--columns", columns] if columns else []))
    assert result["omega0"] == pytest.approx(vars(clean.omega0))


def test_a_chosen_period_keeps_its_unit_and_a_spread_with_no_count_is_refused():
    result = rd.extrapolate(speeds("dose,omega,Dauer (ms)\n", "{s},9,{T:.4f}"), columns={"sigma": 1, "period": "dauer"})
    assert result.omega0.value == pytest.approx(0.0025, rel=0.01)
    assert "--columns stderr=3" in refusal("extrapolate", speeds("sigma,omega,SD\n", "{s},{w},0.02"))
