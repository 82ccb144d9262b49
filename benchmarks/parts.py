"""What each part of the default is worth: remove it, and score the units again.

The last column is the mutual information between units and speakers over the frames of speech.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import SILENCE
from beerlike.formats.text import read_lines
from beerlike.formats.yaml_files import read_yaml
from beerlike.scoring.units import score_units
from beerlike.settings import merged
from beerlike.stages.config import PRESETS

MEASURES = ("nmi", "speech_nmi", "boundary_f", "r_value", "units")
GUIDE = read_yaml(PRESETS / "default.yaml")["guide"]


def in_both_stages(change: dict) -> dict:
    return {**change, "guide": change}


VARIANTS = {
    "default": {},
    "no-guide": {"guide": None, "subspace": {"path": None}},
    "guide-alone": {"model": "shmm", "subspace": {"shipped": "bottleneck"}, **GUIDE},
    "no-bottleneck": {
        "subspace": {"shipped": "mfcc"},
        "guide": {"adaptation": {"fmllr": {"block": 13}}},
    },
    "no-adaptation": in_both_stages({"adaptation": {"epochs": []}}),
    "no-bigram": in_both_stages({"loop": {"phonotactics": "unigram"}}),
    "no-durations": in_both_stages({"loop": {"learn_durations": False}}),
    "with-merges": {"inventory": {"merge_epochs": [2, 3], "merge_below": 0.08}},
    "50-units": {"inventory": {"units": 50}},
}


def speaker_information(result: beerlike.Result) -> float:
    """I(unit; speaker) in bits."""
    seconds: Counter[tuple[str, str]] = Counter()
    for row in result.recordings:
        for start, end, unit, _ in result.units.get(row.id, ()):
            if unit != SILENCE:
                seconds[unit, row.speaker] += end - start
    joint = np.array(list(seconds.values())) / seconds.total()
    codes = (np.unique(side, return_inverse=True)[1] for side in zip(*seconds, strict=True))
    unit, speaker = (np.bincount(code, joint)[code] for code in codes)
    return float(joint @ np.log2(joint / (unit * speaker)))


def listed(path: Path) -> list[str]:
    return [line.split()[0] for _, line in read_lines(path)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--train-on", type=Path, metavar="IDS", help="default: all of the data")
    parser.add_argument("--score-on", type=Path, metavar="IDS", help="default: the reference")
    parser.add_argument("--subspace", help="in place of the shipped one")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    arguments = parser.parse_args()

    corpus, reference = load_corpus(arguments.data), read_labels(arguments.reference)
    if arguments.train_on:
        corpus = corpus.subset(listed(arguments.train_on))
    if arguments.score_on:
        reference = {name: reference[name] for name in listed(arguments.score_on)}
    print("variant", *MEASURES, "speaker_bits", sep="\t")
    for variant in arguments.variants:
        config = merged({"subspace": {"path": arguments.subspace}}, VARIANTS[variant])
        rows = []
        for seed in arguments.seeds:
            result = beerlike.discover(corpus, config=config, seed=seed)
            scores = score_units(reference, result.units)
            rows.append([*(scores[measure] for measure in MEASURES), speaker_information(result)])
        print(variant, *(f"{mean:.3f}" for mean in np.mean(rows, 0)), sep="\t", flush=True)


if __name__ == "__main__":
    main()
