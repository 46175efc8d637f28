import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from workbench import ROOT


@pytest.mark.slow
def test_in_ci_only_a_test_for_a_real_gpu_may_skip():
    shutil.copy(ROOT / "tests" / "conftest.py", ".")
    Path("test_a.py").write_text(
        "import pytest\n@pytest.mark.gpu\ndef test_gpu(): pytest.skip('none')\ndef test_other(): pytest.skip('slow')\n"
    )
    Path("test_b.py").write_text("import pytest\npytest.importorskip('not_installed')\n")
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors", "-W", "ignore"]
    result = subprocess.run(command, env=os.environ | {"RDNOISE_TEST_EVERYTHING": "1"}, capture_output=True, text=True)
    assert "1 failed, 1 skipped, 1 error" in result.stdout
