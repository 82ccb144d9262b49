import os
import subprocess
import sys

CALLEE = """
from beerlike.core.kernels.compile import kernel
@kernel
def inner(value):
    return value + {}
"""
CALLER = """
from beerlike.core.kernels.compile import kernel
from callee import inner
@kernel
def outer(value):
    return inner(value)
print(outer(1), len(outer.stats.cache_hits))
"""


def test_cache_works_beside_an_unwritable_package_and_follows_a_callee(tmp_path):
    # A file in the cache folder's place blocks it for every user, root included.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "caller.py").write_text(CALLER)
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "home")}
    environment.pop("NUMBA_CACHE_DIR", None)

    def answer_and_hits(addend):
        (tmp_path / "callee.py").write_text(CALLEE.format(addend))
        command = [sys.executable, str(tmp_path / "caller.py")]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert answer_and_hits(1) == ["2", "0"]
    assert answer_and_hits(1) == ["2", "1"]
    assert answer_and_hits(5) == ["6", "0"]
