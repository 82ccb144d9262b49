"""Find where else a word is said; prints `<id> <start> <end> <score>`, best first."""

import argparse
from pathlib import Path

from beerlike.cli.input_options import add_input_options
from beerlike.formats.clock import read_clock


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="OUT", help="the result to search")
    query = parser.add_argument("query", type=Path, metavar="QUERY", help="a sound file, or --text")
    # With nargs="?", argparse would refuse a QUERY that comes after a flag.
    query.required = False
    parser.add_argument(
        "--text", metavar="WORD", help="the word in IPA, or in its spelling if OUT is transcribed"
    )
    parser.add_argument("--ipa", action="store_true", help="take WORD for IPA even then")
    meaning = "in QUERY, as 17.28 or 0:17.28"
    parser.add_argument("--start", type=_time, default=0.0, metavar="TIME", help=meaning)
    parser.add_argument("--end", type=_time, metavar="TIME", help=meaning)
    parser.add_argument("--top", type=int, default=10, metavar="N", help="how many hits (10)")
    parser.add_argument("--html", type=Path, metavar="FILE", help="write a page to hear them on")
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="write them as a tier")
    parser.add_argument("--force", action="store_true", help="replace files that differ")
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.searching import search

    hits = search(
        arguments.result,
        arguments.query,
        text=arguments.text,
        ipa=arguments.ipa,
        start=arguments.start,
        end=arguments.end,
        top=arguments.top,
        channel=arguments.channel,
        allow_commands=arguments.allow_commands,
        html=arguments.html,
        output=arguments.output,
        force=arguments.force,
    )
    for hit in hits:
        print(f"{hit.utterance} {hit.start:.2f} {hit.end:.2f} {hit.score:.4f}")


def _time(text: str) -> float:
    try:
        return read_clock(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is no time. Give 17.28 or 0:17.28") from None
