"""Find the sound units of untranscribed speech, and write where each occurs."""

import argparse

from beerlike.choices import MODELS, PRESETS
from beerlike.cli.input_options import INPUT_HELP
from beerlike.cli.job_options import add_job_options, add_training_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument(
        "--preset", choices=PRESETS, help="trade time against quality, or follow the papers"
    )
    parser.add_argument(
        "--model",
        choices=MODELS,
        help="one of the papers' models, in place of the default preset",
    )
    parser.add_argument("--subspace", metavar="DIR", help="a subspace from `train`, not ours")
    parser.add_argument("--units", type=int, metavar="N", help="find N units, and silence")
    parser.add_argument("--tones", type=int, metavar="N", help="mark N levels of tone")
    parser.add_argument(
        "--text", metavar="FILE", help="a word list or text, whose sounds the IPA keeps to"
    )
    parser.add_argument("--letters", metavar="FILE", help="a table of that spelling's sounds")
    parser.add_argument("--words", action="store_true", help="then find the words too")
    add_training_options(parser)
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.units import discover

    names = (
        "preset",
        "model",
        "subspace",
        "units",
        "words",
        "tones",
        "text",
        "letters",
        "encoder",
        "config",
        "seed",
        "epochs",
    )
    discover(arguments.input, arguments.output, **job_options(arguments, *names))
