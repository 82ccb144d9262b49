"""Compile the kernels in another process, while the first job after installing reads its audio.

A thread would not do, since the compiler holds the GIL. The process runs a tiny job of its own,
and so compiles whichever kernels a real one calls.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from beerlike import threads
from beerlike.core import distributed
from beerlike.core.kernels.compile import compiled_by, needs_compiling
from beerlike.progress import log
from beerlike.recognisers.job import Job

_KERNELS = "beerlike.core.kernels.cpu."
_TINY_JOB = """
import gc
gc.set_threshold(50_000)
from beerlike import discover
from beerlike.corpus.synthetic import synthesise
discover(synthesise(4).audio, epochs=3, tones=2, jobs=1)
gc.freeze()
"""


@contextmanager
def compiling_meanwhile(job: Job) -> Iterator[None]:
    """Does nothing without a core to spare. If the process fails, this one compiles as it goes."""
    is_plain = job.device.type == "cpu" and distributed.ranks() == 1 and threads.jobs() > 1
    with ExitStack() as stack:
        if is_plain and sys.executable and needs_compiling(_KERNELS):
            log.info("compiling for this processor, which only the first run has to do")
            with suppress(OSError):
                process = _start(stack.enter_context(tempfile.TemporaryDirectory()))
                stack.callback(process.wait)
                stack.callback(process.kill)
                stack.enter_context(compiled_by(process))
        yield


def _start(cache: str) -> subprocess.Popen[bytes]:
    # It must import this very copy of the package, and leave nothing in the user's feature cache.
    own = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "BEERLIKE_CACHE": cache}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _TINY_JOB],
        env={**os.environ, **own, "OMP_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
