"""Find the times of a transcript's phones and words."""

import argparse

from beerlike.cli.input_options import add_tiers
from beerlike.cli.job_options import add_job_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="DIR", help="the output folder of `train`")
    parser.add_argument(
        "data", metavar="DATA", help="recordings with transcripts, or a Kaldi directory"
    )
    parser.add_argument("--language", help="which of the model's languages to use")
    add_tiers(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.units import align

    options = job_options(arguments, "language", "tiers")
    align(arguments.model, arguments.data, arguments.output, **options)
