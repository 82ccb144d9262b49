"""What each part of the default is worth: remove it, and score the units again.

The last column is the mutual information between units and speakers over the frames of speech.
"""

import argparse
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

import beerlike
from beerlike.choices import SILENCE
from beerlike.corpus.load import load_corpus
from beerlike.encoders.encoder import SHIPPED
from beerlike.formats.labels import read_labels
from beerlike.formats.phone_map import read_phone_map
from beerlike.formats.text import read_lines
from beerlike.scoring.ipa import ipa_error
from beerlike.scoring.units import score_units

MEASURES = ("nmi", "speech_nmi", "boundary_f", "r_value", "equivalent_per", "ipa_error", "units")


def unchanged(self: object, *arguments: object) -> object:
    return arguments[-1]


# The settings of each, and for a part that has no key, what to put in its place.
VARIANTS: dict[str, tuple[dict, dict]] = {
    "default": ({}, {}),
    "no-encoder": ({"encoder": None}, {}),
    "no-frames": ({}, {"recognisers.learnt_features.PhoneticFeatures.encode": unchanged}),
    "no-tempo": ({}, {"ipa.tempo.SLOW_SECONDS": np.inf}),
    "k-means-start": ({}, {"units.ipa_stages.SplitSounds.run": unchanged}),
    "subspace-start": ({"subspace": {"path": str(SHIPPED / "student-2-shmm")}}, {}),
    "no-splitting": ({}, {"units.start.splitting.LEAST_TOKENS": np.inf}),
    "no-narrowing": ({}, {"ipa.learning.NARROWING_ROUNDS": 0}),
    "no-pairs": ({}, {"ipa.learning._OWN_PAIRS": (0.0, 1.0)}),
    "no-adaptation": ({"adaptation": {"epochs": []}}, {}),
    "no-bigram": ({"loop": {"phonotactics": "unigram", "learn_durations": False}}, {}),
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
    parser.add_argument("--map", type=Path, help="folds the reference for the two error rates")
    parser.add_argument("--encoder", help="in place of the shipped one")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    arguments = parser.parse_args()

    corpus, reference = load_corpus(arguments.data), read_labels(arguments.reference)
    if arguments.train_on:
        corpus = corpus.subset(listed(arguments.train_on))
    if arguments.score_on:
        reference = {name: reference[name] for name in listed(arguments.score_on)}
    folding = arguments.map and read_phone_map(arguments.map)
    print("variant", *MEASURES, "speaker_bits", sep="\t")
    for variant in arguments.variants:
        config, replacements = VARIANTS[variant]
        rows = []
        for seed in arguments.seeds:
            with ExitStack() as stack:
                for name, replacement in replacements.items():
                    stack.enter_context(patch(f"beerlike.{name}", replacement))
                result = beerlike.discover(
                    corpus, config=config, seed=seed, encoder=arguments.encoder
                )
            scores, draft = score_units(reference, result.units), result.tiers.get("ipa")
            scores["equivalent_per"] = score_units(reference, result.units, folding)[
                "equivalent_per"
            ]
            scores["ipa_error"] = ipa_error(reference, draft, folding) if draft else np.nan
            rows.append([*(scores[measure] for measure in MEASURES), speaker_information(result)])
        print(variant, *(f"{mean:.2f}" for mean in np.mean(rows, 0)), sep="\t", flush=True)


if __name__ == "__main__":
    main()
