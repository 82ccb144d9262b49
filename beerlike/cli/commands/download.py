"""Fetch all that beerlike needs to work with no network, which is Whisper (967 MB).

For a computer that is never online, write it to a memory stick with -o FOLDER, and there run
`beerlike download --from FOLDER` once.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ways = parser.add_mutually_exclusive_group()
    ways.add_argument("-o", "--out", type=Path, metavar="FOLDER", help="write a copy there too")
    ways.add_argument(
        "--from", type=Path, dest="source", metavar="FOLDER", help="take it from such a copy"
    )
    parser.add_argument(
        "--encoder",
        action="append",
        default=[],
        metavar="NAME",
        help="fetch this model on Hugging Face as well; may be repeated",
    )


def run(arguments: argparse.Namespace) -> None:
    from beerlike.encoders.download import download, install

    if arguments.source:
        install(arguments.source)
    else:
        download(arguments.encoder, arguments.out)
