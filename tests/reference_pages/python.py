"""The manual's page of the public names and the JSON keys. A new name finds its section by itself.

Signatures are read from the source, because the way in which Python prints them changes between its versions.
"""

import ast
import inspect
import json
from collections.abc import Callable, Iterator
from typing import Any

import rdnoise as rd
from promises.test_public_surface import RECORD, RETURNED
from rdnoise import testing
from rdnoise.loading import hooks
from rdnoise.problem.options import Options
from reference_pages.commands import escaped, listed

PAGE = """\
# Python and JSON

After `import rdnoise as rd`, each [command](commands.md) has a class or a function that does its work. Its arguments
are the command's options, with `_` for `-` and `parameters={{"a": 0.7}}` for `-p`. This page lists every public name,
and `help` gives the details of each. These names [keep working](../CONTRIBUTING.md#what-a-release-promises) in later
releases.

## Running and reading

{work}
## Results

A result prints as its command does. Python writes no report unless you call `report`.

{results}
## Errors

{errors}
## Writing a model

A model is made with {model}. Its `reaction` may call {functions}.

## Writing a plugin

| interface | hook | must define |
|---|---|---|
{interfaces}
Plugins may also use these names:

{others}
## JSON

With `--json`, a command prints one document on standard output, and a result's `to_dict()` gives the same. Most keys
are the result's attributes, whose docstrings explain them. An unknown value is null. A speed is in radians per unit of
time, and is positive whichever way the spiral turns. An estimate is an object with a `value` and a `stderr`.

{documents}
These keys hold objects of their own:

{objects}
With `--vary`, the document has a list of `points`. Each is the command's usual document, with its `parameters` and
whether it was `measured`. The other keys are {sweep}.

Some keys come only with an option. A sweep of a stimulus has `dose_response`, `simulate --raw` has `ranges`, and an
observable that is an array adds `observed_arrays`. Each of the `probes` has `at`, `first_upstroke` and `cycle_length`.
The studies of `reproduce` also have a `group` and a `name`. A `drift` has a `speed`, and a `heading` in degrees from +x
towards +y. A `grid_error` is a signed share, and its `speed` is that of a plane wave.
"""

MODEL_NAMES = "Model", "Variable", "Grid"
PUBLIC = {name: getattr(rd, name) for name in rd.__all__}


def python_page() -> str:
    left = dict(PUBLIC)

    def take(belongs: Callable[[Any], bool]) -> list[str]:
        names = [name for name, value in left.items() if belongs(value)]
        for name in names:
            del left[name]
        return names

    results = sorted(take(lambda value: is_a(value, RETURNED)), key=lambda name: (name != "Answer", name != "Result"))
    work = take(lambda value: comes_from(value, "rdnoise.workflows") or value in (rd.load, rd.compare))
    work.sort(key=lambda name: name != "Study")
    values = take(lambda value: value is rd.Estimate or comes_from(value, "rdnoise.analysis"))
    errors = take(lambda value: is_a(value, Exception))
    functions = take(lambda value: comes_from(value, "rdnoise.equations.functions"))
    take(lambda value: value in (*hooks.INTERFACES.values(), *(PUBLIC[name] for name in MODEL_NAMES)))
    toolkits = [*(PUBLIC[name] for name in take(inspect.ismodule)), testing]
    modules = {"rdnoise": list(left)} | {module.__name__: module.__all__ for module in toolkits}
    documents = json.loads(RECORD.read_text("utf-8"))["documents"]
    sweep = {key for name, keys in documents.items() if "--vary" in name for key in keys_under(keys)} - {"points"}
    return PAGE.format(
        work="".join(map(work_item, work)),
        results="".join(map(result_item, results + values)),
        errors="".join(f"- `rd.{name}`: {summary(PUBLIC[name])}\n" for name in errors),
        model=listed(f"rd.{name}" for name in MODEL_NAMES),
        functions=listed(f"rd.{name}" for name in functions),
        interfaces="".join(interface_rows()),
        others="".join(f"- `{module}` has {listed(names)}.\n" for module, names in modules.items()),
        documents="".join(document_items(documents)),
        objects=objects(documents),
        sweep=listed(sorted(sweep)),
    )


def comes_from(value: Any, module: str) -> bool:
    return getattr(value, "__module__", "").startswith(module)


def is_a(value: Any, kinds: Any) -> bool:
    return inspect.isclass(value) and issubclass(value, kinds)


