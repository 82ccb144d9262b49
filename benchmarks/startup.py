"""How long the command line takes to answer, beside importing torch."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import beerlike
from beerlike import threads
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.labels import read_labels
from benchmarks.speech import empty_cache, some_speech
from benchmarks.timing import best_seconds, seconds
from benchmarks.workload import Workload

MODELS = {"the default": (), "--model hmm": ("--model", "hmm")}


def python(*arguments: str | Path, **environment: str) -> None:
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | environment)


def children_time() -> float:
    """The CPU seconds of the processes that have been started from here, and have ended."""
    return os.times().children_user + os.times().children_system


def measure() -> Iterator[str]:
    """Each decoding starts with an empty feature cache, and writes a whole result folder."""
    # As pip leaves a package, whatever PYTHONDONTWRITEBYTECODE says.
    compileall.compile_dir(Path(beerlike.__file__).parent, quiet=2)
    clock = children_time if threads.jobs() == 1 and os.name == "posix" else time.perf_counter
    run = partial(python, "-m", "beerlike", OMP_NUM_THREADS=str(threads.jobs()))
    with tempfile.TemporaryDirectory() as scratch:
        speech, out = Path(scratch, "speech"), Path(scratch, "out")
        synthesise(60).write(speech)
        short = min(speech.rglob("*.wav"))

        def decode(model: Path) -> None:
            with empty_cache():
                run("decode", model, short, "-o", out, "--force", "--quiet")

        jobs = {"--help": partial(run, "--help")}
        for number, (name, flags) in enumerate(MODELS.items()):
            model = Path(scratch, str(number))
            run("discover", speech, "-o", model, "--epochs", "1", "--quiet", *flags)
            decode(model)
            (written,) = read_labels(out / "units.ctm").values()
            (expected,) = beerlike.decode(model, short).units.values()
            if [each.label for each in written] != [each.label for each in expected]:
                raise SystemExit(f"error: the command and the function disagree on {name}")
            jobs[f"decode of one short file, with {name}"] = partial(decode, model)
        times = best_seconds({**jobs, "torch": partial(python, "-c", "import torch")}, clock=clock)
    for name in jobs:
        yield f"{name}: {times[name]:.2f} s, {times[name] / times['torch']:.2f}x importing torch"


def first_run(workload: Workload) -> Iterator[str]:
    """`discover` with no kernels compiled, and again with them. Both have to read the audio."""
    with some_speech(workload.corpus) as corpus, tempfile.TemporaryDirectory() as scratch:
        lines = (f"{each.id} {each.recording.source}\n" for each in corpus.utterances)
        (listing := Path(scratch, "wav.scp")).write_text("".join(lines), "utf-8")

        def discover(name: str) -> None:
            options = "-o", Path(scratch, name), "--jobs", str(threads.jobs()), "--quiet"
            with empty_cache():
                python("-m", "beerlike", "discover", listing, *options, NUMBA_CACHE_DIR=scratch)

        first, later = (seconds(partial(discover, name)) for name in "ab")
        if len({Path(scratch, name, "units.ctm").read_bytes() for name in "ab"}) > 1:
            raise SystemExit("error: the first run and the next disagree")
    yield f"the first run: {first:.1f} s, {first / later:.2f}x the next, which takes {later:.1f} s"
