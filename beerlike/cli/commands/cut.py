"""Take recordings and transcripts into a project, and cut the other speech into empty phrases."""

import argparse

from beerlike.cli.input_options import INPUT_HELP, add_input_options, add_tiers
from beerlike.cli.job_options import add_jobs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=f"{INPUT_HELP}, with any transcripts")
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="as for transcribe")
    add_tiers(parser)
    add_jobs(parser)
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.transcription import cut

    names = "tiers", "channel", "allow_commands", "jobs"
    cut(arguments.input, arguments.output, **{name: getattr(arguments, name) for name in names})
