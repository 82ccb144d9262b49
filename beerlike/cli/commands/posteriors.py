"""Write a trained model's posteriorgrams: a (frames, classes) matrix for each utterance."""

import argparse

from beerlike.cli.input_options import INPUT_HELP, add_input_options, add_matrix_format


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="OUT", help="the output folder of `discover` or `train`")
    parser.add_argument("input", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument(
        "--combine",
        action="append",
        default=[],
        metavar="OUT2",
        help="average with this model's posteriorgrams, in the classes of OUT; may be repeated",
    )
    add_matrix_format(parser)
    parser.add_argument("--jobs", type=int, metavar="N", help="threads (default: all cores)")
    parser.add_argument("--device", default="cpu", help="cpu (the default), cuda or cuda:N")
    add_input_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.pipelines.posteriors import write_posteriors

    write_posteriors(
        [arguments.model, *arguments.combine],
        arguments.input,
        arguments.output,
        form=arguments.format,
        jobs=arguments.jobs,
        device=arguments.device,
        channel=arguments.channel,
        allow_commands=arguments.allow_commands,
    )
