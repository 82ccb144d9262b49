"""The flags of every command that runs a model and writes an output folder."""

import argparse
from typing import Any

from beerlike.cli.input_options import add_input_options


def add_job_options(parser: argparse.ArgumentParser, default_output: str = "") -> None:
    """default_output: how to describe the folder that is used without -o; else -o is required."""
    parser.add_argument(
        "-o",
        "--output",
        required=not default_output,
        metavar="OUT",
        help="the folder to write" + (default_output and f" (default: {default_output})"),
    )
    add_force(parser)
    add_run_options(parser)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """How to run a model, and how to read its input."""
    add_jobs(parser)
    parser.add_argument("--device", default="cpu", help="cpu (the default), cuda, cuda:N or mps")
    add_input_options(parser)


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="threads (default: all cores)")


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace another run's result")


def add_training_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--encoder",
        metavar="NAME",
        help="shipped (offline), pretrained (better, a download), or a model's name or folder",
    )
    parser.add_argument("--config", metavar="FILE", help="settings in YAML; flags override them")
    parser.add_argument("--seed", type=int, metavar="N", help="the random seed (default: 0)")
    parser.add_argument("--epochs", type=int, metavar="N", help="run exactly this many epochs")


def job_options(arguments: argparse.Namespace, *more: str) -> dict[str, Any]:
    """Those flags, and the ones named in `more`, as a pipeline's keywords."""
    names = ("force", "jobs", "device", "channel", "allow_commands", *more)
    return {name: getattr(arguments, name) for name in names}
