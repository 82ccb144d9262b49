"""Find the words in discovered units or in unsegmented text, and write a first dictionary."""

import argparse

from beerlike.cli.input_options import add_allow_commands
from beerlike.cli.job_options import add_force, add_jobs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="a result folder of `discover`, timed labels, or text with an utterance a line",
    )
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the folder to write")
    parser.add_argument(
        "--grammar",
        metavar="NAME|FILE",
        help="unigram, morph, collocation, syllable, collocation-syllable, open-syllable, "
        "spoken, or a file",
    )
    parser.add_argument("--vowels", metavar="FILE", help="list the vowels, rather than learn them")
    parser.add_argument(
        "--tokens", action="store_true", help="the text's symbols have spaces between them"
    )
    parser.add_argument(
        "--tier", metavar="NAME", help="of ELAN files or TextGrids, the tier of units or phrases"
    )
    parser.add_argument(
        "--noisy-channel",
        action=argparse.BooleanOptionalAction,
        help="let different pronunciations be one word (default: off)",
    )
    parser.add_argument(
        "--acoustic-update",
        action=argparse.BooleanOptionalAction,
        help="find the words in a result's units, and retrain those on them (default: off)",
    )
    parser.add_argument(
        "--lexicon", metavar="DIR", help="learn nothing; cut with the lexicon of this earlier OUT"
    )
    parser.add_argument("--config", metavar="FILE", help="settings in YAML; flags override them")
    parser.add_argument("--seed", type=int, metavar="N", help="the random seed (default: 0)")
    add_force(parser)
    add_jobs(parser)
    parser.add_argument(
        "--device", default="cpu", help="for the encoder and the acoustic update: cpu or cuda"
    )
    add_allow_commands(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.words import find_words

    names = (
        *("grammar", "vowels", "tokens", "tier", "noisy_channel", "acoustic_update", "lexicon"),
        *("config", "seed", "force", "jobs", "device", "allow_commands"),
    )
    options = {name: getattr(arguments, name) for name in names}
    find_words(arguments.input, arguments.output, **options)
