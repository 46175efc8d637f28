"""The options that commands share. None stands for one that was not given."""

from typing import Annotated, Any

import typer

from ..runtime.errors import InputError


def _option(panel: str, text: str, *names: str, metavar: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def model_option(text: str, *names: str, metavar: str = "X") -> Any:
    return _option("Model and grid", text, *names, metavar=metavar)


def noise_option(text: str, metavar: str = "X") -> Any:
    return _option("Noise", text, metavar=metavar)


def run_option(text: str, metavar: str = "NAME") -> Any:
    return _option("Running", text, metavar=metavar)


def recording_option(text: str, metavar: str) -> Any:
    return _option("The recording", text, metavar=metavar)


def output_option(text: str, metavar: str = "PATH") -> Any:
    return _option("Output", text, metavar=metavar)


Model = Annotated[str, typer.Argument(help="A model's name, or a .py file with a model.", metavar="MODEL")]
Preset = Annotated[str | None, model_option("A named set of the model's parameters.", metavar="NAME")]
Parameters = Annotated[
    list[str] | None, model_option("Set a parameter. Repeatable.", "--parameter", "-p", metavar="NAME=VALUE")
]
Vary = Annotated[list[str] | None, model_option("Repeat it along a parameter.", metavar="NAME=FROM:TO:COUNT")]
Size = Annotated[int | None, model_option("Cells across the medium. The model has a default.", metavar="N")]
Dx = Annotated[float | None, model_option("The width of a cell.")]
Dt = Annotated[float | None, model_option("The time step.")]
Shape = Annotated[str | None, model_option("disk or square.", metavar="NAME")]
Follow = Annotated[
    bool,
    typer.Option(
        "--follow",
        help="Use a small disk that moves with the tip, in an unbounded medium.",
        rich_help_panel="Model and grid",
    ),
]

Noise = Annotated[
    str | None,
    noise_option(
        "Such as spatial:additive. Structures: temporal, spatial, spatiotemporal. Couplings: additive, "
        "multiplicative, attenuating, a formula, or parameter=NAME.",
        "STRUCTURE:COUPLING",
    ),
]
Scaling = Annotated[str | None, noise_option("The units of σ: lattice (the default) or continuum.", "NAME")]
Calculus = Annotated[str | None, noise_option("ito (the default) or stratonovich.", "NAME")]
CorrelationLength = Annotated[float | None, noise_option("Smooth the noise over this length.")]
CorrelationTime = Annotated[float | None, noise_option("Let the noise decay over this time.")]
Distribution = Annotated[str | None, noise_option("normal (the default), or uniform, which is bounded.", "NAME")]

Duration = Annotated[float | None, run_option("The length of a run: a recipe's, or else about 30 turns.", "X")]
Seed = Annotated[int | None, run_option("Keys the random numbers. 0 by default.", "N")]
Backend = Annotated[str | None, run_option("auto (the default), numba, numpy, cuda, opencl, or a plugin's.")]
Device = Annotated[str | None, run_option("Which GPU: its number in `rdnoise plugins`, or a part of its name.", "N")]
Workers = Annotated[int | None, run_option("Runs at a time. One for each core by default.", "N")]
Scheduler = Annotated[str | None, run_option("Make the runs on the workers of this Dask scheduler.", "ADDRESS")]
Dtype = Annotated[str | None, run_option("float32 (the default) or float64.")]
Tracker = Annotated[str | None, run_option("phase-defect (the default), isoline, or a plugin's.")]
Estimator = Annotated[str | None, run_option("second-half (the default), control-variates, or a plugin's.")]
ReportFolder = Annotated[str | None, output_option("The report's folder. By default, a new one here.", "DIR")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no page or figure.", rich_help_panel="Output")]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON document and nothing else.", rich_help_panel="Output")
]


def given(context: typer.Context, *others: str) -> dict[str, Any]:
    """The options that the user gave, but for `others`, as arguments of the API."""
    options = {
        name: value
        for name, value in context.params.items()
        if value is not False and value not in (None, (), []) and name not in others
    }
    if "parameters" in options:
        options["parameters"] = _parameters(options["parameters"])
    return options


def _parameters(assignments: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.partition("="))
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"cannot read -p {assignment!r}. Write a name and a number, as in -p a=0.7.") from None
        if name in values and values[name] != value:
            raise InputError(f"-p gives {name} two values. Keep one.")
        values[name] = value
    return values
