"""Score units or words against a reference."""

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "reference", type=Path, help="a CTM, .phn, TextGrid or ELAN file, or a folder of them"
    )
    parser.add_argument("hypothesis", type=Path, help="the same, or a result folder")
    parser.add_argument("--tier", metavar="NAME", help="the reference's tier, by name or number")
    parser.add_argument(
        "--map", type=Path, metavar="FILE", help="fold the phones first: 'phone folded' lines"
    )
    parser.add_argument(
        "--utterances", type=Path, metavar="FILE", help="judge only these ids, one a line"
    )
    parser.add_argument(
        "--baseline", action="store_true", help="also score a baseline that finds no phone"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.pipelines.score import format_scores, score

    scores = score(
        arguments.reference,
        arguments.hypothesis,
        tier=arguments.tier,
        phone_map=arguments.map,
        utterances=arguments.utterances,
        baseline=arguments.baseline,
    )
    print(json.dumps(scores, ensure_ascii=False) if arguments.json else format_scores(scores))
