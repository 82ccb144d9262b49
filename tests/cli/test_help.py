import subprocess
import sys


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "beerlike", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in finished.stderr.splitlines()}
    assert "discover" in finished.stdout and "beerlike.cli.main" in imported
    assert not imported & {"torch", "numba", "numpy", "scipy", "pydantic"}
