"""What goes wrong around a command: its streams, its disk, its cache and its machine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rdnoise as rd
from workbench import COMMAND, SMALL, invoke, shell, small_study, strict_json

STUDY = ["study", "barkley", "--noise", "spatial:additive", *SMALL, "--runs", "2", "--sigma", "0.02"]


@pytest.mark.parametrize("form", [[], ["--json"]])
@pytest.mark.slow
def test_a_study_is_finished_though_nobody_reads_its_output(form):
    reader, writer = os.pipe()
    os.close(reader)
    subprocess.run([*COMMAND, *STUDY, *form, "--out", "s.zarr", "--no-report"], stdout=writer, stderr=writer)
    quiet = subprocess.run([*COMMAND, "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert rd.load("s.zarr").levels[0].runs == 2
    assert quiet.stderr == b""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_the_output_gets_one_message():
    with Path("/dev/full").open("w") as full:
        result = subprocess.run([*COMMAND, "--version"], stdout=full, stderr=subprocess.PIPE, encoding="utf-8")
    assert result.returncode == 1
    assert result.stderr == "Error: cannot write the output: No space left on device. Send it elsewhere.\n"


def test_the_result_is_printed_though_its_report_cannot_be_written(monkeypatch):
    monkeypatch.setattr(sys.modules["rdnoise.cli.extrapolate"], "check_report", lambda *_, **__: None)  # it passed then
    Path("t.csv").write_text("sigma,omega\n0,2\n1,1\n")
    result = invoke("extrapolate", "t.csv", "--out", "t.csv/report", "--json", report=True)
    assert result.exit_code == 1
    assert "cannot write" in result.stderr
    assert strict_json(result.stdout)["omega0"]["value"] == pytest.approx(2)


@pytest.mark.slow
def test_a_narrow_terminal_tears_no_number():
    result = small_study(sigma=0.02, runs=2).run()
    output = shell(*STUDY, env=os.environ | {"COLUMNS": "24", "PYTHONIOENCODING": "ascii"}).stdout
    assert str(rd.Estimate(result.levels[0].omega, result.levels[0].stderr)).replace("±", "+/-") in output


@pytest.mark.slow
def test_a_command_needs_no_home():
    Path("t.csv").write_text("sigma,omega\n0,2\n1,1\n")
    homeless = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    homeless["HOME"] = str(Path("t.csv/home").resolve())
    result = subprocess.run([*COMMAND, "extrapolate", "t.csv"], env=homeless, capture_output=True, encoding="utf-8")
    assert (result.returncode, result.stderr) == (0, "Drawing\n")


@pytest.mark.slow
def test_two_first_runs_at_once_mend_a_damaged_cache_and_agree():
    expected = rd.Simulation("barkley", size=64, duration=10).run().omega
    shutil.copytree(os.environ["RDNOISE_CACHE"], "cache", ignore=shutil.ignore_patterns(".*"))
    for file in (path for path in Path("cache").rglob("*") if path.is_file()):
        content = file.read_bytes()
        file.write_bytes(content[: len(content) // 2] + bytes(64) + content[len(content) // 2 + 64 :])
    command, environment = (
        [*COMMAND, "simulate", "barkley", *SMALL, "--json", "--no-report"],
        {"RDNOISE_CACHE": "cache"},
    )
    both = [subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) for _ in range(2)]
    assert [strict_json(process.communicate()[0])["omega"] for process in both] == [expected, expected]
