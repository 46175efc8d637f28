"""The manual's generated pages are up to date, and its site builds and needs no network."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

from regenerate import PAGES
from workbench import ROOT, need


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_a_generated_page_says_what_the_code_does(path):
    assert path.read_text("utf-8") == PAGES[path](), "Run `python tests/regenerate.py`."


def loaded_by(path):
    """The addresses that a browser fetches for a page or a style sheet, with no click."""
    text = path.read_text("utf-8")
    if path.suffix == ".css":
        return [address for _, address in re.findall(r"""(?:url\(|@import\s*(?=["']))(["']?)(.*?)\1[);]""", text)]
    tags = BeautifulSoup(text, "html.parser").select("[src], link[href]")
    return [tag.get("src") or tag["href"] for tag in tags]


@pytest.mark.slow
def test_the_site_builds_strictly_and_loads_only_its_own_files():
    need(None if all(map(find_spec, ["sphinx", "myst_parser", "furo"])) else "the extra `docs` is not installed")
    site = Path("site").resolve()
    subprocess.run([sys.executable, "-m", "sphinx", "-W", "-q", "-c", "docs/site", ".", site], cwd=ROOT, check=True)
    assert "_images/spirals.png" in loaded_by(site / "index.html")
    for path in (*site.rglob("*.html"), *site.rglob("*.css")):
        for address in loaded_by(path):
            if not address.startswith(("data:", "#")):
                url = urlsplit(address)
                assert not url.netloc, f"{path.name} loads {address}"
                assert (path.parent / unquote(url.path)).is_file(), f"{path.name} loads {address}"
