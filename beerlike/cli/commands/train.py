"""Train a phone recogniser, or a subspace for discovery, on transcribed languages."""

import argparse

from beerlike.choices import LOOP_MODELS
from beerlike.cli.input_options import add_tiers
from beerlike.cli.job_options import add_job_options, add_training_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        metavar="SOURCE",
        help="one language's transcribed speech, with a lexicon.txt unless its text is phones",
    )
    parser.add_argument("--model", choices=LOOP_MODELS, help="default: hmm")
    parser.add_argument(
        "--features", choices=("mfcc", "fbank", "plp", "ssl", "bottleneck"), help="default: mfcc"
    )
    add_tiers(parser)
    add_training_options(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.units import train

    options = job_options(
        arguments, "model", "features", "encoder", "config", "seed", "epochs", "tiers"
    )
    train(arguments.sources, arguments.output, **options)
