"""The time and the errors of learning a few more minutes on from the last model, over afresh.

RECORDINGS is a folder with some transcripts, and MORE are transcripts of others in it, which are
added for the second run. The rest are judged by ANSWERS, a Kaldi `text`. The times are those of
whole calls, with the frames cached.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import beerlike
from beerlike import threads
from beerlike.formats.kaldi import read_transcripts
from beerlike.scoring.text import text_errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("answers", type=read_transcripts)
    parser.add_argument("more", type=Path, nargs="+")
    parser.add_argument("--tier", action="append", default=[])
    parser.add_argument("--encoder", default="pretrained")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    scored = arguments.answers.keys() - {path.stem for path in arguments.more}
    clock = time.process_time if threads.jobs() == 1 else time.perf_counter

    def run(title: str, source: Path, out: Path) -> float:
        started, options = clock(), {"encoder": arguments.encoder, "seed": arguments.seed}
        result = beerlike.transcribe(source, out, tiers=arguments.tier, **options)
        seconds, drafts = clock() - started, read_transcripts(out / "text")
        pairs = ((" ".join(arguments.answers[name]), " ".join(drafts[name])) for name in scored)
        errors, (stated,) = text_errors(pairs), result.tables["quality"]
        print(
            f"{title:12} cer {errors.cer:.1f}  wer {errors.wer:.1f}  stated {stated['cer']}  "
            f"estimated {stated['draft_cer']}  seconds {seconds:.0f}",
            flush=True,
        )
        return seconds

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = shutil.copytree(arguments.recordings, folder / "in", copy_function=shutil.copyfile)
        run("before", source, folder / "out")
        for path in arguments.more:
            shutil.copyfile(path, source / path.name)
        ratio = run("learnt on", source, folder / "out") / run("afresh", source, folder / "afresh")
    print(f"learning on takes {ratio:.2f} of the time")


if __name__ == "__main__":
    main()
