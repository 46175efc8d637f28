import ast
import sys

import pytest

import rdnoise as rd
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
    "line", ["from rdnoise.store import Store", "rd.store.Store", "import rdnoise_noise", "system._cache"]
)
def test_a_trespass_would_be_seen(line):
    assert list(trespasses(line, "rdnoise_models"))


def test_every_public_name_exists_and_is_documented():
    for name in rd.__all__:
        assert getattr(sys.modules["rdnoise"], name).__doc__, name
