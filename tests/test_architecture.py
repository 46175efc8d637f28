import ast
import dataclasses
import inspect
import textwrap

import pytest

import rdnoise as rd
from rdnoise import testing
from workbench import ROOT

CORE = sorted((ROOT / "rdnoise").rglob("*.py"))
PLUGINS = sorted([*(ROOT / "plugins").rglob("*.py"), *(ROOT / "examples").rglob("*.py")])


def imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def trespasses(source, package):
    """What a plugin's source uses of the core beyond its public API, or of another plugin."""
    for name in imported(source):
        top = name.partition(".")[0]
        if name.startswith("rdnoise.") or (top.startswith("rdnoise_") and top != package):
            yield name
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            private = node.attr.startswith("_") and not node.attr.startswith("__")
            if (owner in ("rd", "rdnoise") and node.attr not in rd.__all__) or (
                private and owner not in ("self", "cls", "super()")
            ):
                yield f"{owner}.{node.attr}"


def test_the_core_imports_no_plugin():
    assert CORE
    assert [name for path in CORE for name in imported(path.read_text("utf-8")) if name.startswith("rdnoise_")] == []


def test_plugins_use_only_the_public_api():
    assert PLUGINS
    found = {path: list(trespasses(path.read_text("utf-8"), path.relative_to(ROOT).parts[1])) for path in PLUGINS}
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "line", ["from rdnoise.storage.store import Store", "rd.store.Store", "import rdnoise_noise", "system._cache"]
)
def test_a_trespass_would_be_seen(line):
    assert list(trespasses(line, "rdnoise_models"))


def has_a_written_docstring(value):
    """A dataclass makes itself a docstring from its fields, so only the source can tell."""
    return bool(ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]))


def test_every_public_name_exists_and_is_documented():
    public = [getattr(rd, name) for name in rd.__all__ if name != "hookimpl"]  # that one is an object of pluggy's
    public += [getattr(testing, name) for name in testing.__all__]
    assert [value for value in public if not has_a_written_docstring(value)] == []


def test_a_dataclass_with_no_docstring_would_be_seen():
    @dataclasses.dataclass
    class Bare:
        value: int

    assert Bare.__doc__
    assert not has_a_written_docstring(Bare)


def test_numbas_private_names_are_in_one_file():
    users = {
        path.name
        for path in CORE + PLUGINS
        if any(name.startswith("numba.core") for name in imported(path.read_text("utf-8")))
    }
    assert users == {"numba_cache.py"}
