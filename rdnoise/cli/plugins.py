"""This module defines the command `rdnoise plugins`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from ..report.blocks import Block, Line, Table
from ..runtime.errors import unknown_name
from ..runtime.progress import Progress
from . import flags
from .output import print_json, show, working


def plugins(
    check: Annotated[
        str | None,
        typer.Option(
            help="Run the conformance checks on a plugin, a package's plugins, or those in a .py file.", metavar="NAME"
        ),
    ] = None,
    json: flags.Json = False,
) -> None:
    """List the installed plugins, and those that failed to load."""
    with working() as progress:
        from ..loading import registry

        document = registry.plugins().to_dict()
        if check is not None:
            document["checks"] = list(_run_checks(check, progress))
    if json:
        print_json(document)
    else:
        show(_listing(document) if check is None else _verdicts(document["checks"]))
    if any(not row["passed"] for row in document.get("checks", ())):
        raise typer.Exit(1)


def _run_checks(name: str, progress: Progress) -> Iterator[dict[str, Any]]:
    """Yield a row for each check of the plugin, the package or the file called `name`."""
    from .. import testing
    from ..interfaces.model import Model
    from ..loading import registry
    from ..loading.unpackaged import is_python_file, plugins_in
    from ..problem.physics import find_model, model_file

    entries = registry.plugins().entries
    chosen = [entry.plugin for entry in entries if name in (entry.plugin.name, *entry.plugin.aliases, entry.package)]
    broken = [failure for failure in registry.plugins().failures if failure.package == name]
    if is_python_file(name):
        chosen = plugins_in(Path(name)) or [cast("type[Model]", find_model(name))]  # find_model says what is missing
    elif model_file(name):
        chosen = [cast("type[Model]", find_model(name))]
    if not chosen and not broken:
        raise unknown_name("plugin", name, {entry.plugin.name for entry in entries})
    for failure in broken:
        yield {"kind": "package", "name": name, "claim": "loads", "problem": failure.error, "passed": False}
    for done, plugin in enumerate(chosen):
        progress("Checking", done, len(chosen))
        for result in testing.check(plugin):
            yield {"kind": plugin.kind, "name": plugin.name, **vars(result), "passed": result.problem is None}


def _verdicts(rows: list[dict[str, Any]]) -> Iterator[Block]:
    for row in rows:
        claim = f"the {row['kind']} {row['name']} {row['claim']}"
        yield Line(f"ok      {claim}") if row["passed"] else Line(f"FAILED  {claim}: {row['problem']}", "error")


def _listing(document: dict[str, Any]) -> Iterator[Block]:
    def about(row: dict[str, Any]) -> str:
        return "\n".join([row["summary"] if row["available"] else f"Unavailable: {row['reason']}", *row["devices"]])

    rows = [(row["kind"], row["name"], row["package"], about(row)) for row in document["plugins"]]
    yield Table(("kind", "name", "package", "what it is"), rows)
    for failure in document["failures"]:
        yield Line(f"Failed, in {failure['package']}: {failure['error']}", "error")
