"""How near the estimated errors of each recording's drafts come to the real ones.

FOLDER is what `beerlike transcribe` wrote, and ANSWERS a Kaldi `text` of some of its untranscribed
recordings. Short ones are joined, by speaker where that gives enough. Each is then decoded as it
is, with noise, clipped, and in a telephone's band.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

import beerlike
from beerlike.corpus.recordings_table import Row, read_recordings
from beerlike.corpus.signal import RATE, read_signal
from beerlike.formats.kaldi import read_keyed, read_transcripts
from beerlike.scoring.text import text_errors

LEAST_SECONDS, NEAR_POINTS = 60, 4


def noisy(sound: np.ndarray, decibels: float = 10) -> np.ndarray:
    noise = scipy.signal.lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=len(sound)))
    return sound + noise * sound.std() / noise.std() * 10 ** (-decibels / 20)


CONDITIONS: Mapping[str, Callable[[np.ndarray], np.ndarray]] = {
    "clean": lambda sound: sound,
    "noisy": noisy,
    "clipped": lambda sound: sound.clip(*np.quantile(sound, [0.05, 0.95])),
    "narrow": partial(
        scipy.signal.sosfilt, scipy.signal.butter(8, [300, 3400], "band", fs=RATE, output="sos")
    ),
}


def joined(rows: Sequence[Row]) -> Iterator[list[Row]]:
    group: list[Row] = []
    for row in sorted(rows, key=lambda row: row.speaker):
        group.append(row)
        if sum(each.duration for each in group) >= LEAST_SECONDS:
            yield group
            group = []


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("answers", type=read_transcripts)
    parser.add_argument("--only", type=partial(read_keyed, allow_empty=True), help="a file of ids")
    arguments = parser.parse_args()
    wanted, truth = arguments.only or arguments.answers, {}
    rows = [row for row in read_recordings(arguments.folder) if row.id in wanted]
    with tempfile.TemporaryDirectory() as folder:
        for number, group in enumerate(joined(rows)):
            sounds = [read_signal(row.utterance.recording)[:] for row in group]
            sound = np.concatenate([each / np.abs(each).max() for each in sounds])
            for condition, change in CONDITIONS.items():
                name = f"{condition}-{number}"
                soundfile.write(Path(folder, f"{name}.wav"), change(sound) / 2, RATE)
                truth[name] = " ".join(word for row in group for word in arguments.answers[row.id])
        tables = beerlike.decode(arguments.folder, folder).tables
    estimated = {row["recording"]: float(row["draft_cer"]) for row in tables["estimates"]}
    misses = []
    for condition in CONDITIONS:
        pairs = []
        for name in (name for name in truth if name.startswith(condition)):
            draft = " ".join(row["text"] for row in tables["phrases"] if row["id"] == name)
            real = text_errors([(truth[name], draft)]).cer
            misses.append(abs(estimated[name] - real))
            pairs.append(f"{estimated[name]:.0f}/{real:.0f}")
        print(f"{condition:8} estimated/real", *pairs)
    near = sum(miss <= NEAR_POINTS for miss in misses)
    print(f"{near} of {len(misses)} are within {NEAR_POINTS} points")


if __name__ == "__main__":
    main()
