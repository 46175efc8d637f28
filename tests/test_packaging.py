import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from workbench import ROOT, SMALL, strict_json


@pytest.mark.slow
def test_a_wheel_built_from_the_sdist_holds_every_source_file_and_runs_a_study():
    def build(kind, source):
        command = [sys.executable, "-m", "hatchling", "build", "--target", kind, "--directory", Path(kind).resolve()]
        subprocess.run(command, cwd=source, check=True)
        return next(Path(kind).iterdir())

    shutil.unpack_archive(build("sdist", ROOT), "source", filter="data")
    with zipfile.ZipFile(build("wheel", next(Path("source").iterdir()))) as wheel:
        wheel.extractall("site")
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    sources = {
        path.relative_to(top).as_posix()
        for top, package in ((ROOT, "rdnoise"), (ROOT / "plugins", ""))
        for path in (top / package).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert packed == sources
    study = ["study", "barkley", "--noise", "spatial:additive", *SMALL, "--runs", "2", "--levels", "1", "--json"]
    environment = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
    output = subprocess.run(
        [sys.executable, "-m", "rdnoise", *study], env=environment, stdout=subprocess.PIPE, check=True
    )
    assert Path(strict_json(output.stdout)["report"]).is_file()
