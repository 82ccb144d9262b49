"""Show the place and size of the feature cache, or clear it. BEERLIKE_CACHE moves it."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="remove every entry")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.storage import cache

    if arguments.clear:
        cache.clear()
    print(cache.describe())
