"""The manual's commands and examples run, in the order in which each page gives them, and its links lead somewhere."""

import contextlib
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import typer

import rdnoise as rd
from rdnoise.cli import app
from workbench import ROOT, invoke

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# These take minutes or install something. Other tests run their like, so outside the tutorials they are only parsed.
PARSED = "reproduce paper|^converge|--noise spatiotemporal:multiplicative$|catalysis|bar-eiswirth|0.9:9"
PARSED += "|^theory.*spatial:|--vary b=|--vary frequency|^report slow.zarr coloured"


def blocks(page):
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder for what each script writes, so that it runs once for all pages."""
    return tmp_path_factory.mktemp("scripts")


@pytest.fixture
def briefly(monkeypatch):
    """Every study has two short runs at two levels, on each of its grids, and a heart cell's rotor makes few turns."""

    def shorten(kind):
        check = kind.__post_init__

        def shortened(work):
            if str(work.model).endswith(".mmt"):
                vars(work).update(duration=150)
            if kind is not rd.Simulation:
                if work.runs > 2 and work.duration is None:
                    levels = {} if work.sigma or not work.noise else {"sigma_max": 0.01, "levels": 2}
                    vars(work).update(duration=12, **levels)
                vars(work).update(runs=2)
            check(work)

        monkeypatch.setattr(kind, "__post_init__", shortened)

    for kind in (rd.Study, rd.Convergence, rd.Simulation):
        shorten(kind)


def run_line(line, made, *, may_parse):
    command = line.rpartition("&&")[2].strip().removeprefix(".venv/bin/")
    words, _, target = (part.strip() for part in command.partition(" > "))
    program, *arguments = shlex.split(words, comments=True)
    if program == "python" and arguments[0].startswith("examples"):
        if not (folder := made / Path(arguments[0]).stem).exists():
            folder.mkdir()
            with contextlib.chdir(folder):
                runpy.run_path(str(ROOT / arguments[0]))
        shutil.copytree(folder, ".", dirs_exist_ok=True)
    elif program == "rdnoise" and may_parse and re.search(PARSED, shlex.join(arguments)):
        typer.main.get_command(app).commands[arguments[0]].make_context(arguments[0], arguments[1:])
    elif program == "rdnoise":
        result = invoke(*arguments, report="--snapshot" in arguments)
        assert result.exit_code == 0, f"{line}\n{result.stderr}"
        if target:
            Path(target).write_text(result.stdout, "utf-8")
    elif command not in ("python3 -m venv .venv", "source .venv/bin/activate"):
        assert program in ("pytest", "pip", "peers/bin/pip") or arguments[0] == "tests/benchmarks/run.py", line


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
@pytest.mark.usefixtures("briefly")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_a_page_can_be_followed(page, made):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": __name__}
    for language, block in blocks(page):
        if language == "sh":
            for line in block.splitlines():
                run_line(line, made, may_parse=not page.stem.startswith("tutorial"))
        else:
            code = compile(block, page, "exec")
            if "SLURMCluster" not in block:
                exec(code, names)
    if page.stem == "tutorial-experiment":
        omega0 = rd.extrapolate("speeds.csv").omega0
        assert abs(omega0.value - 1.8191) < 3 * omega0.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
