"""Write a trained model's posteriorgrams: a (frames, classes) matrix for each utterance."""

import argparse

from beerlike.cli.input_options import INPUT_HELP, add_matrix_format
from beerlike.cli.job_options import add_job_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the output folder of `discover` or `train`")
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--combine",
        action="append",
        default=[],
        metavar="MODEL",
        help="average with this model's posteriorgrams, in the first's classes; may be repeated",
    )
    parser.add_argument("--config", metavar="FILE", help="the file that named a model of your own")
    add_matrix_format(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.decoding import write_posteriors

    write_posteriors(
        [arguments.model, *arguments.combine],
        arguments.input,
        arguments.output,
        form=arguments.format,
        **job_options(arguments, "config"),
    )
