import importlib.util
import subprocess
import sys

import pytest


@pytest.mark.skipif(not importlib.util.find_spec("triton"), reason="needs the extra `cuda`")
def test_a_command_that_has_loaded_triton_ends_in_silence():
    program = "import triton; from beerlike.cli.main import main; main()"
    finished = subprocess.run([sys.executable, "-c", program, "cache"], capture_output=True)
    assert (finished.returncode, finished.stderr) == (0, b"")
