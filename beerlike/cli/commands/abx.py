"""Measure how well features or posteriorgrams tell phones apart (ABX errors, in percent)."""

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="the output of `features` or `posteriors`")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--reference", type=Path, metavar="PHONES", help="aligned phones, such as a CTM file"
    )
    source.add_argument("--items", type=Path, metavar="FILE", help="a ZeroSpeech item file")
    parser.add_argument(
        "--speakers", type=Path, metavar="UTT2SPK", help="for --reference; by default the folder's"
    )
    parser.add_argument("--tier", metavar="NAME", help="the reference's tier, by name or number")
    parser.add_argument(
        "--distance",
        choices=("cosine", "kl"),
        default="cosine",
        help="between frames; kl is for posteriorgrams (default: cosine)",
    )
    parser.add_argument("--seed", type=int, default=0, help="for sampling large cells")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.scoring.abx import abx

    errors = abx(
        arguments.folder,
        reference=arguments.reference,
        speakers=arguments.speakers,
        items=arguments.items,
        tier=arguments.tier,
        distance=arguments.distance,
        seed=arguments.seed,
    )._asdict()
    if arguments.json:
        print(json.dumps(errors))
    else:
        for name, error in errors.items():
            print(f"{name:8}{'no triples' if error is None else format(error, '.2f')}")
