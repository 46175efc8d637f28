import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import rdnoise as rd
from workbench import COMMAND, ROOT, SMALL, arrays_of, document, invoke, shell, strict_json

STUDY = ["study", "barkley", "--noise", "spatial:additive"]


def test_the_json_of_a_study_has_the_promised_keys():
    result = document(*STUDY, *SMALL, "--runs", 3, "--sigma-max", 0.04, "--levels", 2)
    assert {"omega0", "slope", "fit", "levels", "store", "backend"} <= result.keys()
    assert result["slope"].keys() == {"value", "stderr"}
    assert result["fit"].keys() == {"chi2", "dof", "linear"}
    assert {"sigma", "omega", "stderr", "period", "runs", "lost"} <= result["levels"][0].keys()
    assert [level["sigma"] for level in result["levels"]] == pytest.approx([0.04 / 2**0.5, 0.04])
    assert result["backend"] == "numba"
    assert rd.load(result["store"]).slope.value == result["slope"]["value"]


def test_a_study_ends_with_its_table_the_published_slope_and_the_store():
    result = invoke(*STUDY, "--runs", 2, "--duration", 10, "--out", "[red]s.zarr")
    for words in ("period", "lost", "0.07071", "straight line", "Published: -16.13", "Store: [red]s.zarr"):
        assert words in result.stdout
    assert "Runs: 8/8" in result.stderr
    assert " left" in result.stderr


@pytest.mark.slow
def test_levels_off_a_line_get_a_plain_word():
    result = invoke(*STUDY, "--size", 64, "--duration", 40, "--runs", 16, "--sigma", 0.02, "--sigma", 0.08)
    assert "The paper's straight line" in result.stdout


