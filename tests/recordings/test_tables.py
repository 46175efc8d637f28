import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rdnoise as rd
from rdnoise_recordings.tables import rows
from rdnoise_recordings.tables.speeds import speeds_from_table

PLAIN = "sigma,omega,stderr\n0.1,1.75,0.01\n0.2,1.5,0.02\n0.3,1.125,0.03\n"
VALUES = [[0.1, 0.2, 0.3], [1.75, 1.5, 1.125], [0.01, 0.02, 0.03]]


def read(content, name="t.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return speeds_from_table(Path(name), {})


def numbers(speeds):
    return pytest.approx(np.array([speeds.sigma, speeds.omega, speeds.stderr]), rel=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ","),
        PLAIN.replace(",", "   ").replace(".", ","),
        PLAIN.replace(",", ", ").replace("\n", ",\r"),
        "# " + PLAIN.replace(",", " "),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Run 3, 2024\n\n# sigma in mV\n" + PLAIN.replace("\n0.2", "\n\n,,\n# redone\n0.2") + "Measured on Monday\n",
        PLAIN + "Mean,1.4,0.02\n",
        "dish,sigma,omega,se\n#1,0.1,1.75,0.01\n#2,0.2,1.5,0.02\nMean,0.15,1.6,1\nn,2,2,2\nc,0.3,1.125,0.03\nSD,1,1,1\nend\n",
        "sigma\tomega\n0.1\t1.75 ± 0.01 rad/s\n0.2\t1.5+/-0.02 rad/s\n0.3\t1.125±0.03 rad/s\n",
        "noise (mV²),omega,stderr,T (°C)\n0.01,1.75,0.01,20\n0.04,1.5,0.02,20\n0.09,1.125,0.03,20\n",
        PLAIN.replace("\n0.2", "\nsigma,omega,stderr\n0.2"),
        PLAIN.replace("stderr\n", "stderr\n-,rad/s,rad/s\n"),
        PLAIN.replace("sigma,omega,stderr", " Noise (σ) ,Ω [rad/s],± "),
        PLAIN.replace("sigma,omega,stderr", "SIGMA,Mean omega,omega_err"),
        PLAIN.replace("sigma,omega,stderr", "σ,ω / rad/s,σ_ω").encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("utf-8-sig"),
        ("étude\r\n" + PLAIN).encode("cp1252"),
        '"note","stderr","omega","sigma"\n"a, b","0,01","1,75","0,1"\n"c\nd","0,02","1,5","0,2"\n5",0.03,1.1250,0.3\n',
        "| sigma | omega | stderr |\n|---|---|---|\n"
        + PLAIN.partition("\n")[2].replace(",", "|").replace("\n0", "\n|0").replace("0.1|", "|0.1|"),
        "sigma^2,omega,stderr\n0.01,-1.75,0.01\n0.04,−1.5,0.02\n9D-2,-1.125,0.03\n",
    ],
    ids=range(25),
)
def test_a_table_is_read_as_people_save_it(content):
    assert numbers(read(content)) == VALUES


