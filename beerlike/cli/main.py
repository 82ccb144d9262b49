"""Parse the arguments, run one command, and turn errors into a message and an exit code."""

import argparse
import atexit
import gc
import importlib
import io
import logging
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tqdm import tqdm

import beerlike
from beerlike.cli import commands
from beerlike.errors import BeerlikeError
from beerlike.progress import log

INTERRUPTED = 130
PIPE_CLOSED = 141

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Messages(logging.Handler):
    """Writes to standard error without tearing a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        tqdm.write(prefix + record.getMessage(), file=sys.stderr)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="beerlike", description=beerlike.__doc__)
    parser.add_argument("--version", action="version", version=beerlike.__version__)
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for entry in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{entry.name}")
        summary = (command.__doc__ or "").partition("\n")[0]
        subparser = subparsers.add_parser(entry.name, help=summary, description=command.__doc__)
        command.add_arguments(subparser)
        subparser.add_argument("-q", "--quiet", action="store_true", help="show no progress")
        subparser.set_defaults(run=command.run)
    return parser


@contextmanager
def _termination_reported() -> Iterator[None]:
    """Say how to go on before dying of SIGTERM.

    Schedulers send it, and so does torchrun to the other ranks of one that has died, often
    before they have noticed the loss themselves.
    """

    def report(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        try:
            # Not `print`, which the signal may have come in the middle of.
            os.write(2, b"terminated from outside. Run the same command again to go on.\n")
        finally:
            signal.raise_signal(number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, report)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _spare_the_collector() -> None:
    """The libraries make a million objects that never die. Searching them for garbage, again and
    again as they load and once more at the exit, takes nearly as long as importing torch does."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(_skip_last_collection)


def _skip_last_collection() -> None:
    # Triton's bindings would list every object that is left uncollected as a leak.
    if "triton" not in sys.modules:
        gc.freeze()


@_termination_reported()
def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # The process is ours, and not a calling program's.
        _spare_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Ids and labels are UTF-8 in every file that we write, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    handler, level = _Messages(), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as with `| head`; the flush at exit must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (BeerlikeError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted: run the same command to go on.", file=sys.stderr)
        return INTERRUPTED
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
    return 0
