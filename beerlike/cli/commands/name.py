"""Name a result's units and voices, from a table with the columns `unit` and `name`.

Equal names merge, and `spn` means "not my language". The table replaces any earlier names.
"""

import argparse

from beerlike.cli.input_options import add_allow_commands


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="OUT", help="the result to name")
    parser.add_argument("table", metavar="FILE", help="CSV or TSV, as the report saves it")
    add_allow_commands(parser)


def run(arguments: argparse.Namespace) -> None:
    from beerlike.amending import name

    name(arguments.result, arguments.table, allow_commands=arguments.allow_commands)
