"""Write a result's report.html again, with scores if there is a reference."""

import argparse
from pathlib import Path

from beerlike.cli.input_options import add_allow_commands, reader_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="OUT", help="a result folder")
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="LABELS",
        help="phones to score against: a CTM, .phn, TextGrid or ELAN file, or a folder of them",
    )
    parser.add_argument("--tier", metavar="NAME", help="the reference's tier, by name or number")
    add_allow_commands(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.report import write_report

    print(write_report(arguments.result, arguments.reference, arguments.tier, reader_of(arguments)))
