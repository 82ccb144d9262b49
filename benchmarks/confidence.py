"""Is the more confident half of a result's segments purer than the other half?

A unit stands for the phone that it overlaps most, and purity is the share of a half's time that
the reference gives to that phone. Silence is left out. Confident segments may simply be longer,
or belong to better units, so the halves are also taken within each unit and each length.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.choices import SILENCE
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Alignment, to_step
from beerlike.results.files import UNITS
from beerlike.results.folder import ResultFolder
from beerlike.scoring.units import confusion


class Judged(NamedTuple):
    """frames: the segment's length. right: those of them that have its unit's phone."""

    unit: str
    confidence: float
    frames: int
    right: int


def judge(reference: Alignment, units: Alignment) -> list[Judged]:
    best_phones = confusion(reference, units).best_phones()
    judged = []
    for name, phones in reference.items():
        lengths = [to_step(phone.end) - to_step(phone.start) for phone in phones]
        truth = np.repeat([phone.label for phone in phones], lengths)
        for start, end, unit, confidence in units[name]:
            frames = truth[to_step(start) : to_step(end)]
            if unit != SILENCE and len(frames):
                judged.append(
                    Judged(unit, confidence, len(frames), np.sum(frames == best_phones[unit]))
                )
    return judged


def halves(judged: list[Judged], key: Callable[[Judged], Hashable]) -> list[float]:
    """The purity of the more and of the less confident half of each group, pooled, in percent."""
    groups = defaultdict(list)
    for segment in sorted(judged, key=lambda segment: -segment.confidence):
        groups[key(segment)].append(segment)
    sides: tuple[list[Judged], list[Judged]] = [], []
    for group in groups.values():
        half = len(group) // 2
        sides[0].extend(group[:half])
        sides[1].extend(group[len(group) - half :])
    return [
        100 * sum(each.right for each in side) / sum(each.frames for each in side) for side in sides
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="time-aligned phones")
    parser.add_argument("results", type=Path, nargs="+", help="result folders, to average over")
    arguments = parser.parse_args()
    reference = read_labels(arguments.reference)
    results = [judge(reference, ResultFolder(folder).tier(UNITS)) for folder in arguments.results]
    print(f"{'halves taken':26}{'more confident':>16}{'less confident':>16}")
    for name, key in {
        "over all segments": lambda segment: None,
        "within each unit": lambda segment: segment.unit,
        "within unit and length": lambda segment: (segment.unit, segment.frames),
    }.items():
        more, less = np.mean([halves(judged, key) for judged in results], axis=0)
        print(f"{name:26}{more:16.1f}{less:16.1f}")


if __name__ == "__main__":
    main()
