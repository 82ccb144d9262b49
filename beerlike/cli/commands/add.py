"""Take new recordings into a result. Its units and voices keep their ids and names."""

import argparse

from beerlike.cli.input_options import INPUT_HELP
from beerlike.cli.job_options import add_run_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the result to add to")
    parser.add_argument("input", metavar="MORE", help=INPUT_HELP)
    parser.add_argument("--config", metavar="FILE", help="the file that named a model of your own")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.amending import add

    names = "config", "jobs", "device", "channel", "allow_commands"
    add(arguments.result, arguments.input, **{name: getattr(arguments, name) for name in names})
