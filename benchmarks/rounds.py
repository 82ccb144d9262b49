"""Rounds of correcting a real project in ELAN: do its tiers survive, and do the errors fall?

    python -m benchmarks.rounds ../shared/data/jinghpaw WORK --encoder shipped

Each round types three minutes of `answers/` over the drafts. The errors are those of the stories
that no round reaches.
"""

import argparse
import shutil
from pathlib import Path

import pympi

import beerlike
from beerlike.formats.elan import read_elan
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.segments import Segment
from beerlike.scoring.text import text_errors

ROUNDS, SECONDS, TIER = 3, 180, "utterance"


def correct(path: Path, rows: list[Segment]) -> None:
    """Delete the drafts where these phrases are said, and type the phrases in their place."""
    file = pympi.Eaf(str(path))
    tiers = [name for name in file.tiers if name.startswith("draft")]
    for tier in tiers:
        for start, end, _ in file.get_annotation_data_for_tier(tier):
            if start < 1000 * rows[-1].end and 1000 * rows[0].start < end:
                file.remove_annotation(tier, (start + end) // 2)
    for start, end, text, _ in rows:
        file.add_annotation(tiers[0], round(1000 * start), round(1000 * end), text)
    path.unlink()
    file.to_file(str(path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--encoder")
    parser.add_argument("--config")
    arguments = parser.parse_args()
    recordings, drafts, elan = (arguments.work / name for name in ("recordings", "drafts", "elan"))
    shutil.copytree(arguments.data / "recordings", recordings, copy_function=shutil.copyfile)
    rounds: list[dict[str, list[Segment]]] = [{} for _ in range(ROUNDS)]
    seconds = 0.0
    for path in sorted((arguments.data / "answers").glob("*.eaf")):
        for row in dict(read_elan(path))[TIER] or ():
            if seconds < ROUNDS * SECONDS:
                rounds[int(seconds // SECONDS)].setdefault(path.stem, []).append(row)
            seconds += row.end - row.start
    answers = read_transcripts(arguments.data / "answers" / "text")
    rest = [name for name in answers if not any(name in each for each in rounds)]

    for number, corrections in enumerate([{}, *rounds]):
        for name, rows in corrections.items():
            correct(elan / f"{name}.eaf", rows)
        options = {} if number else {"encoder": arguments.encoder, "config": arguments.config}
        beerlike.transcribe(recordings, drafts, jobs=1, **options)
        beerlike.export(drafts, "eaf", elan)
        for path in recordings.glob("*.eaf"):
            exported = dict(read_elan(elan / path.name))
            assert all(set(rows or ()) <= set(exported[e] or ()) for e, rows in read_elan(path)), (
                path
            )
        found = read_transcripts(drafts / "text")
        errors = text_errors((" ".join(answers[name]), " ".join(found[name])) for name in rest)
        print(
            f"round {number}: {errors.cer:.1f}% of characters, {errors.wer:.1f}% of words",
            flush=True,
        )
    print(f"on {', '.join(rest)}; every tier of the originals survived\n{beerlike.status(drafts)}")


if __name__ == "__main__":
    main()
