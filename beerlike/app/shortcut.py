"""An icon on the desktop that starts the app, with no terminal."""

import os
import plistlib
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

from beerlike.errors import BeerlikeError
from beerlike.storage.atomic import write_bytes, write_text

_ICONS = Path(__file__).with_name("icons")
# The values come through the environment, so that no path is ever read as PowerShell.
_MAKE_LINK = (
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK);"
    "$link.TargetPath = $env:PROGRAM; $link.Arguments = $env:ARGUMENTS;"
    "$link.IconLocation = $env:ICON; $link.WorkingDirectory = $env:USERPROFILE; $link.Save()"
)


def make_shortcut(folder: Path | str | None = None) -> Path:
    """Put an icon on the desktop that opens the app, and return its path.

    folder: the project that it opens. Without one, it opens the project that was used last.
    """
    project = [] if folder is None else [Path(folder).resolve()]
    name = " ".join(["beerlike", *(each.name for each in project)])
    arguments = ["-P", "-m", "beerlike", "app", *map(str, project)]
    make = {"win32": _for_windows, "darwin": _for_macos}.get(sys.platform, _for_linux)
    return make(platformdirs.user_desktop_path() / name, arguments)


def _for_linux(stem: Path, arguments: list[str]) -> Path:
    """A desktop entry, which also goes into the menu, since some desktops show no icons."""
    # The specification escapes twice: as an argument, and then as a value.
    quoting = str.maketrans({sign: "\\" + sign for sign in '"`$\\'} | {"%": "%%"})
    escaping = str.maketrans({"\\": "\\\\", "\n": "\\n", "\r": "\\r"})
    values = {
        "Type": "Application",
        "Name": stem.name,
        "Comment": "Transcribe field recordings",
        "Exec": " ".join(f'"{each.translate(quoting)}"' for each in [sys.executable, *arguments]),
        "Icon": str(_ICONS / "beerlike.png"),
        "Terminal": "false",
        "Categories": "Education;",
    }
    lines = "".join(f"{key}={value.translate(escaping)}\n" for key, value in values.items())
    path = Path(f"{stem}.desktop")
    for each in (path, platformdirs.user_data_path("applications") / path.name):
        write_text(each, f"[Desktop Entry]\n{lines}")
        each.chmod(0o755)
    with suppress(OSError):  # GNOME starts only the entries that are marked so.
        subprocess.run(["gio", "set", path, "metadata::trusted", "true"], capture_output=True)
    return path


def _for_macos(stem: Path, arguments: list[str]) -> Path:
    """An application bundle. Its script ends at once, so that a second click runs it again."""
    contents = Path(f"{stem}.app", "Contents")
    script = contents / "MacOS" / "beerlike"
    write_text(script, f"#!/bin/sh\n{shlex.join([sys.executable, *arguments])} >/dev/null 2>&1 &\n")
    script.chmod(0o755)
    properties = {"CFBundleExecutable": script.name, "CFBundleIconFile": "beerlike.icns"}
    write_bytes(
        contents / "Info.plist", plistlib.dumps(properties | {"CFBundlePackageType": "APPL"})
    )
    (contents / "Resources").mkdir(exist_ok=True)
    shutil.copy(_ICONS / "beerlike.icns", contents / "Resources")
    return contents.parent


def _for_windows(stem: Path, arguments: list[str]) -> Path:
    """A link to the Python that opens no console."""
    path, quiet = Path(f"{stem}.lnk"), Path(sys.executable).with_name("pythonw.exe")
    values = {
        "LINK": str(path),
        "PROGRAM": str(quiet) if quiet.is_file() else sys.executable,
        "ARGUMENTS": subprocess.list2cmdline(arguments),
        "ICON": str(_ICONS / "beerlike.ico"),
    }
    command = ["powershell", "-NoProfile", "-NonInteractive", "-Command", _MAKE_LINK]
    done = subprocess.run(command, env=os.environ | values, capture_output=True, errors="replace")
    if done.returncode:
        raise BeerlikeError(
            f"{path}: cannot be made ({done.stderr.strip()}). Type `beerlike app` to start the app."
        )
    return path
