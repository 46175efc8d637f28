"""The manual is short, its commands run and print what it says, and its links lead somewhere.

CONTRIBUTING.md says what is done with each kind of block.
"""

import contextlib
import re
import runpy
import shlex
import shutil
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import pytest
import typer

import rdnoise as rd
from rdnoise.cli import app
from workbench import ROOT, invoke

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*MANUAL, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"]
MOST_WORDS = 22_000
FOLLOWED = "sh", "text", "python"
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?)")


def blocks(page: Path) -> list[tuple[str, str]]:
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(*languages: str) -> list[Path]:
    return [page for page in PAGES if any(language in languages for language, _ in blocks(page))]


def commands(block: str) -> Iterator[tuple[list[str], str]]:
    """Yield the words of each line's last command, and the file that it sends its output to, if any."""
    for line in block.splitlines():
        command, _, target = line.rpartition("&&")[2].strip().removeprefix(".venv/bin/").partition(" > ")
        yield shlex.split(command, comments=True), target


def agrees(shown: str, printed: str) -> bool:
    """Return whether two lines have the same words, and the same numbers but for what another processor may change."""
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    if ours[::2] != theirs[::2]:
        return False
    for place in range(1, len(ours), 2):
        number = Decimal(ours[place])
        last_digit = Decimal(1).scaleb(number.as_tuple().exponent)
        tolerances = [last_digit, abs(number) / 1000] if "." in ours[place] else [Decimal(0)]
        if ours[place - 1] == " ± ":
            tolerances.append(number / 4)
        elif ours[place + 1] == " ± ":
            tolerances.append(Decimal(ours[place + 2]) / 2)
        if abs(Decimal(theirs[place]) - number) > max(tolerances):
            return False
    return True


def lines_not_printed(excerpt: str, output: str) -> list[str]:
    """Return the excerpt's lines from the first one on that the output lacks, or has in another order."""
    printed, lines = iter(output.splitlines()), excerpt.splitlines()
    while lines and any(agrees(lines[0], line) for line in printed):
        del lines[0]
    return lines


@contextlib.contextmanager
def briefly() -> Iterator[None]:
    """Give every study two short runs."""
    check = rd.Study.__post_init__

    def shortened(study: rd.Study) -> None:
        vars(study).update(runs=2, duration=study.duration or 12)
        check(study)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rd.Study, "__post_init__", shortened)
        yield


def output_of(block: str) -> str:
    output = ""
    for (program, *arguments), target in commands(block):
        if program == "python":
            runpy.run_path(arguments[0], run_name="__main__")
        else:
            assert program == "rdnoise"
            arguments = [
                str(each)
                for word in arguments
                for each in (word.endswith("*.tif") and sorted(Path().glob(word))) or [word]
            ]
            result = invoke(*arguments, report="--snapshot" in arguments)
            assert result.exit_code == 0, f"{shlex.join(arguments)}\n{result.stderr}"
            output += result.output
            if target:
                Path(target).write_text(result.stdout, "utf-8")
    return output


@pytest.mark.slow
@pytest.mark.parametrize("page", pages_with(*FOLLOWED), ids=lambda page: page.stem)
def test_a_page_can_be_followed_and_its_numbers_are_printed(page: Path) -> None:
    shutil.copytree(ROOT / "examples", "examples")
    examples = [path.read_text("utf-8") for path in Path("examples").rglob("*.py")]
    names, output = {"__name__": __name__}, ""
    parts = [(language, block) for language, block in blocks(page) if language in FOLLOWED]
    for (language, block), (following, _) in zip(parts, [*parts[1:], ("", "")], strict=True):
        if language == "sh":
            with contextlib.nullcontext() if following == "text" else briefly():
                output = output_of(block)
        elif language == "text":
            assert lines_not_printed(block, output) == [], output
        elif language == "python" and not any(block in example for example in examples):
            exec(compile(block, page, "exec"), names)


@pytest.mark.parametrize("page", pages_with("bash", "py"), ids=lambda page: page.stem)
def test_what_is_not_run_can_be_parsed(page: Path) -> None:
    known = typer.main.get_command(app).commands
    for language, block in blocks(page):
        if language == "py":
            compile(block, page, "exec")
        elif language == "bash":
            for (program, *arguments), _ in commands(block):
                if program == "rdnoise":
                    known[arguments[0]].make_context(arguments[0], arguments[1:])
                elif program == "python":
                    assert (ROOT / arguments[0]).is_file()


@pytest.mark.parametrize(
    ("printed", "is_close"),
    [
        ("ω0 = 1.8191,  Ω = 1.689 ± 0.008 in 32 runs", True),
        ("ω0 = 1.8185, Ω = 1.692 ± 0.0095 in 32 runs", True),
        ("ω0 = 1.8291, Ω = 1.689 ± 0.008 in 32 runs", False),
        ("ω0 = -1.8191, Ω = 1.689 ± 0.008 in 32 runs", False),
        ("ω0 = 1.8191, Ω = 1.695 ± 0.008 in 32 runs", False),
        ("ω0 = 1.8191, Ω = 1.689 ± 0.016 in 32 runs", False),
        ("ω0 = 1.8191, Ω = 1.689 ± 0.008 in 31 runs", False),
        ("ω0 = 1.8191, Ω = 1.689 ± 0.008 in 32 turns", False),
    ],
)
def test_a_wrong_number_would_be_seen(printed: str, is_close: bool) -> None:
    missing = lines_not_printed("ω0 = 1.8191, Ω = 1.689 ± 0.008 in 32 runs", f"A title\n{printed}\nA note")
    assert (missing == []) == is_close


def test_the_manual_is_short() -> None:
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in pages) <= MOST_WORDS


def test_every_figure_is_shown() -> None:
    text = "".join(page.read_text("utf-8") for page in MANUAL)
    assert [path.name for path in (ROOT / "docs" / "figures").iterdir() if f"figures/{path.name})" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_links_lead_somewhere(page: Path) -> None:
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
