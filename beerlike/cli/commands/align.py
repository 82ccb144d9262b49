"""Find the times of a transcript's phones and words."""

import argparse

from beerlike.cli.job_options import add_job_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="DIR", help="the output folder of `train`")
    parser.add_argument("data", metavar="DATA", help="a Kaldi directory with `text`")
    parser.add_argument("--language", help="which of the model's languages to use")
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.pipelines.align import align

    align(arguments.model, arguments.data, arguments.output, **job_options(arguments, "language"))
