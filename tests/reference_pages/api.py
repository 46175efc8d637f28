"""The manual's page of the Python API.

It is read from the source, because the way in which Python prints a signature changes between its versions.
"""

import ast
import dataclasses
import inspect
import re
from itertools import pairwise

import rdnoise as rd
from promises.test_public_surface import RETURNED
from rdnoise import testing
from rdnoise.problem.options import Options

INTRODUCTION = """\
# Python API

This page lists every public name. After `import rdnoise as rd`, each [command](commands.md) has a class or a function
that does its work. Their arguments are the commands' [options](options.md), with `_` for `-` and
`parameters={"a": 0.7}` for `-p`. A model or [any other plugin](plugins.md#with-no-package) may also be given as a class
or an instance.

The public names are those in the `__all__` of `rdnoise` and of its modules `drawing`, `reading`, `reporting` and
`testing`. They [keep working](../CONTRIBUTING.md#what-a-release-promises) in later releases, and so do the attributes
of the results. No other module is public.

<!-- `python tests/regenerate.py` writes this page from the signatures and docstrings. -->
"""

TOOLKITS = rd.drawing, rd.reading, rd.reporting
PUBLIC = {f"rd.{name}": getattr(rd, name) for name in rd.__all__ if getattr(rd, name) not in TOOLKITS}
PUBLIC |= {f"rd.testing.{name}": getattr(testing, name) for name in testing.__all__}
RESULTS = [name for name, value in PUBLIC.items() if inspect.isclass(value) and issubclass(value, RETURNED)]

# Each section's heading, its opening words and its names.
SECTIONS = [
    (
        "Running a model",
        "Each class describes a piece of work, and its `run` method does that work.",
        "rd.Study rd.Simulation rd.Wave rd.Convergence rd.Theory rd.Sweep rd.reproduce",
    ),
    ("Reading a store", "These work on what [a store](store.md) already holds.", "rd.load rd.compare rd.replay"),
    ("Measuring a recording", "[Your own recordings](recordings.md) shows these at work.", "rd.track rd.extrapolate"),
    (
        "Results",
        "Each result prints as its command does, and has the methods of `Answer`. Python writes no report unless you\n"
        "call `report`.",
        " ".join(dict.fromkeys(["rd.Answer", "rd.Result", *RESULTS]))
        + " rd.Estimate rd.ArrayEstimate rd.Law rd.Fate rd.SpiralLife rd.Probe rd.ProbeEstimates rd.StoredRuns",
    ),
    (
        "Errors",
        "A bad value raises `InputError`, and other failures `RdnoiseError`.",
        "rd.InputError rd.NoSpiralError rd.RdnoiseError",
    ),
    (
        "Writing a model",
        "[Your own model](models.md) has an example.",
        "rd.Model rd.Variable rd.Grid rd.Section rd.ModelReader",
    ),
    (
        "Functions for a model's kinetics",
        "Use these in `reaction`, which is called with symbols.",
        "rd.exp rd.log rd.sqrt rd.sin rd.cos rd.tanh rd.atan rd.floor rd.minimum rd.maximum rd.where rd.shared",
    ),
    (
        "Writing any plugin",
        "[Plugins](plugins.md) has a tutorial. Every interface, `rd.Model` included, has the members of `Plugin`.\n"
        "`rd.plugins().find(kind, name)` gives the class of an installed plugin.",
        "rd.Plugin rd.hookimpl rd.plugins rd.Feature rd.compiled rd.cache_directory rd.Array rd.Mask rd.Progress",
    ),
    ("Writing a noise", "", "rd.Noise rd.NoiseSetting rd.Process rd.Realisation rd.Forcing"),
    ("Writing an observable", "", "rd.Observable rd.Scene"),
    ("Writing a tracker", "", "rd.Tracker rd.Target rd.Frame rd.Sighting rd.Tip"),
    ("Writing an estimator", "", "rd.Estimator rd.Tracks"),
    ("Writing a predictor", "", "rd.Predictor rd.Spiral rd.Prediction"),
    ("Writing a recipe", "", "rd.Recipe rd.RecipeStudy rd.Claim"),
    ("Writing a backend", "", "rd.Backend rd.Stepper rd.System rd.Draw rd.Step rd.Stage rd.Medium rd.Tissue"),
    ("Writing a start", "", "rd.Start rd.StartSetting rd.Pulse"),
    ("Writing a figure or a report", "", "rd.Figure rd.Report"),
    ("Writing a reader or an analyst", "", "rd.Reader rd.Request rd.FileArray rd.Analyst rd.TrackOptions"),
    ("Writing a pool of workers", "", "rd.Pool"),
    (
        "Testing a plugin",
        "These need `import rdnoise.testing`.",
        "rd.testing.assert_conforms rd.testing.check rd.testing.Check",
    ),
]

# These have no source of their own.
WITHOUT_SOURCE = {
    "rd.hookimpl": "The decorator that marks a function by which a package offers [its plugins](plugins.md).\n",
    "rd.Array": "The type of a NumPy array.\n",
    "rd.Mask": "The type of a NumPy array of booleans.\n",
    "rd.Progress": "The type of a function that is told what is under way, the parts done, and the parts in all.\n",
}


