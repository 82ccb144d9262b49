"""Apply a trained model to new speech."""

import argparse

from beerlike.cli.input_options import INPUT_HELP
from beerlike.cli.job_options import add_job_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="DIR", help="the output folder of `discover`, `train` or `transcribe`"
    )
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--language", help="use only this language's phones, of a model's several")
    parser.add_argument(
        "--no-adaptation",
        dest="adaptation",
        action="store_false",
        help="take speakers as they are, so that a file's units do not depend on the other files",
    )
    parser.add_argument(
        "--no-report", dest="report", action="store_false", help="write no report.html"
    )
    parser.add_argument("--config", metavar="FILE", help="the file that named a model of your own")
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.decoding import decode

    options = job_options(arguments, "language", "adaptation", "report", "config")
    decode(arguments.model, arguments.input, arguments.output, **options)
