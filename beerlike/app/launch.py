"""Starting the app on a project, or finding it open already."""

import socket
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import filelock
from waitress.server import create_server

from beerlike.app.guard import HOST, Guard
from beerlike.app.places import RECORDINGS, project_folder, remember_project, state_folder
from beerlike.app.routes import make_app
from beerlike.app.uploads import LARGEST_PIECE, remove_unfinished
from beerlike.app.workspace import Workspace
from beerlike.errors import BeerlikeError
from beerlike.progress import log
from beerlike.storage.atomic import write_text
from beerlike.storage.cache import digest

_PORTS = range(20_000, 30_000)
_THREADS = 12
_TICK_SECONDS = 0.5


def serve(
    folder: Path | str | None = None, *, port: int | None = None, browser: bool = True
) -> None:
    """Run the app on a project until it is quit, after printing its link.

    folder: the project, which is made if need be. By default it is the current folder if that has
    `recordings`, and otherwise the project that was open last. port: 0 takes any that is free.
    """
    folder = project_folder(folder)
    key = digest(str(folder))
    lock, link_file = filelock.FileLock(state_folder() / f"{key}.lock"), state_folder() / key
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        _join(folder, link_file, browser)
        return
    try:
        link_file.unlink(missing_ok=True)
        with _listen(port, key) as listener, Workspace(folder) as workspace:
            remove_unfinished(folder / RECORDINGS, 0)
            app = make_app(workspace, key)
            guard = Guard(app, listener.getsockname()[1])
            server = create_server(
                app, sockets=[listener], threads=_THREADS, max_request_body_size=LARGEST_PIECE
            )
            threading.Thread(target=server.run, daemon=True).start()
            remember_project(folder)
            write_text(link_file, guard.link())
            _announce(guard.link(), guard.link(once=True) if browser else "")
            log.info("%s is open. End the app with its Quit button, or with Ctrl+C here.", folder)
            _run(workspace)
    finally:
        link_file.unlink(missing_ok=True)
        lock.release()


def _run(workspace: Workspace) -> None:
    with suppress(KeyboardInterrupt):
        while not workspace.quitting.wait(_TICK_SECONDS):
            workspace.tick()
        time.sleep(_TICK_SECONDS)  # The page is still being told that the app has ended.


def _join(folder: Path, link_file: Path, browser: bool) -> None:
    """Lead to the server that has the project. After a double click it may only be starting."""
    for _ in range(60):
        with suppress(FileNotFoundError):
            link = link_file.read_text("utf-8")
            _announce(link, "")
            log.warning("%s is open already, at that link", folder)
            if browser:
                direct = build_opener(ProxyHandler({}))
                with direct.open(link.replace("/?", "/link?")) as answer:
                    webbrowser.open(answer.read().decode())
            return
        time.sleep(_TICK_SECONDS)
    raise BeerlikeError(f"{folder}: is open in an app that does not answer. End that one first.")


def _announce(link: str, to_open: str) -> None:
    print(link, flush=True)
    if to_open:  # Some browsers keep this call until they end.
        threading.Thread(target=webbrowser.open, args=[to_open], daemon=True).start()


def _listen(port: int | None, key: str) -> socket.socket:
    """A project keeps to one port where it can, since a browser keeps unsent edits by port."""
    for wanted in [_PORTS[int(key, 16) % len(_PORTS)], 0] if port is None else [port]:
        try:
            return socket.create_server((HOST, wanted))
        except (OSError, OverflowError) as error:
            cause = error
    raise BeerlikeError(f"port {wanted} cannot be used ({cause}). Give another, or no --port.")
