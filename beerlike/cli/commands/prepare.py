"""Write Mboshi, TIMIT or any transcribed speech as a data directory with its references."""

import argparse
from pathlib import Path

from beerlike.cli.input_options import add_allow_commands, add_tiers
from beerlike.cli.job_options import add_force


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("layout", choices=("mboshi", "timit", "commonvoice", "kaldi"))
    parser.add_argument("source", type=Path, metavar="CORPUS", help="the corpus's folder")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--phones", type=int, choices=(61, 48, 39), default=48, help="TIMIT's set for `text` (48)"
    )
    parser.add_argument(
        "--letters", action="store_true", help="write a lexicon whose phones are the letters"
    )
    parser.add_argument(
        "--alphabet",
        type=Path,
        metavar="FILE",
        help="as --letters, with a table of the spelling's sounds, in which `ng` may be one",
    )
    add_tiers(parser)
    parser.add_argument("--sample", type=int, metavar="N", help="keep N utterances, at random")
    add_force(parser)
    add_allow_commands(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.preparation import prepare

    prepare(
        arguments.layout,
        arguments.source,
        arguments.output,
        phones=arguments.phones,
        letters=arguments.letters,
        alphabet=arguments.alphabet,
        tiers=arguments.tiers,
        sample=arguments.sample,
        allow_commands=arguments.allow_commands,
        force=arguments.force,
    )
