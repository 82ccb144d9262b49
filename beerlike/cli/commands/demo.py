"""Synthesise a few minutes of speech-like audio, find its units and score them."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("demo"), metavar="DIR", help="default: demo"
    )
    parser.add_argument("--model", metavar="NAME", help="as for discover")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.experiments import demo
    from beerlike.scoring.score import format_scores

    scores, report = demo(arguments.output, model=arguments.model)
    print(f"{format_scores(scores)}\n\nTo hear the units, open {report.absolute().as_uri()}")
