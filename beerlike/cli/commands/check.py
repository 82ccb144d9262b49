"""List each recording with its speaker, duration and any fault, without training."""

import argparse

from beerlike.cli.input_options import INPUT_HELP, add_input_options, add_tiers, reader_of
from beerlike.cli.job_options import add_jobs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    add_tiers(parser)
    parser.add_argument(
        "--listen", action="store_true", help="also test each transcript against its sound"
    )
    parser.add_argument("--json", action="store_true", help="print all that was found, as JSON")
    add_jobs(parser)
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.preparation import check

    check(
        arguments.input,
        reader_of(arguments),
        listen=arguments.listen,
        as_json=arguments.json,
        jobs=arguments.jobs,
    )
