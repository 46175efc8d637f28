"""Blocks as one HTML page that needs no other file, with its figures and numbers beside it."""

import base64
import csv
import io
import math
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ..runtime.errors import InputError
from ..runtime.files import replacing, writing
from .blocks import Block, Line, Picture, Sheet, Table, printable
from .canvas import COLUMN, rendered

PAGE = "index.html"
_FILE_LIST = re.compile(rb'<meta name="rdnoise-files" content="([\w. -]*)">')


def fragment(blocks: Sequence[Block]) -> str:
    """The blocks as a piece of HTML for a notebook."""
    figures = {block.name: block.draw() for block in blocks if isinstance(block, Picture)}
    images = {name: _image(figure, rendered(figure, "png", dpi=150)) for name, figure in figures.items()}
    return _html(blocks, images)


def write_report(folder: Path, blocks: Sequence[Block]) -> Path:
    """Write the page, its figures and its sheets, and return the page's path."""
    contents = {}
    images = {}
    for block in blocks:
        if isinstance(block, Sheet):
            contents[f"{block.name}.csv"] = _csv(block)
        elif isinstance(block, Picture):
            figure = block.draw()
            png = rendered(figure, "png")
            figure.set_layout_engine("none")  # it is laid out now
            contents[f"{block.name}.png"] = png
            contents[f"{block.name}.pdf"] = rendered(figure, "pdf")
            images[block.name] = _image(figure, png)
    with writing(folder):
        names = sorted({*_earlier_files(folder, [PAGE, *contents]), *contents})
        # The page is written first, because it lists the files that are ours.
        for name, content in ({PAGE: _html(blocks, images, names).encode()} | contents).items():
            with replacing(folder / name) as draft:
                draft.write_bytes(content)
    return folder / PAGE


def _earlier_files(folder: Path, wanted: list[str]) -> list[str]:
    """The files that earlier reports left in the folder. It refuses to replace any other with a `wanted` one."""
    if folder.is_file() or any((place / "zarr.json").exists() for place in (folder, *folder.resolve().parents)):
        raise InputError(f"a report needs a folder outside any store, unlike {folder}. Use another --out.")
    ours = []
    if (folder / PAGE).is_file():
        with (folder / PAGE).open("rb") as page:
            if listed := _FILE_LIST.search(page.read(2**16)):
                ours = [PAGE, *listed[1].decode().split()]
    for name in wanted:
        if name not in ours and (folder / name).exists():
            raise InputError(f"{folder / name} is not from a report, and was left as it is. Use another --out.")
    return [name for name in ours[1:] if (folder / name).exists()]


def _image(figure: Figure, png: bytes) -> dict[str, str]:
    return {"data": base64.b64encode(png).decode(), "width": "page" if figure.get_figwidth() > COLUMN else "column"}


def _html(blocks: Sequence[Block], images: dict[str, dict[str, str]], beside: list[str] | None = None) -> str:
    """A whole page, with these files `beside` it, or else a fragment."""
    environment = jinja2.Environment(autoescape=True, finalize=printable, undefined=jinja2.StrictUndefined)
    environment.tests["instance_of"] = isinstance
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    sheets = [block.name for block in blocks if isinstance(block, Sheet)]
    kinds = {kind.__name__: kind for kind in (Line, Table, Picture)}
    return template.render(
        blocks=blocks, images=images, sheets=sheets, beside=beside, whole=beside is not None, **kinds
    )


def _csv(sheet: Sheet) -> bytes:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([_cell(value) for value in row] for row in (sheet.headers, *sheet.rows))
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel reads UTF-8 only after a BOM


def _cell(value: object) -> object:
    """A value as a cell. Text that starts like a formula gets an apostrophe, or a spreadsheet would run it."""
    if not isinstance(value, str):
        return "" if isinstance(value, float) and not math.isfinite(value) else value
    text = printable(value).replace("\n", " ")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
