"""Find where else a word is said; prints `<id> <start> <end> <score>`, best first."""

import argparse
from pathlib import Path

from beerlike.cli.input_options import add_input_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="OUT", help="the result to search")
    parser.add_argument("query", type=Path, metavar="QUERY", help="a sound file with the word")
    parser.add_argument("--start", type=float, default=0.0, metavar="S", help="seconds in QUERY")
    parser.add_argument("--end", type=float, metavar="S", help="seconds in QUERY")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="how many hits (10)")
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.pipelines.search import search

    hits = search(
        arguments.result,
        arguments.query,
        start=arguments.start,
        end=arguments.end,
        top=arguments.top,
        channel=arguments.channel,
        allow_commands=arguments.allow_commands,
    )
    for hit in hits:
        print(f"{hit.utterance} {hit.start:.2f} {hit.end:.2f} {hit.score:.4f}")
