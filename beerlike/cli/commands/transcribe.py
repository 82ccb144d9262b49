"""Draft untranscribed speech, after learning from the part that is transcribed."""

import argparse

from beerlike.cli.input_options import INPUT_HELP, add_tiers
from beerlike.cli.job_options import add_job_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=f"{INPUT_HELP}, with some transcripts")
    add_tiers(parser)
    parser.add_argument(
        "--encoder",
        metavar="NAME",
        help="pretrained (the default), shipped (offline), or a model's name or folder",
    )
    parser.add_argument(
        "--preset",
        choices=("default", "best"),
        help="best also tunes the encoder's layers, for fewer errors after a longer wait",
    )
    parser.add_argument("--letters", metavar="FILE", help="a table of the spelling's sounds")
    parser.add_argument("--text", metavar="FILE", help="more text in the language, or a word list")
    parser.add_argument("--config", metavar="FILE", help="settings in YAML; flags override them")
    parser.add_argument("--seed", type=int, metavar="N", help="the random seed (default: 0)")
    add_job_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.transcription import transcribe

    own = "tiers", "encoder", "preset", "letters", "text", "config", "seed"
    transcribe(arguments.input, arguments.output, **job_options(arguments, *own))
