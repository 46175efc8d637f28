"""Sphinx's settings, which turn pages written for GitHub into a site that needs no network and no server."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
LANGUAGES = {".py": "python", ".toml": "toml"}


def linked_sources() -> list[Path]:
    """Return the source files that the pages link to. Each gets a page, so that a click shows it."""
    links = (page.parent / link for page in PAGES for link in re.findall(r"\]\(([^)#:]+)\)", page.read_text("utf-8")))
    return sorted({link.resolve() for link in links if link.suffix in LANGUAGES})


project = "rdnoise"
extensions = ["myst_parser"]
root_doc = "README"
source_suffix = dict.fromkeys([".md", *LANGUAGES], "markdown")
include_patterns = [path.relative_to(ROOT).as_posix() for path in (*PAGES, *linked_sources())]
exclude_patterns = [".*", "site", "*.zarr"]
myst_heading_anchors = 3
smartquotes = False
highlight_language = "text"

html_theme = "furo"
html_title = "rdnoise"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_use_index = html_show_copyright = False
html_show_search_summary = False  # A page that was opened as a file may not fetch the others.


def menu(readme: str) -> str:
    """Return the site's menu, which has a group for each row of the README's table of pages."""
    groups = []
    for caption, links in re.findall(r"^\| (.+?) \| (\[.+) \|$", readme, re.MULTILINE):
        entries = "".join(f"{title} <{page}>\n" for title, page in re.findall(r"\[(.+?)\]\((.+?)\.md\)", links))
        groups.append(f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{entries}```\n")
    return "".join(groups)


def prepare(app: Sphinx, name: str, source: list[str]) -> None:
    """Give the README its menu, and wrap a source file in a page that the search leaves out."""
    path = Path(app.env.doc2path(name))
    if name == root_doc:
        source[0] += menu(source[0])
    elif path.suffix in LANGUAGES:
        code = f"````{LANGUAGES[path.suffix]}\n{source[0]}````"
        source[0] = f"---\norphan: true\nnosearch: true\n---\n# `{name}{path.suffix}`\n\n{code}\n"


def write_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", prepare)
    app.connect("build-finished", write_index)