def api_page():
    placed = {name for _, _, names in SECTIONS for name in names.split()}
    assert placed == set(PUBLIC), f"Bring SECTIONS up to date for {sorted(placed ^ set(PUBLIC))}."
    parts = [INTRODUCTION]
    for heading, opening, names in SECTIONS:
        parts += [f"## {heading}\n", opening and f"{opening}\n"]
        for name in names.split():
            parts += [
                f"### `{name}`\n",
                *([WITHOUT_SOURCE[name]] if name in WITHOUT_SOURCE else entry(name, PUBLIC[name])),
            ]
    parts += ["## Tools for plugins\n", "`help` gives the details of each.\n"]
    for module in TOOLKITS:
        names = ", ".join(f"`{name}`" for name in module.__all__)
        parts += [f"### `{module.__name__}`\n", f"{module.__doc__.splitlines()[0]}\n", f"{names}.\n"]
    return "\n".join(filter(None, parts))


def definition(value):
    return ast.parse(inspect.getsource(value)).body[0]


def entry(name, value):
    node = definition(value)
    is_class = isinstance(node, ast.ClassDef)
    if call := constructor(name, value) if is_class else signature(name, node):
        yield f"```text\n{wrapped(call)}\n```\n"
    if docstring := ast.get_docstring(node):
        yield f"{docstring}\n"
    if is_class and value is not rd.TrackOptions:
        yield from members(node, value)


def constructor(name, kind):
    """How to make an instance, or the first line of a subclass. It is None if only rdnoise makes them."""
    if issubclass(kind, (*RETURNED, rd.Fate)):
        return None
    if inspect.isabstract(kind):
        return f"class My{kind.__name__}({name}): ..."
    if kind is rd.TrackOptions:
        return f"{name}(**options)"
    if issubclass(kind, Options):
        return f"{name}(model, noise=None, **options)"
    if not dataclasses.is_dataclass(kind):
        initialisers = [each for each in definition(kind).body if getattr(each, "name", "") == "__init__"]
        return signature(name, initialisers[0]) if initialisers else None
    fields = [each for each in dataclasses.fields(kind) if each.init and not each.name.startswith("_")]
    keywords = [argument(each) for each in fields if each.kw_only]
    arguments = [argument(each) for each in fields if not each.kw_only] + (["*", *keywords] if keywords else [])
    return f"{name}({', '.join(arguments)})"


def argument(field):
    default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    if default is dataclasses.MISSING:
        return field.name
    return (
        f"{field.name}={'...' if dataclasses.is_dataclass(default) or inspect.isfunction(default) else repr(default)}"
    )


def signature(name, function):
    """The arguments with their defaults, and the type of what is returned."""
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg):
            node.annotation = None
    function.args.args = [each for each in function.args.args if each.arg not in ("self", "cls")]
    returned = type_of(function.returns)
    return f"{name}({ast.unparse(function.args)})" + ("" if returned in ("None", "Any") else f" -> {returned}")


def type_of(annotation):
    if isinstance(annotation, ast.Subscript) and ast.unparse(annotation.value) == "ClassVar":
        annotation = annotation.slice
    text = ast.unparse(annotation)
    return text if "Literal" in text else text.replace("'", "")


def wrapped(call, width=80):
    """Break a long call between its arguments."""
    lines = [""]
    for piece in re.split(r"(?<=, )(?=[a-z*])", call):
        if lines[-1] and len(lines[-1] + piece) > width:
            lines.append("    ")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def members(node, kind):
    """A list of the methods and of the attributes that have a docstring, and then the names of the other attributes."""
    items, others = [], []
    for member, following in pairwise([*node.body, None]):
        if isinstance(member, ast.AnnAssign):
            name, is_attribute = member.target.id, True
            docstring = inspect.cleandoc(following.value.value) if isinstance(following, ast.Expr) else ""
            label = f"{name}: {type_of(member.annotation)}"
            if member.value and "ClassVar" in ast.unparse(member.annotation):
                label += f" = {ast.unparse(member.value)}"
            remark = ""
        elif isinstance(member, ast.FunctionDef):
            decorators = " ".join(map(ast.unparse, member.decorator_list))
            name, is_attribute = member.name, "property" in decorators
            docstring = ast.get_docstring(member) or ""
            label = f"{name}: {type_of(member.returns)}" if is_attribute else signature(name, member)
            remarks = {"classmethod": " (a class method)", "abstractmethod": " (you must define it)"}
            remark = "".join(text for word, text in remarks.items() if word in decorators and kind is not rd.Answer)
        else:
            continue
        is_private = name.startswith("_") and not (name == "__init__" and inspect.isabstract(kind))
        if is_private or (name == "to_dict" and kind is not rd.Answer and not docstring):
            continue
        if is_attribute and not (docstring or remark):
            others.append(f"`{name}`")
        else:
            # Four spaces keep a later paragraph inside its item, both on GitHub and in the site.
            text = "\n".join(line and f"    {line}" for line in docstring.splitlines())
            items.append(f"- **`{label}`**{remark}" + (f"<br>\n{text}\n" if text else "\n"))
    yield from items
    if others:
        yield f"{'Other attributes' if items else 'Attributes'}: {', '.join(others)}.\n"
