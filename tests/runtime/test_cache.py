import shutil
import types
from pathlib import Path

import pytest

import rdnoise as rd
from rdnoise.runtime.cache import CacheEntry

FILES = ("__init__.py", "maker/__init__.py", "maker/maker.py", "far/__init__.py", "far/helper.py")


@pytest.fixture(autouse=True)
def _a_cache_of_its_own(monkeypatch):
    monkeypatch.setenv("RDNOISE_CACHE", "cache")


def entry_made_by(file):
    module = types.ModuleType("maker")
    module.__file__ = file
    return CacheEntry("topic", "key", [module])


@pytest.fixture
def _a_package_with_an_entry():
    for name in FILES:
        (path := Path("package", name)).parent.mkdir(exist_ok=True)
        path.write_text(f"# {name}\n")
    entry_made_by("package/maker/maker.py").put({"value": 1})


@pytest.mark.usefixtures("_a_package_with_an_entry")
@pytest.mark.parametrize("edited", FILES)
def test_an_edit_anywhere_in_the_package_gives_a_new_entry(edited):
    Path("package", edited).write_text("x = 1\n")
    assert entry_made_by("package/maker/maker.py").get() is None


@pytest.mark.usefixtures("_a_package_with_an_entry")
def test_an_entry_is_found_after_the_package_and_its_modules_have_moved():
    shutil.move("package", "elsewhere")
    shutil.move("elsewhere/maker/maker.py", "elsewhere/far/zebra.py")
    assert entry_made_by("elsewhere/far/zebra.py").get() == {"value": 1}


def test_a_damaged_entry_counts_as_missing():
    entry = CacheEntry("topic", "key", [rd.Study])
    entry.put({"values": range(3)})
    (file,) = Path("cache/topic").iterdir()
    content = file.read_bytes()
    assert entry.get()["values"].tolist() == [0, 1, 2]
    for at in range(len(content)):
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]):
            file.write_bytes(damaged)
            assert entry.get() is None


def test_a_cache_that_cannot_be_made_gives_way_to_a_temporary_one(monkeypatch):
    Path("home").touch()
    monkeypatch.setenv("RDNOISE_CACHE", "home/cache")
    entry = CacheEntry("homeless", "key", [rd.Study])
    entry.put({"value": 1})
    assert entry.get() == {"value": 1}
