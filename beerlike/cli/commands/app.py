"""Transcribe and correct a project's recordings in your web browser; prints the link."""

import argparse
import os
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        type=Path,
        nargs="?",
        metavar="FOLDER",
        help="the project (default: this folder if it has `recordings`, or else the last project)",
    )
    parser.add_argument("--port", type=int, metavar="N", help="the port on 127.0.0.1 (0: any)")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.add_argument(
        "--shortcut", action="store_true", help="put an icon for the app on the desktop, and stop"
    )


def run(arguments: argparse.Namespace) -> None:
    from beerlike import app

    if sys.stdout is None:  # So it is on Windows, when the icon starts it.
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    if arguments.shortcut:
        print(app.make_shortcut(arguments.folder))
    else:
        app.serve(arguments.folder, port=arguments.port, browser=not arguments.no_browser)
