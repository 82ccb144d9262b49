"""The icon starts the app on its project, whatever that is called."""

import plistlib
import shutil
import subprocess
import sys

import pytest

from beerlike.app import make_shortcut, shortcut
from tests.app.running import eventually

NAME = """Ŋ's "5% $HOME" `id` \\ x"""


@pytest.fixture
def started(tmp_path, monkeypatch):
    """A stand-in for Python notes its arguments. Gives them, once it has been started."""
    python, noted = tmp_path / "my python", tmp_path / "arguments"
    python.write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" >"{noted}.new"; mv "{noted}.new" "{noted}"')
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(shortcut.platformdirs, "user_desktop_path", lambda: tmp_path / "Desktop")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    return lambda: eventually(noted.exists) and noted.read_text().splitlines()


def test_the_desktop_entry_of_linux(started, tmp_path):
    if not shutil.which("gio"):
        pytest.skip("needs gio, which starts desktop entries")
    path = make_shortcut(tmp_path / NAME)
    assert (tmp_path / "data" / "applications" / path.name).read_text() == path.read_text()
    subprocess.run(["gio", "launch", path], check=True)
    assert started() == ["-P", "-m", "beerlike", "app", str(tmp_path / NAME)]


def test_the_bundle_of_macos(started, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    contents = make_shortcut(tmp_path / NAME) / "Contents"
    monkeypatch.undo()
    properties = plistlib.loads((contents / "Info.plist").read_bytes())
    assert (contents / "Resources" / properties["CFBundleIconFile"]).read_bytes()[:4] == b"icns"
    subprocess.run([contents / "MacOS" / properties["CFBundleExecutable"]], check=True)
    assert started() == ["-P", "-m", "beerlike", "app", str(tmp_path / NAME)]


def test_no_path_is_part_of_the_script_for_windows(started, tmp_path, monkeypatch):
    calls = []

    def run(command, env, **_):
        calls.append((" ".join(command), env))
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "run", run)
    path = make_shortcut(tmp_path / "Ana's $words")
    ((script, values),) = calls
    assert (values["LINK"], path.suffix, "Ana" in script) == (str(path), ".lnk", False)
    assert values["ARGUMENTS"] == f'''-P -m beerlike app "{tmp_path}/Ana's $words"'''
