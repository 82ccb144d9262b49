"""Real Praat, for the tests that check our TextGrids against it."""

import shutil
import subprocess

import pytest

from beerlike.formats.textgrid import format_textgrid
from beerlike.storage.atomic import write_text


def write_textgrid(path, tiers, duration):
    write_text(path, format_textgrid(tiers, duration))


def run_praat(script, folder):
    """What the script prints. Its paths count from `folder`."""
    if not shutil.which("praat"):
        pytest.skip("needs Praat")
    path = folder / "script.praat"
    path.write_text(script, encoding="utf-8")
    command = ["praat", "--utf8", "--no-pref-files", "--no-plugins", "--run", path]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout
