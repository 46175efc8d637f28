"""The command line has one file for each command. A command parses its arguments, calls the API and prints."""

import logging
import signal
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from .converge import converge
from .extrapolate import extrapolate
from .parameters import parameters
from .plugins import plugins
from .report import report
from .reproduce import reproduce
from .simulate import simulate
from .study import study
from .terminals import tolerant_streams
from .theory import theory
from .tissue import tissue
from .track import track
from .wave import wave


class _PlainHelp:
    """This mixin hides the type beside --help, which Typer shows for every switch that has no metavar."""

    def get_help_option(self, ctx: Any) -> Any:
        option = super().get_help_option(ctx)  # type: ignore[misc]
        option.metavar = ""
        return option


class _Group(_PlainHelp, TyperGroup):
    pass


class _Command(_PlainHelp, TyperCommand):
    pass


app = typer.Typer(
    cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)
for _command in (
    study,
    simulate,
    wave,
    converge,
    theory,
    report,
    tissue,
    reproduce,
    track,
    extrapolate,
    parameters,
    plugins,
):
    app.command(cls=_Command)(_command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"rdnoise {metadata.version('rdnoise')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, metavar="", help="Print the version.")
    ] = False,
) -> None:
    """How does noise change the way a spiral wave turns?"""


def main() -> None:
    """Run the command that `sys.argv` names."""
    # A job that a script has put in the background would ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for library in ("matplotlib", "bs4"):  # they warn of a font cache, a read-only home, and bytes that are no text
        logging.getLogger(library).setLevel(logging.ERROR)
    with tolerant_streams():
        app(prog_name="rdnoise")
