"""Word discovery on a segmented text: python -m benchmarks.words {time,noise} TEXT.

time: CPU time on one thread, in time units, for the text and for its first half and quarter.
noise: token F with and without the channel, once a tenth of the symbols are replaced at random.
"""

import argparse
import random
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from beerlike import threads
from beerlike.formats.symbols import split_characters
from beerlike.formats.text import read_lines
from beerlike.scoring.score_words import score_words
from beerlike.words.job import find_words
from benchmarks.timing import time_unit

CORRUPTED_SHARE = 0.1


def token_f(lines: list[str], grammar: str, seed: int, *, noisy: bool = False) -> float:
    with TemporaryDirectory() as name:
        reference, source, out = (Path(name) / part for part in ("reference", "input", "out"))
        reference.write_text("\n".join(lines), "utf-8")
        source.write_text("\n".join("".join(line.split()) for line in lines), "utf-8")
        find_words(source, out, grammar=grammar, seed=seed, noisy_channel=noisy)
        return score_words(reference, out)["token_f"]


def corrupted(lines: list[str], seed: int) -> list[str]:
    generator = random.Random(seed)
    alphabet = sorted({symbol for line in lines for symbol in split_characters(line)})

    def heard(symbol: str) -> str:
        if generator.random() >= CORRUPTED_SHARE:
            return symbol
        return generator.choice([other for other in alphabet if other != symbol])

    return [
        " ".join("".join(map(heard, split_characters(word))) for word in line.split())
        for line in lines
    ]


def measure_time(lines: list[str], grammar: str) -> None:
    with threads.limit(1):
        token_f(lines[:10], grammar, 0)  # Compiles the kernels.
        unit = time_unit(time.process_time)
        for part in (4, 2, 1):
            started = time.process_time()
            token_f(lines[: len(lines) // part], grammar, 0)
            spent = time.process_time() - started
            print(f"{len(lines) // part} lines: {spent:.1f} s, {spent / unit:.3f} time units")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.words", description=__doc__)
    parser.add_argument("part", choices=("time", "noise"))
    parser.add_argument("text", type=Path)
    parser.add_argument("--grammar", default="collocation")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    lines = [line for _, line in read_lines(arguments.text)]
    if arguments.part == "time":
        measure_time(lines, arguments.grammar)
        return
    for seed in arguments.seeds:
        heard = corrupted(lines, seed)
        plain, noisy = (token_f(heard, arguments.grammar, seed, noisy=on) for on in (False, True))
        print(f"seed {seed}: {plain:.1f} without the channel, {noisy:.1f} with it", flush=True)


if __name__ == "__main__":
    main()
