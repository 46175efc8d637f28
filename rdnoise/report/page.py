"""This module writes blocks as one self-contained HTML page, with the figures and numbers as files beside it."""

import base64
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ..drawing.style import COLUMN, rendered
from ..runtime.words import printable
from .blocks import Block, Line, Picture, Sheet, Table
from .folder import replace_report
from .sheets import as_csv


def fragment(blocks: Sequence[Block]) -> str:
    """Return the blocks as a piece of HTML for a notebook."""
    figures = {block.name: block.draw() for block in blocks if isinstance(block, Picture)}
    images = {name: _image(figure, rendered(figure, "png", dpi=150)) for name, figure in figures.items()}
    return _html(blocks, images)


def write_report(folder: Path, blocks: Sequence[Block]) -> Path:
    """Write the page, its figures and its sheets, and return the page's path."""
    contents = {}
    images = {}
    for block in blocks:
        if isinstance(block, Sheet):
            contents[f"{block.name}.csv"] = as_csv(block)
        elif isinstance(block, Picture):
            figure = block.draw()
            png = rendered(figure, "png")
            figure.set_layout_engine("none")  # the layout has just been computed
            contents[f"{block.name}.png"] = png
            contents[f"{block.name}.pdf"] = rendered(figure, "pdf")
            images[block.name] = _image(figure, png)
    return replace_report(folder, _html(blocks, images, sorted(contents)).encode(), contents)


def _image(figure: Figure, png: bytes) -> dict[str, str]:
    return {"data": base64.b64encode(png).decode(), "width": "page" if figure.get_figwidth() > COLUMN else "column"}


def _html(blocks: Sequence[Block], images: dict[str, dict[str, str]], beside: list[str] | None = None) -> str:
    """Return a whole page that has these files `beside` it, or a fragment if `beside` is None."""
    environment = jinja2.Environment(autoescape=True, finalize=printable, undefined=jinja2.StrictUndefined)
    environment.tests["instance_of"] = isinstance
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    sheets = [block.name for block in blocks if isinstance(block, Sheet)]
    kinds = {kind.__name__: kind for kind in (Line, Table, Picture)}
    is_whole = beside is not None
    return template.render(blocks=blocks, images=images, sheets=sheets, beside=beside, whole=is_whole, **kinds)
