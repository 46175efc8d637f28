"""Writes the files that follow from the code: the manual's reference pages, and the record of the public surface."""

import contextlib
import json
import tempfile

from promises import test_public_surface as surface
from reference_pages.commands import commands_page
from reference_pages.python import python_page
from workbench import ROOT

PAGES = {ROOT / "docs" / "commands.md": commands_page, ROOT / "docs" / "python.md": python_page}


def extend_the_surface():
    """Add what is new to the record. Nothing is ever taken out."""
    record = json.loads(surface.RECORD.read_text("utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for part in surface.PARTS:
            for name, items in part():
                known = record[part.__name__].setdefault(name, [])
                known += [item for item in items if item not in known]
    sections = []
    for part, named in record.items():
        rows = ",\n".join(f"  {json.dumps(name)}: {json.dumps(items)}" for name, items in named.items())
        sections.append(f'"{part}": {{\n{rows}\n}}')
    surface.RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n", "utf-8")


if __name__ == "__main__":
    extend_the_surface()  # The page on Python takes its JSON keys from the record.
    for path, page in PAGES.items():
        path.write_text(page(), "utf-8")