@pytest.mark.parametrize(
    ("header", "cells", "omega", "relative", "unit"),
    [
        ("period (ms),error", "200,2", math.pi / 100, 0.01, "ms"),
        ("period_s,period_err_ms", "2,20", math.pi, 0.01, "s"),
        ("Cycle length in ms,SEM (%)", "200,3", math.pi / 100, 0.03, "ms"),
        ("period,error", "200 ms,3%", math.pi / 100, 0.03, "ms"),
        ("f (mHz),% error", "50,2", math.pi / 10, 0.02, "s"),
        ("f [Hz],se", "5,0.1", 10 * math.pi, 0.02, "s"),
        ("frequency (rad/s),se", "5,0.1", 5, 0.02, "s"),
        ("speed (rpm),se", "5,0.1", 10 * math.pi, 0.02, "min"),
        ("omega (deg s⁻¹),se", "180,9", math.pi, 0.05, "s"),
        ("omega (1/ms),se", "5,0.1", 5, 0.02, "ms"),
        ("omega,period,period error", "9,2,0.1", math.pi, 0.05, ""),
    ],
)
def test_a_period_or_frequency_becomes_an_angular_speed(header, cells, omega, relative, unit):
    speeds = read(f"sigma,{header}\n0.1,{cells}\n")
    assert (speeds.omega[0], speeds.stderr[0]) == pytest.approx((omega, omega * relative))
    assert speeds.time_unit == unit


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no rows of numbers"),
        ("sigma,omega\n", "a header and no rows"),
        ("0.1,1.7\n0.2,1.6\n", "names no columns"),
        ("# sigma vs omega\n0.1 1.7 0.01\n0.2 1.6 0.01\n", "names no columns"),
        ("dose,rate\n0.1,1.7\n", "cannot tell what the columns 'dose', 'rate' hold"),
        ("sigma,omega\n0.1,\n0.2,\n", "the column 'omega' holds no numbers"),
        ("sigma,stderr\n0.1,1.7\n", "no column of speeds"),
        ("sigma,omega\n0,1,1,7\n", "line 2: there are 4 cells under 2 names"),
        ("sigma omega stderr\n0.1 0.01\n", "line 2: there are 2 cells under 3 names"),
        ("sigma\tperiod\n0.1\t1,234\n", "'1,234' could be 1234"),
        ("sigma;period\n0,1;1.234\n", "'1.234' could be 1234"),
        ("sigma,omega\n0.1,about 2\n", "line 2: 'about 2' is not a number"),
        ("omega,sigma\n#DIV/0!,0.1\n", "'#DIV/0!' is not a number"),
        ("sigma,omega\n0.1,inf\n", "'inf' is not a number"),
        ("sigma,omega\n0.1,1_0\n", "is not a number"),
        ("sigma,omega\n0.1,1e999\n", "out of range"),
        ("sigma,omega\n-0.1,2\n", "σ is negative"),
        ("sigma,period\n0.1,0\n", "the period is not above 0"),
        ("sigma,omega,se\n0.1,2,0.1\n0.2,2,\n", "line 3: the error is missing"),
        ("sigma,omega,Omega\n0.1,2,3\n", "several columns of omega"),
        ("sigma,omega,period,error\n0.1,2,3,0.1\n", "could be the error of omega or period"),
        ("noise (dB),omega\n3,2\n", "decibels"),
        ("sigma,period\n0.1,900 ms\n0.2,1 s\n", "'900 ms' is not a number"),
        ("sigma,omega (Hz)\n0.1,2\n", "radians or turns"),
        ("sigma,speed (cm/s)\n0.1,2\n", "no known unit"),
        ("sigma,omega\n0.1,2\nsigma,period\n0.2,3\n", "line 3: a second table"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as"),
        (bytes(range(256)), "not a table of text"),
        (b"PK\x03\x04 torn", "as a workbook"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(content, words):
    with pytest.raises(rd.InputError) as error:
        read(content)
    assert words in str(error.value)


@pytest.mark.parametrize("padding", ["\x1a", "\0" * 512], ids=["^Z", "NUL"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_padding_at_the_end_of_a_file_is_passed_over(encoding, padding):
    assert numbers(read((PLAIN.replace("stderr", "±") + padding).encode(encoding))) == VALUES


def test_a_row_with_a_missing_number_is_left_out_with_a_note():
    speeds = read(PLAIN + "0.4,n/a,\n")
    assert numbers(speeds) == VALUES
    assert "line 5" in speeds.notes[0]


def test_a_workbook_is_searched_for_its_table():
    book = openpyxl.Workbook()
    book.active.append(["Read me", 3, 4])
    sheet = book.create_sheet("Speeds")
    for row in ([], [None, "σ", "omega", "stderr"], *([None, *row] for row in zip(*VALUES, strict=True))):
        sheet.append(row)
    book.save("t.xlsx")
    assert numbers(speeds_from_table(Path("t.xlsx"), {})) == VALUES
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(rd.InputError, match="sheet Speeds Copy"):
        speeds_from_table(Path("t.xlsx"), {})


def test_a_cell_that_a_workbook_shows_in_per_cent_is_read_so():
    book = openpyxl.Workbook()
    for row in (["sigma", "omega", "error (%)"], [0.1, 2, 0.01]):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save("t.xlsx")
    assert speeds_from_table(Path("t.xlsx"), {}).stderr == pytest.approx([0.02])


def test_a_table_past_the_limit_is_refused():
    with Path("big.csv").open("wb") as file:
        file.truncate(rows.MAX_MEGABYTES * 10**6 + 1)
    with pytest.raises(rd.InputError, match="the limit for a table"):
        speeds_from_table(Path("big.csv"), {})


@given(
    values=st.lists(st.tuples(*[st.floats(1e-4, 1e5)] * 3), min_size=1, max_size=6),
    form=st.sampled_from(["{!r}", "{:.4f}", "{:.5e}", "{:.6g}"]),
    marks=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (" ", ",")]),
    order=st.permutations(range(3)),
    above=st.sampled_from(["", "Results\n\n", "# made 2024-01-05\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_is_written_is_read_back_or_called_ambiguous(
    tmp_path_factory, values, form, marks, order, above, end, encoding
):
    (separator, mark), cells = marks, [[form.format(value) for value in row] for row in values]
    lines = [separator.join(row[at].replace(".", mark) for at in order) for row in (["sigma", "omega", "se"], *cells)]
    content = (above + "\n".join(lines)).replace("\n", end).encode(encoding)
    try:
        outcome = numbers(read(content, tmp_path_factory.getbasetemp() / "written.csv"))
    except rd.InputError as error:
        outcome = str(error)
    ambiguous = mark == "," and isinstance(outcome, str) and "could be" in outcome
    assert ambiguous or outcome == np.array(cells, float).T


@given(
    st.lists(st.sampled_from([*'0123456789.,;-e"# \t\n\n\0(', "sigma", "omega", "time,x,y\n", "sigma,omega\n", "nan"]))
)
def test_any_text_gives_numbers_or_a_message(tmp_path_factory, pieces):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_text("".join(pieces))
    for reader in (rd.extrapolate, rd.track):
        try:
            outcome = reader(path).to_dict()
        except rd.InputError as error:
            outcome = str(error)
        assert path.name in str(outcome)
