"""Hooks for MkDocs, which turn pages written for GitHub into a site that needs no network and no server."""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.plugins import event_priority
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parent
DOCS = ROOT / "docs"
CODE_OR_LINK = re.compile(r"```.*?```|`[^`]*`|\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)]*)?\)", re.DOTALL)
LANGUAGES = {".py": "python", ".pyi": "python", ".toml": "toml"}

STYLE = """
.md-typeset table:not([class]) :is(td, th) { min-width: 0; padding: 0.5em 0.8em; }
.md-typeset table:not([class]) td.prose { min-width: 10rem; }
.md-typeset table code { word-break: normal; }
"""

# A page that was opened as a file may not start a worker from another file, so the search's worker starts from text.
# A query loses its dashes and colons, which would be operators in "--follow" and "spatial:additive".
SEARCH_WORKER = """
window.Worker = class extends Worker {
  constructor() {
    super(URL.createObjectURL(new Blob([SOURCE], {type: "text/javascript"})));
  }
  postMessage(message) {
    const isQuery = typeof message.data === "string";
    super.postMessage(isQuery ? {...message, data: message.data.replace(/[-:]/g, " ")} : message);
  }
};
"""


def on_config(config):
    config.mdx_configs["toc"]["slugify"] = github_anchor
    config.extra_css.append("assets/manual.css")
    config.extra["polyfills"] = ["search/worker.js"]


def github_anchor(heading, separator):
    """The anchor that GitHub gives a heading. It keeps Greek letters and the dashes of a flag."""
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", separator)


def on_files(files, config):
    """Add a page for each file or folder outside docs/ that the manual links to, and point the links at those pages."""
    files.append(File.generated(config, "assets/manual.css", content=STYLE))
    waiting = [(file, DOCS / file.src_uri) for file in files.documentation_pages()]

    def add(path):
        if address(path) not in files.src_uris:
            file = File.generated(config, address(path), content=as_markdown(path))
            files.append(file)
            waiting.append((file, path))

    def relinked(match, source):
        target = (source.parent / match["path"]).resolve() if match["path"] else None
        if not (target and target.exists() and target.is_relative_to(ROOT)):
            return match[0]  # this is code, or a broken link that MkDocs will report
        if not target.is_relative_to(DOCS):
            add(target)
        link = posixpath.relpath(address(target), posixpath.dirname(address(source)) or ".")
        return f"]({link}{match['anchor'] or ''})"

    add(ROOT / "CHANGELOG.md")
    add(ROOT / "CONTRIBUTING.md")
    while waiting:
        file, source = waiting.pop()
        file.content_string = CODE_OR_LINK.sub(lambda match, at=source: relinked(match, at), file.content_string)


def address(path):
    """Where a file or folder of the repository lies among the site's sources."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"repository/{path.relative_to(ROOT).as_posix().removesuffix('.md')}.md"


def as_markdown(path):
    """A page that shows a file, or lists a folder. Source code is kept out of the search."""
    if path.suffix == ".md":
        return path.read_text("utf-8")
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.is_file() and not each.name.startswith("."))
        body = "\n".join(f"- [`{name}`]({path.name}/{name})" for name in names)
    else:
        body = f"````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text('utf-8')}````"
    name = path.relative_to(ROOT).as_posix()
    return f"---\ntitle: {name}\nsearch: {{exclude: true}}\nhide: [toc]\n---\n# `{name}`\n\n{body}\n"


def on_page_content(html, **_):
    return re.sub(r"<td(.*?)>(.*?)</td>", table_cell, html)


def table_cell(match):
    """Keep a ± with its number, and a column of sentences wide. Drop the backslash that GitHub needs before a |."""
    attributes, content = match[1], match[2].replace("\\|", "|").replace("± ", "±&nbsp;")
    if len(re.sub(r"<.*?>", "", content)) > 70:
        attributes += ' class="prose"'
    return f"<td{attributes}>{content}</td>"


@event_priority(-100)
def on_post_build(config):
    """Write the search's index and worker as scripts, which a browser loads even when there is no server."""
    site = Path(config.site_dir)
    index = (site / "search/search_index.json").read_text("utf-8")
    (site / "search/search_index.js").write_text(f"var __index = {index}", "utf-8")
    worker = next(site.glob("assets/javascripts/workers/search.*.js")).read_text("utf-8")
    (site / "search/worker.js").write_text(SEARCH_WORKER.replace("SOURCE", json.dumps(worker)), "utf-8")
