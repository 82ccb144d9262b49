"""Check the GPU kernels against the reference, and time them.

It needs no data and takes about a minute. The exit status is 1 if any answer differs.
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="cuda", help="cuda (the default), cuda:N or cpu")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.experiments import check_device

    for line in check_device(arguments.device):
        print(line, flush=True)
