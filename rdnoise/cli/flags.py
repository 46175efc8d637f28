"""This module makes the commands' flags, both from declared options and for the command line alone."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any

import typer

from ..problem.declaration import Option, Panel
from .output import reporting_errors


def flag(help: str, *names: str, panel: Panel | None = Panel.OUTPUT, metavar: str = "", hidden: bool = False) -> Any:
    """Return the annotation that makes an argument a flag. A switch has no `metavar`."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False, hidden=hidden)


Model = Annotated[str, typer.Argument(help="A model's name, or a .py, .cellml or .mmt file.", metavar="MODEL")]
ModelOrStudy = Annotated[
    str, typer.Argument(help="A model's name, a .py, .cellml or .mmt file, or a .toml study.", metavar="MODEL")
]
Vary = Annotated[
    list[str] | None,
    flag(
        "Repeat it along a parameter or a numeric option. NAME*= varies a factor. Twice gives a map.",
        panel=Panel.MODEL,
        metavar="NAME=FROM:TO:COUNT[:log]",
    ),
]
Workers = Annotated[int | None, flag("Runs at a time. One for each core by default.", panel=Panel.RUNNING, metavar="N")]
Scheduler = Annotated[
    str | None, flag("Make the runs on the workers of this Dask scheduler.", panel=Panel.RUNNING, metavar="ADDRESS")
]
ReportFolder = Annotated[str | None, flag("The report's folder. By default, a new one here.", metavar="DIR")]
NoReport = Annotated[bool, flag("Write no page or figure.", "--no-report")]
Json = Annotated[bool, flag("Print one JSON document and nothing else.", "--json")]


def with_options(
    options: Iterable[Option], hidden: Collection[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command a flag for each declared option. The command's first argument receives the user's values.

    The help leaves out the options and panels that are `hidden`. They are refused with the reason, or need a plugin.
    """
    in_order = sorted(options, key=lambda option: list(Panel).index(_panel_of(option)))

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {}
            with reporting_errors():
                for option in in_order:
                    value = arguments.pop(option.name)
                    if value is not None and value is not False and value != []:
                        given[option.name] = option.kind.parse(value)
            command(given, **arguments)

        _, *own = inspect.signature(command).parameters.values()
        parameters = [
            *(_parameter(each, hidden) for each in in_order),
            *(each.replace(kind=each.KEYWORD_ONLY) for each in own),
        ]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return with_flags

    return decorate


def _panel_of(option: Option) -> Panel:
    return Panel.MOST_USED if option.most_used else option.panel


def _parameter(option: Option, hidden: Collection[str]) -> inspect.Parameter:
    """Return the argument from which Typer makes an option's flag. Its value is None or False if the flag is absent."""
    kind = option.kind
    is_switch = kind.flag_type is bool
    is_hidden = option.name in hidden or option.panel in hidden
    annotation = flag(
        option.description, *option.flags, panel=_panel_of(option), metavar=kind.metavar, hidden=is_hidden
    )
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if is_switch else None,
        annotation=Annotated[bool if is_switch else kind.flag_type | None, annotation],
    )
