"""This module defines how an option is declared.

An option is a field of a dataclass, made by `option`. That one declaration gives the argument in Python and its check,
the flag and its help, the key of a study file, the row in the manual, and the option's place in a store's identity.
This module and the declarations import no heavy library, because `--help` reads them.
"""

import dataclasses
import enum
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


class Panel(enum.StrEnum):
    """The panels are the headings of `--help`, in their order."""

    MOST_USED = "Most used"
    NOISE = "Noise"
    MODEL = "Model and grid"
    TISSUE = "Tissue"
    ELECTRODES = "Stimuli and electrodes"
    RECORDING = "The recording"
    THEORY = "A model of the medium"
    RUNNING = "Running"
    OUTPUT = "Output"


class Decides(enum.StrEnum):
    """These values say what changes with an option. The first two are part of a store's identity."""

    SPIRAL = "the spiral"
    RUNS = "the runs"
    OTHERS = "what it stands for"
    NOTHING = "nothing that is stored"


@dataclass(frozen=True)
class Kind:
    """A kind is the type of an option's values."""

    metavar: str
    """This text stands for a value in `--help`."""

    flag_type: Any
    """The command line turns the flag's text into this type. A list makes the flag repeatable."""

    check: Callable[[str, Any], Any] = lambda name, value: value
    """The check takes the option's name and a value, and returns the value's usual form or raises `InputError`."""

    parse: Callable[[Any], Any] = lambda value: value
    """The parser turns a value of `flag_type` into the argument in Python."""

    takes_a_number: bool = False
    """This is true if the flag accepts a number as well as other text."""

    @property
    def numeric(self) -> bool:
        return self.takes_a_number or self.flag_type in (int, float)


@dataclass(frozen=True)
class Option:
    """An option holds everything that was declared about one argument."""

    name: str
    default: Any
    kind: Kind
    help: str
    panel: Panel
    decides: Decides

    spellings: tuple[str, ...] = ()
    """The spellings are the option's flags, where they do not follow from its name."""

    runs_only: bool = False
    """This is true if the option means nothing to a theory, which makes no runs."""

    most_used: bool = False
    """This is true if `--help` shows the option first, and not under its own panel."""

    @property
    def flags(self) -> tuple[str, ...]:
        return self.spellings or (flag_of(self.name),)

    @property
    def description(self) -> str:
        """The description is the help, followed by the default if a user could type that value."""
        has_value = isinstance(self.default, str | int | float) and not isinstance(self.default, bool)
        return f"{self.help} The default is {self.default}." if has_value else self.help

    def checked(self, value: Any) -> Any:
        """Return `value` in its usual form. None is allowed if the default is None."""
        if value is None and self.default is None:
            return None
        return self.kind.check(self.name.replace("_", " "), value)


def option(default: Any, kind: Kind, help: str, panel: Panel, decides: Decides, **keywords: Any) -> Any:
    """Return a dataclass field that declares an option. `Option` explains the arguments."""
    metadata = {"option": lambda name: Option(name, default, kind, help, panel, decides, **keywords)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, hash=False, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def declared(options: Any) -> list[Option]:
    """Return the options of a dataclass, or of a dataclass's instance."""
    return [field.metadata["option"](field.name) for field in dataclasses.fields(options) if "option" in field.metadata]


def changed(options: Any) -> list[Option]:
    """Return the options of a dataclass's instance that differ from their defaults."""
    values = ((each, getattr(options, each.name)) for each in declared(options))
    return [each for each, value in values if (value is not None if each.default is None else value != each.default)]


def check_declared(options: Any) -> None:
    """Check each option of a frozen dataclass's instance, and put its value in the usual form."""
    for each in declared(options):
        object.__setattr__(options, each.name, each.checked(getattr(options, each.name)))


def flag_of(name: str) -> str:
    """Return the flag of the option that is called `name` in Python."""
    return "--" + name.replace("_", "-")
