import os
import shutil
import tempfile

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slower checks")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_configure(config):
    """One fresh cache for the whole run, which the workers of pytest-xdist inherit. Two runs can share one."""
    if not hasattr(config, "workerinput"):
        cache = tempfile.mkdtemp(prefix="rdnoise-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
        os.environ["RDNOISE_CACHE"] = os.environ.get("RDNOISE_TEST_CACHE", cache)
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the workers already fill the cores
        os.environ.pop("RDNOISE_TRACEBACK", None)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return failed_if_skipped((yield), item)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return failed_if_skipped((yield), collector)


def failed_if_skipped(report, node):
    """Where RDNOISE_TEST_EVERYTHING is set, as in CI, only a test for a real GPU may skip."""
    if report.skipped and os.environ.get("RDNOISE_TEST_EVERYTHING") and not node.get_closest_marker("gpu"):
        report.outcome = "failed"
        report.longrepr = f"This may not be skipped: {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["numpy", "numba"])
def backend(request):
    return request.param


@pytest.fixture
def one_run_at_a_time(monkeypatch):
    """The CPU's batches hold one run, so that a test can step in after any."""
    monkeypatch.setattr("rdnoise_backends.Numba.batch", lambda self, system: 1)


@pytest.fixture
def install(monkeypatch):
    """Adds classes to the installed plugins."""
    from rdnoise.loading import registry

    installed = registry.plugins().entries

    def install(*plugins):
        entries = installed + tuple(registry.Entry(plugin, "tests") for plugin in plugins)
        monkeypatch.setattr(registry, "plugins", lambda: registry.Registry(entries, ()))

    return install
