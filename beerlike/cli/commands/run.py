"""Run the experiment in a YAML file: a grid of models and seeds, with its tables and plots."""

import argparse

from beerlike.cli.job_options import add_job_options, job_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("experiment", metavar="FILE", help="see conf/ for examples")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key of the file, as in data=corpus or discover.training.epochs=5",
    )
    add_job_options(parser, default_output="exp/NAME")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.config import parse_overrides
    from beerlike.experiments import run_experiment
    from beerlike.formats.table import format_table

    overrides = parse_overrides(arguments.set)
    options = job_options(arguments)
    if rows := run_experiment(
        arguments.experiment, arguments.output, overrides=overrides, **options
    ):
        print(format_table(list(rows[0]), [list(row.values()) for row in rows]), end="")
