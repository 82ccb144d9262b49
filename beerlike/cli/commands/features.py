"""Write each utterance's features, as NumPy files or a Kaldi archive."""

import argparse
from pathlib import Path

from beerlike.cli.input_options import INPUT_HELP, add_input_options, add_matrix_format, reader_of
from beerlike.cli.job_options import add_force


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    parser.add_argument("--kind", help="mfcc (the default), fbank, plp or ssl")
    parser.add_argument("--config", type=Path, metavar="FILE", help="YAML with a features section")
    add_force(parser)
    add_matrix_format(parser)
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.preparation import feature_settings, write_features

    write_features(
        arguments.input,
        arguments.output,
        feature_settings(arguments.config, arguments.kind),
        reader_of(arguments),
        form=arguments.format,
        force=arguments.force,
    )