def definition(value: Any) -> Any:
    return ast.parse(inspect.getsource(value)).body[0]


def summary(value: Any) -> str:
    """Return the first line of a docstring."""
    return escaped(inspect.getdoc(value).partition("\n")[0])


def call(function: ast.FunctionDef) -> str:
    """Return a function's name and its arguments, with no annotations."""
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg):
            node.annotation = None
    function.args.args = [each for each in function.args.args if each.arg != "self"]
    return f"{function.name}({ast.unparse(function.args)})"


def methods(kind: type) -> list[ast.FunctionDef]:
    functions = (each for each in definition(kind).body if isinstance(each, ast.FunctionDef))
    return [each for each in functions if not each.name.startswith("_") and inspect.isfunction(vars(kind)[each.name])]


def method_items(kind: type) -> str:
    return "".join(f"  - `{call(each)}`: {summary(getattr(kind, each.name))}\n" for each in methods(kind))


def work_item(name: str) -> str:
    value = PUBLIC[name]
    if not inspect.isclass(value):
        return f"- `rd.{call(definition(value))}`: {summary(value)}\n"
    if issubclass(value, Options):
        arguments = "model, noise=None, **options"
    else:
        parameters = inspect.signature(value).parameters.values()
        arguments = ", ".join(str(each.replace(annotation=each.empty)) for each in parameters)
    return f"- `rd.{name}({arguments})`: {summary(value)}\n{method_items(value)}"


def result_item(name: str) -> str:
    kind = PUBLIC[name]
    if kind is rd.Answer:
        return f"- `rd.{name}`: {summary(kind)}\n{method_items(kind)}"
    calls = {each.name for each in methods(kind)}
    members = dict.fromkeys([*inspect.get_annotations(kind), *vars(kind)])
    inherited = {*vars(rd.Answer), *inspect.get_annotations(rd.Answer)}
    shown = [each for each in members if not each.startswith("_") and each not in inherited]
    shown = [each + "()" * (each in calls) for each in shown if not isinstance(vars(kind).get(each), classmethod)]
    return f"- `rd.{name}`: {summary(kind)}" + (f" Its members are {listed(shown)}.\n" if shown else "\n")


def interface_rows() -> Iterator[str]:
    for kind, interface in hooks.INTERFACES.items():
        source = f"../{interface.__module__.replace('.', '/')}.py"
        required = ", ".join(f"`{name}`" for name in sorted(interface.__abstractmethods__))
        yield f"| [`rd.{interface.__name__}`]({source}) | `{hooks.hook_name(kind)}` | {required} |\n"


def keys_under(keys: list[str], prefix: str = "") -> list[str]:
    rests = (key.removeprefix(prefix) for key in keys if key.startswith(prefix))
    return sorted(rest for rest in rests if "." not in rest)


def document_items(documents: dict[str, list[str]]) -> Iterator[str]:
    """Yield each document's keys, and those of the objects in its lists. A repeated document is only named."""
    known: dict[str, set[str]] = {}
    for command, keys in sorted(documents.items(), key=lambda pair: (pair[0] != "study --json", pair[0])):
        if "--vary" in command:
            continue
        name, top = f"`{command.removesuffix(' --json')}`", keys_under(keys)
        if like := next((other for other, theirs in known.items() if theirs <= set(top)), None):
            more = [key for key in top if key not in known[like]]
            yield f"- {name} has the keys of {like}" + (f", and {listed(more)}.\n" if more else ".\n")
            continue
        yield f"- {name} has {listed(top)}.\n"
        for key in top:
            if inner := keys_under(keys, f"{key}[]."):
                if "levels" in inner:
                    yield f"  - Each of its `{key}` is the document of a study.\n"
                else:
                    yield f"  - Each of its `{key}` has {listed(inner)}.\n"
        known[name] = set(top)


def objects(documents: dict[str, list[str]]) -> str:
    """Return the keys within each object that is not an estimate."""
    found: dict[str, set[str]] = {}
    for key in (key for keys in documents.values() for key in keys if "." in key):
        parent, child = key.split(".")[-2:]
        if not parent.endswith(("[]", "options", "errors")):
            found.setdefault(parent, set()).add(child)
    nested = {parent: keys for parent, keys in sorted(found.items()) if keys != {"value", "stderr"}}
    return "".join(f"- `{parent}` may have {listed(sorted(keys))}.\n" for parent, keys in nested.items())
