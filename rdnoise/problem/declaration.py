"""How an option is declared.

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
    """The headings of `--help`, in their order."""

    MOST_USED = "Most used"
    NOISE = "Noise"
    MODEL = "Model and grid"
    TISSUE = "Tissue"
    RECORDING = "The recording"
    RUNNING = "Running"
    OUTPUT = "Output"


class Decides(enum.StrEnum):
    """What changes with an option. The first two kinds are part of a store's identity."""

    SPIRAL = "the spiral"
    RUNS = "the runs"
    OTHERS = "what it stands for"
    NOTHING = "nothing that is stored"


@dataclass(frozen=True)
class Kind:
    """The type of an option's values."""

    metavar: str
    """What stands for a value in `--help`."""

    flag_type: Any
    """The type into which the command line turns the flag's text. A list makes the flag repeatable."""

    check: Callable[[str, Any], Any] = lambda name, value: value
    """Takes the option's name and a value from any source. It returns the value's usual form or raises `InputError`."""

    parse: Callable[[Any], Any] = lambda value: value
    """Turns a value of `flag_type` into the argument in Python."""

    takes_a_number: bool = False
    """Whether a number will do, though the flag takes other text too."""

    @property
    def numeric(self) -> bool:
        return self.takes_a_number or self.flag_type in (int, float)


@dataclass(frozen=True)
class Option:
    """One declared option."""

    name: str
    default: Any
    kind: Kind
    help: str
    panel: Panel
    decides: Decides

    spellings: tuple[str, ...]
    """Its flags, where they do not follow from its name."""

    runs_only: bool
    """Whether it means nothing to a theory, which makes no runs."""

    most_used: bool
    """Whether `--help` shows it first, and not under its own panel."""

    @property
    def flags(self) -> tuple[str, ...]:
        return self.spellings or (flag_of(self.name),)

    @property
    def description(self) -> str:
        """The help, followed by the default if that is a value which a user could type."""
        has_value = isinstance(self.default, str | int | float) and not isinstance(self.default, bool)
        return f"{self.help} The default is {self.default}." if has_value else self.help

    def checked(self, value: Any) -> Any:
        """`value` in its usual form. None is allowed where it is the default."""
        if value is None and self.default is None:
            return None
        return self.kind.check(self.name.replace("_", " "), value)


def option(
    default: Any,
    kind: Kind,
    help: str,
    panel: Panel,
    decides: Decides,
    *,
    spellings: tuple[str, ...] = (),
    runs_only: bool = False,
    most_used: bool = False,
) -> Any:
    """A dataclass field that declares an option. `Option` explains the arguments."""
    metadata = {"option": (default, kind, help, panel, decides, spellings, runs_only, most_used)}
    if isinstance(default, dict):
        return dataclasses.field(default_factory=default.copy, hash=False, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def declared(options: Any) -> list[Option]:
    """The options of a dataclass, or of an instance of one."""
    fields = dataclasses.fields(options)
    return [Option(field.name, *field.metadata["option"]) for field in fields if "option" in field.metadata]


def changed(options: Any) -> list[Option]:
    """Return the options of a dataclass's instance that differ from their defaults."""
    return [each for each in declared(options) if getattr(options, each.name) != each.default]


def check_declared(options: Any) -> None:
    """Check each option of a frozen dataclass's instance, and put its value in the usual form."""
    for each in declared(options):
        object.__setattr__(options, each.name, each.checked(getattr(options, each.name)))


def flag_of(name: str) -> str:
    """The flag of the option that is called `name` in Python."""
    return "--" + name.replace("_", "-")
