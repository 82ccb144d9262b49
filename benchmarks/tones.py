"""How many short vowels have their own tone at their middle in a result's tones.ctm."""

import argparse
from pathlib import Path

from beerlike.formats.ctm import read_ctm
from beerlike.formats.phone_map import read_phone_map
from beerlike.formats.segments import Alignment
from benchmarks.parts import listed

LEVELS = {"L": "T1", "H": "T2"}


def tone_accuracy(reference: Alignment, tones: dict[str, str], found: Alignment) -> float:
    """In percent. tones: L or H for each short vowel's label. One with no row counts as wrong."""
    right = [
        any(
            row.start <= (vowel.start + vowel.end) / 2 < row.end and row.label == wanted
            for row in found.get(name, ())
        )
        for name, vowels in reference.items()
        for vowel in vowels
        if (wanted := LEVELS.get(tones.get(vowel.label, "")))
    ]
    return 100 * sum(right) / len(right)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="a CTM file of phones")
    parser.add_argument("map", type=Path, help="lines of a vowel's label and its tone")
    parser.add_argument("results", nargs="+", type=Path, help="made with --tones 2")
    parser.add_argument("--score-on", type=Path, metavar="IDS", help="default: the reference")
    arguments = parser.parse_args()

    reference, tones = read_ctm(arguments.reference), read_phone_map(arguments.map)
    if arguments.score_on:
        reference = {name: reference[name] for name in listed(arguments.score_on)}
    for result in arguments.results:
        print(result, f"{tone_accuracy(reference, tones, read_ctm(result / 'tones.ctm')):.1f}")


if __name__ == "__main__":
    main()
