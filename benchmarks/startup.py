"""How long the command line takes to answer, beside importing torch."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from beerlike.corpus.synthetic import synthesise
from benchmarks.timing import best_seconds


def measure() -> Iterator[str]:
    def python(*arguments: str | Path) -> None:
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)

    beerlike = partial(python, "-m", "beerlike")
    with tempfile.TemporaryDirectory() as scratch:
        speech, model, out = (Path(scratch, name) for name in ("speech", "model", "out"))
        synthesise(60).write(speech)
        beerlike("discover", speech, "-o", model, "--epochs", "1", "--quiet")
        short = min(speech.rglob("*.wav"))
        decode = partial(beerlike, "decode", model, short, "-o", out, "--force", "--quiet")
        jobs = {"--help": partial(beerlike, "--help"), "decode of one short file": decode}
        times = best_seconds({**jobs, "torch": partial(python, "-c", "import torch")})
    for name in jobs:
        yield f"{name}: {times[name]:.2f} s, {times[name] / times['torch']:.2f}x importing torch"