def test_with_one_run_there_is_no_error_bar_and_no_nan():
    result = document(*STUDY, *SMALL, "--runs", 1, "--sigma", 0.02)
    assert result["levels"][0]["stderr"] is result["slope"]["stderr"] is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("study barkly --noise spatial:additive", "Did you mean 'barkley'?"),
        (
            "study barkley --noise spacial:additive",
            "Did you mean 'spatial'? Known: narrow-band, periodic, pink, spatial,",
        ),
        ("study barkley --noise spatial", "--noise spatial:additive"),
        ("study barkley", "needs runs that differ"),
        ("study missing.py --noise spatial:additive", "cannot read the model file"),
        ("study missing.toml", "cannot read the study file"),
        ("simulate barkley --sigma 0.1", "Add --noise"),
        ("simulate barkley --noise spatial:additive", "Add --sigma"),
        ("simulate barkley --correlation-time 1", "there is none"),
        ("simulate fitzhugh-nagumo --noise temporal:sqrt(u+1.1) --sigma 0.1", "undefined on part of the spiral"),
        ("--preset meander-outwards", "Did you mean 'meander-outward'?"),
        ("--backend numbaa", "Did you mean 'numba'?"),
        ("--tracker isolines", "Did you mean 'isoline'?"),
        ("--estimator half", "Known: control-variates, second-half, state-variates,"),
        ("--dtype float16", "Known: float32, float64."),
        ("--scaling latice", "Did you mean 'lattice'?"),
        ("--calculus itô", "Did you mean 'ito'?"),
        ("--shape disc", "Did you mean 'disk'?"),
        ("-p epsilon=1", "Did you mean 'eps'?"),
        ("-p a", "-p a=0.7"),
        ("-p a=0,7", "-p a=0.7"),
        ("-p a=1 -p a=2", "two values"),
        ("-p a=nan", "finite"),
        ("-p eps=0", "undefined"),
        ("-p a=0", "undefined"),
        ("-p delta=-1", "cannot be negative"),
        ("--sigma -0.1", "cannot be negative"),
        ("--sigma inf", "finite"),
        ("--sigma 1e200", "out of range"),
        ("--sigma-max 0", "above 0"),
        ("--sigma-max nan", "finite"),
        ("--sigma-max lots", "'auto'"),
        ("--sigma 0.1 --sigma-max 0.2", "Use either --sigma, or --sigma-max and --levels."),
        ("--levels 0", "from 1 to 100"),
        ("--runs 0", "from 1 to 100000"),
        ("--runs 1000000000", "from 1 to 100000"),
        ("--runs 100000 --levels 100 --duration 100000 --size 64", "GB of memory"),
        ("--size 4096 --workers 1000", "GB of memory"),
        ("--size 100000", "from 16 to 4096"),
        ("--workers 0", "from 1 to"),
        ("--seed -1", "from 0 to"),
        ("--dt 0.03", "dt = 0.03 is unstable for dx = 0.3 with diffusion 1. Use --dt 0.02 or less, or leave dt out."),
        ("--dx 0.05 --dt 0.002", "Use --dt 0.0005 or less"),
        ("--dx 1e-200", "a medium has 16 to 4096"),
        ("--dx 1e-200 --size 64", "out of all scale"),
        ("--dt 0", "above 0"),
        ("--dt 1e-12", "too short a step"),
        ("--duration 1 --size 64", "too short to fit"),
        ("--duration 1e30 --size 64", "past the limit"),
        ("--duration inf", "finite"),
        ("--correlation-time 1", "use spatiotemporal or telegraph or temporal noise"),
        ("--correlation-length 1000", "more than the medium's radius"),
        ("--precision 2", "2% or 0.02"),
        ("--max-runs 64", "budget of --precision"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(arguments, words, tmp_path):
    result = invoke(*(STUDY if arguments.startswith("-") else ()), *arguments.split(), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.count("Error: ") == 1
    assert words in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_users_text_stays_text():
    source = (ROOT / "examples" / "my_model.py").read_text("utf-8")
    Path("m.py").write_text(source.replace("my-barkley", r"../[bold]x[/y]\x1b[2J"), "utf-8")
    result = invoke("study", "m.py", "--noise", "spatial:additive", *SMALL, "--runs", 1, "--levels", 1)
    assert r"../[bold]x[/y]\x1b[2J under" in result.stdout
    assert [path.name[:11] for path in Path().glob("*.zarr")] == ["bold-x-y-2J"]


@pytest.mark.slow
def test_a_dry_run_prints_a_study_file_that_gives_the_same_store(tmp_path):
    arguments = [
        *STUDY,
        *SMALL,
        "--runs",
        2,
        "--preset",
        "meander-outward",
        "--sigma-max",
        0.03,
        "--seed",
        7,
        "--follow",
    ]
    text = invoke(*arguments, "--dry-run").stdout
    assert not list(tmp_path.iterdir())
    assert "MB of disk" in text
    assert tomllib.loads(text)["parameters"] == {"a": 0.7, "b": 0.05, "eps": 0.02, "delta": 0.01}
    Path("study.toml").write_text(text, "utf-8")
    assert invoke("study", "study.toml", "--dry-run").stdout.splitlines()[1:] == text.splitlines()[1:]
    store = document("study", "study.toml")["store"]
    assert store in text
    document(*arguments, "--out", "flags.zarr")
    assert arrays_of(store).identical(arrays_of("flags.zarr"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.slow
def test_a_study_file_may_be_saved_on_windows_and_flags_override_it(encoding):
    Path("sub").mkdir()
    Path("sub/m.py").write_bytes((ROOT / "examples" / "my_model.py").read_bytes())
    lines = [
        "# étude",
        'model = "m.py"',
        'noise = "spatial:additive"',
        "size =\xa064",
        "sigma-max = 0.1",
        "[parameters]",
        "b = 0.04",
    ]
    Path("sub/s.toml").write_bytes("\r\n".join(lines).encode(encoding))
    options = document("study", "sub/s.toml", "--sigma", 0.2, "-p", "a=0.81", "--dry-run")["options"]
    assert (options["sigma"], options["size"]) == ([0.2], 64)
    assert (options["parameters"]["a"], options["parameters"]["b"]) == (0.81, 0.04)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("rnus = 3", "Did you mean 'runs'?"),
        ("runs = 3.5", "whole number"),
        ('sigma = "0.1"', "finite number"),
        ("runs = ", "line 3"),
        ("parameters = 1", "by name"),
        ('follow = "no"', "true or false"),
    ],
)
def test_a_mistake_in_a_study_file_is_named(line, words):
    Path("s.toml").write_text(f'model = "barkley"\nnoise = "spatial:additive"\n{line}\n')
    result = invoke("study", "s.toml")
    assert result.exit_code == 2
    assert words in result.stderr


def test_help_and_version_load_no_heavy_library():
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    script += "from rdnoise.cli import main; main()"
    for arguments, words in ((["--version"], f"rdnoise {rd.__version__}"), (["study", "--help"], "STRUCTURE")):
        output = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, encoding="utf-8", check=True
        )
        assert words in output.stdout
        assert not {"numpy", "numba", "sympy", "zarr", "matplotlib"} & set(output.stderr.split())


@pytest.mark.slow
def test_an_ascii_terminal_gets_the_letters_spelt_out():
    result = shell("simulate", "barkley", "--size", 64, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "omega = 1.819" in result.stdout
    assert "+/-" in result.stdout


@pytest.mark.skipif(os.name == "nt", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_exits_with_130_and_says_how_to_resume():
    arguments = [*STUDY, *SMALL, "--sigma", "0.02", "--out", "s.zarr", "--json"]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--runs", "500"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8"
    ) as process:
        while "left" not in (line := process.stderr.readline()):
            assert line
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate()
    assert (process.returncode, output) == (130, "")
    assert "Run the same command again to resume" in errors
    assert "Traceback" not in errors
    assert 0 < rd.load("s.zarr").levels[0].runs < 500
    assert strict_json(shell(*arguments, "--runs", 4).stdout)["levels"][0]["runs"] == 4
