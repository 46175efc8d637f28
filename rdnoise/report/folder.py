"""This module writes a report's folder. A new report replaces the whole old report, and no other file."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..runtime.errors import InputError
from ..runtime.files import check_output, replacing, writing

PAGE = "index.html"
_FILE_LIST = re.compile(rb'<meta name="rdnoise-files" content="([\w. -]*)">')


def check_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that cannot take a report, or whose present report holds one of the command's `inputs`."""
    if folder.is_file() or any((place / "zarr.json").exists() for place in (folder, *folder.resolve().parents)):
        raise InputError(f"a report needs a folder outside any store, unlike {folder}. Use another --out.")
    ours, inputs = _files_of_the_report(folder), list(inputs)
    _refuse_others(folder, [PAGE], ours)
    for name in ours or [PAGE]:
        check_output(folder / name, inputs)


def replace_report(folder: Path, page: bytes, contents: Mapping[str, bytes]) -> Path:
    """Write the files in `contents`, and the `page` that lists their names. Return the page's path."""
    check_folder(folder)
    with writing(folder):
        ours = _files_of_the_report(folder)
        _refuse_others(folder, contents, ours)
        for name in set(ours) - {PAGE, *contents}:
            (folder / name).unlink(missing_ok=True)
        # The page is written first, because it lists the files that are ours.
        for name, content in {PAGE: page, **contents}.items():
            with replacing(folder / name) as draft:
                draft.write_bytes(content)
    return folder / PAGE


def _files_of_the_report(folder: Path) -> list[str]:
    if not (folder / PAGE).is_file():
        return []
    with writing(folder), (folder / PAGE).open("rb") as page:
        listed = _FILE_LIST.search(page.read(2**16))
    return [PAGE, *listed[1].decode().split()] if listed else []


def _refuse_others(folder: Path, wanted: Iterable[str], ours: list[str]) -> None:
    for name in wanted:
        if name not in ours and (folder / name).exists():
            raise InputError(f"{folder / name} is not from a report, and was left as it is. Use another --out.")
