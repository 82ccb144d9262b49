"""The flags of every command that reads recordings."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beerlike.corpus.load import Reader

INPUT_HELP = "an audio file, a folder of them, a Kaldi data directory or a lhotse manifest"


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Add `channel` and `allow_commands`, the keywords of `load_corpus`."""
    parser.add_argument(
        "--channel",
        type=_channel,
        metavar="N",
        help="use one channel, not their mix: 0 or left, 1 or right, 2 ...",
    )
    add_allow_commands(parser)


def add_allow_commands(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--allow-commands",
        action="store_true",
        help="run shell commands that give the audio, as in wav.scp (only if you trust them)",
    )


def add_tiers(parser: argparse.ArgumentParser) -> None:
    """Add `tiers`, for a command that reads transcripts."""
    parser.add_argument(
        "--tier",
        action="append",
        default=[],
        dest="tiers",
        metavar="NAME",
        help="a tier that holds what is said, by name or number; give one for each speaker",
    )


def reader_of(arguments: argparse.Namespace) -> "Reader":
    """Whichever of those flags the command has, as one value."""
    from beerlike.corpus.load import Reader

    flags = vars(arguments)
    return Reader(**{name: flags[name] for name in Reader._fields if name in flags})


def _channel(text: str) -> int:
    number = {"left": "0", "right": "1"}.get(text.lower(), text)
    if not number.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not left, right or a number from 0")
    return int(number)


def add_matrix_format(parser: argparse.ArgumentParser) -> None:
    """Add `format`, for a command that writes a matrix for each utterance."""
    parser.add_argument(
        "--format",
        choices=("npy", "kaldi"),
        default="npy",
        help="a file ID.npy for each utterance (the default), or feats.ark and feats.scp",
    )
