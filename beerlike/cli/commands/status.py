"""Say how much of each recording is checked, drafted and set aside, and what is not yet read."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the folder of `beerlike transcribe`")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.project import status

    print(status(arguments.result))
