"""`beerlike transcribe` from a cold cache, beside an earlier release in the same environment.

    git archive d702ab5 | tar -x -C OLD
    python -m benchmarks.beside_release OLD DATA GIVEN SCORED

The last three are as for `benchmarks.drafts`. On one thread the seconds are the processor's.
"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import beerlike
from beerlike import threads
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.kaldi import read_transcripts
from beerlike.scoring.text import text_errors
from benchmarks.drafts import ids, write_apart
from benchmarks.startup import children_time, python
from benchmarks.timing import seconds


def transcribe(release: Path, source: Path, out: Path, *flags: str | Path) -> None:
    """With the package in the folder `release`, and a cache of its own."""
    jobs, cache = str(threads.jobs()), f"{out}-cache"
    command = "-P", "-m", "beerlike", "transcribe", source, "-o", out, "--jobs", jobs, *flags
    python(*command, PYTHONPATH=str(release), BEERLIKE_CACHE=cache, OMP_NUM_THREADS=jobs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("given", type=ids)
    parser.add_argument("scored", type=ids)
    arguments = parser.parse_args()
    texts = {name: " ".join(own) for name, own in read_transcripts(arguments.data / "text").items()}
    clock, times = children_time if threads.jobs() == 1 else time.perf_counter, []
    with tempfile.TemporaryDirectory() as scratch:
        work, given = Path(scratch), {name: texts[name] for name in arguments.given}
        write_apart(work, load_corpus(arguments.data), given)
        # A small run first has each release's kernels compiled.
        small = synthesise(12).write(work / "small")
        (quick := work / "quick.yaml").write_text("effort: 0.01")
        releases = {"ours": Path(beerlike.__file__).parents[1], "old": arguments.old}
        for name, release in releases.items():
            transcribe(release, small, work / f"{name}-small", "--config", quick, "--quiet")
            times.append(seconds(partial(transcribe, release, work, work / name), clock))
            drafts = read_transcripts(work / name / "text")
            errors = text_errors((texts[e], " ".join(drafts.get(e, ()))) for e in arguments.scored)
            print(f"{name}: {times[-1]:.0f} s, {errors.cer:.1f}% of characters wrong", flush=True)
    print(f"ours takes {times[0] / times[1]:.2f} of the time")


if __name__ == "__main__":
    main()
