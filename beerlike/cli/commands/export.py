"""Write a result for ELAN, Praat, FLEx and other programs, or as subtitles or text.

A transcribed result first takes in what has changed in the files that it was exported to.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="OUT", help="a result folder")
    parser.add_argument(
        "--format",
        type=str.lower,
        default="textgrid",
        help="textgrid (the default), eaf, audacity, csv, jsonl or tokens; and for a transcribed "
        "result srt, vtt, flextext, txt or phrases",
    )
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", required=True)
    parser.add_argument("--tiers", default=(), metavar="NAME,NAME", help="which of our tiers")
    parser.add_argument("--finished", action="store_true", help="only what a person has checked")
    parser.add_argument(
        "--discophon", metavar="LANG-SPLIT", help="with jsonl, write units-LANG-SPLIT.jsonl"
    )
    parser.add_argument(
        "--consecutive", action="store_true", help="with jsonl, number the units with no gaps"
    )
    parser.add_argument(
        "--force", action="store_true", help="replace files that differ, and keep a copy"
    )


def run(arguments: argparse.Namespace) -> None:
    from beerlike.exporting import export

    names = "tiers", "finished", "force", "discophon", "consecutive"
    options = {name: getattr(arguments, name) for name in names}
    export(arguments.result, arguments.format, arguments.output, **options)
