"""`python -m beerlike.app.child COMMAND ...` runs a command of beerlike as one of the app's jobs.

It gives way to the editor, and ends when the server does, so that it keeps no folder locked.
"""

import ctypes
import os
import runpy
import signal
import subprocess
import sys
import threading
import time

# Where other programs keep every core busy, as in CI, a job that gives way would never end.
_NICENESS = int(os.environ.get("BEERLIKE_NICENESS", 10))
# Nobody sits waiting for these, which take every core.
_HEAVY = "transcribe", "discover", "add"


def _give_way() -> None:
    if sys.platform == "win32":
        own = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(own, subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(_NICENESS)


def _end_with_the_server() -> None:
    # Writing to a pipe that nobody reads fails on every system.
    try:
        while os.write(sys.stderr.fileno(), b"\n"):
            time.sleep(0.5)
    finally:
        os._exit(1)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The server notes what is due, and then ends it.
    if sys.argv[1] in _HEAVY:
        _give_way()
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    runpy.run_module("beerlike", run_name="__main__")
