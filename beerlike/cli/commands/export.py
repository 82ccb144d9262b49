"""Write a result for Praat, ELAN, Audacity, a spreadsheet or the DiscoPhon benchmark."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="OUT", help="a result folder")
    parser.add_argument(
        "--format",
        type=str.lower,
        default="textgrid",
        help="textgrid (the default), eaf, audacity, csv, jsonl or tokens",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", required=True)
    parser.add_argument(
        "--discophon", metavar="LANG-SPLIT", help="with jsonl, write units-LANG-SPLIT.jsonl"
    )
    parser.add_argument(
        "--consecutive", action="store_true", help="with jsonl, number the units with no gaps"
    )
    parser.add_argument("--force", action="store_true", help="replace files that differ")


def run(arguments: argparse.Namespace) -> None:
    from beerlike.results.export import export

    options = {name: getattr(arguments, name) for name in ("force", "discophon", "consecutive")}
    export(arguments.result, arguments.format, arguments.output, **options)
