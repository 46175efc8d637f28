import os
import re
import runpy
import shutil
import subprocess
import sys

import pytest

from workbench import ROOT, document, shell, strict_json

EXAMPLES = ROOT / "examples"


@pytest.mark.slow
def test_the_first_study_runs_and_finds_a_slowdown(capsys):
    result = runpy.run_path(str(EXAMPLES / "first_study.py"))["result"]
    assert result.slope.value < -3 * result.slope.stderr
    assert "a slowdown" in capsys.readouterr().out


def test_the_model_file_turns_as_the_built_in_one_does():
    ours, theirs = (document("simulate", model, "--size", 64) for model in ("barkley", EXAMPLES / "my_model.py"))
    assert theirs["omega"] == ours["omega"]
    assert theirs["model"] == "my-barkley"


@pytest.mark.slow
def test_the_third_party_package_installs_conforms_and_runs(tmp_path):
    shutil.copytree(EXAMPLES / "rdnoise-catalysis", "package")
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", "site", "./package"]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    checked = shell("plugins", "--check", "rdnoise-catalysis", "--json", env=environment)
    assert checked.returncode == 0, checked.stdout
    assert {row["name"] for row in strict_json(checked.stdout)["checks"]} == {"bar-eiswirth", "sample"}

    study = ["study", "bar-eiswirth", "--noise", "sample:parameter=b", "--sigma", 0.005, "--runs", 4, "--json"]
    (level,) = strict_json(shell(*study, env=environment).stdout)["levels"]
    assert (level["runs"], level["lost"]) == (4, 0)
    assert level["stderr"] > 0


@pytest.mark.parametrize("page", ["plugins.md", "models.md"])
def test_the_code_in_a_tutorial_is_that_of_the_examples(page):
    sources = [path.read_text("utf-8") for path in EXAMPLES.rglob("*") if path.suffix in (".py", ".toml")]
    blocks = re.findall(r"```(?:python|toml)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    assert [block for block in blocks if not any(block in source for source in sources)] == []
