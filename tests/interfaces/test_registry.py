from importlib.metadata import entry_points

import pytest

import rdnoise as rd
from rdnoise.loading import registry
from workbench import document, invoke

GOOD = """
import rdnoise as rd
from rdnoise_models import Barkley

class Mine(Barkley):
    name = "{name}"

@rd.hookimpl
def rdnoise_models():
    return [Mine]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a package of one module, as pip would. Every one uses the same name for its entry point."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "plugins", lambda: registry.discover(entry_points(group="rdnoise")))

    def install(package, source):
        module = f"{package}_{abs(hash(str(tmp_path)))}"
        (tmp_path / f"{module}.py").write_text(source)
        (info := tmp_path / f"{package}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[rdnoise]\nmodels = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return install


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("import no_such_package", "no_such_package"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "no hook"),
        (GOOD.replace("def rdnoise_models", "def rdnoise_modles"), "Did you mean 'rdnoise_models'"),
        (GOOD.replace("return [Mine]", "return 1 / 0"), "ZeroDivisionError"),
        (GOOD.replace("return [Mine]", "return Mine"), "list of classes"),
        (GOOD.replace("[Mine]", "[Mine()]"), "Offer the class itself"),
        (GOOD.replace("Mine(Barkley)", "Mine(rd.Model)"), "must define reaction and variables"),
        (GOOD.replace('"{name}"', "None"), "has no name"),
        (GOOD.replace("    name =", "    supported_features = ['x']\n    name ="), "returns a set of names"),
    ],
)
def test_a_broken_plugin_is_shown_and_does_not_stop_the_rest(install, source, words):
    install("broken", source)
    install("sound", GOOD.format(name="sound"))
    listing = document("plugins")
    assert {"barkley", "sound", "numba"} <= {row["name"] for row in listing["plugins"] if row["available"]}
    (failure,) = listing["failures"]
    assert failure["package"] == "broken"
    assert words in failure["error"]
    assert words in invoke("plugins").stdout


def test_two_plugins_with_one_name_are_both_shown_and_refused(install):
    install("rival", GOOD.format(name="barkley"))
    rows = [row for row in document("plugins")["plugins"] if row["name"] == "barkley"]
    assert {(row["package"], row["available"]) for row in rows} == {("rdnoise", False), ("rival", False)}
    refused = invoke("simulate", "barkley")
    assert refused.exit_code == 2
    assert "rdnoise and rival both use that name" in refused.stderr
    assert registry.plugins().find("model", "oregonator").name == "oregonator"


def test_auto_passes_over_a_backend_that_cannot_run(monkeypatch):
    assert rd.plugins().find("backend").name == "numba"
    monkeypatch.setattr(rd.plugins().find("backend"), "unavailable", lambda: "it is Sunday.")
    assert rd.plugins().find("backend").name == "numpy"
    with pytest.raises(rd.InputError, match="it is Sunday"):
        rd.plugins().find("backend", "numba")
