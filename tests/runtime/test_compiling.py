import math
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import rdnoise as rd


@pytest.fixture
def load(monkeypatch):
    """Compiles a function of a file anew, as another process would."""
    monkeypatch.setenv("RDNOISE_CACHE", "cache")
    Path("mine.py").write_text("first, second = lambda x: K / x, lambda x: K * x")

    def load(constant, name, **options):
        functions = runpy.run_path("mine.py", {"K": constant}, run_name="workbench")
        return rd.compiled(functions[name], **options)

    return load


def test_compiled_code_is_kept_for_its_own_function_options_and_constants_alone(load):
    assert [load(8, "first")(2), load(8, "second")(2), load(6, "first")(2), load(8, "first")(0)] == [4, 16, 3, math.inf]
    with pytest.raises(ZeroDivisionError):
        load(8, "first", error_model="python")(0)
    again = load(8, "first")
    assert again(2) == 4
    assert sum(again.stats.cache_hits.values()) == 1


@pytest.mark.parametrize("cause", ["a private module has gone", "a private method has gone", "the user asks"])
def test_code_is_compiled_without_numbas_private_names(load, cause, monkeypatch):
    if cause == "a private module has gone":
        monkeypatch.delitem(sys.modules, "rdnoise.runtime.numba_cache", raising=False)
        monkeypatch.delattr("numba.core.caching.NullCache")
    elif cause == "a private method has gone":
        monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    else:
        monkeypatch.setenv("RDNOISE_ALWAYS_COMPILE", "1")
    assert [load(8, "first")(2), load(8, "first")(2)] == [4, 4]
    assert not list(Path("cache").glob("compiled/*"))


@pytest.mark.slow
def test_cached_code_that_needs_numbas_own_symbols_runs_in_a_new_process():
    Path("mine.py").write_text(
        "import numpy as np, rdnoise as rd\n"
        "def keyed(): return {'a': 1, 'b': 2}['b']\n"
        "def drawn(): np.random.seed(1); return np.linalg.norm(np.random.random(3) * 0 + 2) ** 2\n"
        "for each in map(rd.compiled, (drawn, keyed)): print(round(each()), sum(each.stats.cache_hits.values()))"
    )
    options = {"env": os.environ | {"RDNOISE_CACHE": "cache"}, "text": True}
    outputs = [subprocess.check_output([sys.executable, "mine.py"], **options).split() for _ in range(2)]
    assert outputs == [["12", "0", "2", "0"], ["12", "1", "2", "1"]]
