import ast
import collections
import dataclasses
import inspect
import subprocess
import sys
import textwrap

import pytest

import rdnoise as rd
from rdnoise import testing
from workbench import ROOT

CORE = sorted((ROOT / "rdnoise").rglob("*.py"))
PLUGINS = sorted([*(ROOT / "plugins").rglob("*.py"), *(ROOT / "examples").rglob("*.py")])

MODULES = rd, rd.drawing, rd.reading, rd.reporting
PUBLIC = {f"{module.__name__}.{name}" for module in MODULES for name in module.__all__}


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
        if (name.startswith("rdnoise.") and name not in PUBLIC) or (top.startswith("rdnoise_") and top != package):
            yield name
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value)
            private = node.attr.startswith("_") and not node.attr.startswith("__") and node.attr != "_replace"
            module = {"rd": "rdnoise", "rdnoise": "rdnoise", "rd.drawing": "rdnoise.drawing"}.get(owner)
            if (module and f"{module}.{node.attr}" not in PUBLIC) or (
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
    public = [getattr(module, name) for module in (*MODULES, testing) for name in module.__all__]
    public = [each for each in public if inspect.isclass(each) or inspect.isfunction(each)]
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


def callers_of(method):
    """The core's files, outside its conformance kit, that call a method of this name."""
    sources = {path: ast.parse(path.read_text("utf-8")) for path in CORE if path.parent.name != "testing"}
    calls = ((path, node) for path, tree in sources.items() for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [path.name for path, node in calls if getattr(node.func, "attr", None) == method]


def test_one_loop_steps_the_runs_and_one_ensemble_hands_them_to_workers():
    # In sections.py and steppers.py, a stepper passes the call on to the one that it wraps.
    assert sorted(callers_of("advance")) == ["frames.py", "sections.py", "steppers.py"]
    assert callers_of("working_on") == ["ensemble.py"]


def test_a_class_name_has_one_meaning():
    sources = (ast.parse(path.read_text("utf-8")) for path in CORE + PLUGINS if "examples" not in path.parts)
    names = [node.name.lstrip("_") for tree in sources for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in collections.Counter(names).items() if count > 1] == []


def test_no_folder_of_source_has_more_than_twenty_files():
    files = (path for top in ("rdnoise", "plugins") for path in (ROOT / top).rglob("*.*") if path.suffix != ".pyc")
    assert {
        folder for folder, count in collections.Counter(path.parent for path in files).items() if count > 20
    } == set()


def test_a_lone_run_and_a_wave_load_no_library_that_they_do_not_need():
    script = "import sys, rdnoise.workflows.simulation, rdnoise.workflows.wave; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert {"zarr", "scipy.optimize", "matplotlib", "numba"}.isdisjoint(loaded)
