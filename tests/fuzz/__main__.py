"""Fuzz one of our parsers with atheris: `python -m tests.fuzz PARSER [libFuzzer's flags]`.

The inputs that it learns from, and any that fails, are kept in exp/fuzz/PARSER.
"""

import logging
import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["beerlike"]):
    from tests.fuzz.parsers import PARSERS, parse

LIMITS = ["-max_total_time=120", "-timeout=5", "-rss_limit_mb=1024", "-max_len=8192"]
TOKENS = [
    token.encode()
    for token in (
        *("", "0", "-1", "nan", "inf", "1e999", "1e300", "9" * 20, "9" * 310, "9" * 4400, "%00"),
        *"²٣\t\r\n\u0301\u0361\u200b\u2028\ufeff\xa0\x1cİßΣʰᵐˈ˥«…\"'#/\\[](){}-?",
    )
]


def mutate(content, longest, seed):
    """Half of the time, change whole words and numbers, since most changes of bytes spoil text."""
    generator = random.Random(seed)
    parts = re.findall(rb"[\w.]+|[\x80-\xff]+|.", content, re.DOTALL)
    if not parts or generator.random() < 0.5:
        return atheris.Mutate(content, longest)
    values = [at for at, part in enumerate(parts) if part[:1].isdigit()]
    at = generator.choice(values if values and generator.random() < 0.4 else range(len(parts)))
    parts[at : at + generator.randint(0, 1)] = [generator.choice(generator.choice([TOKENS, parts]))]
    return b"".join(parts)[:longest]


def main(name="", *flags):
    if name not in PARSERS:
        sys.exit(f"Name one of the parsers: {', '.join(PARSERS)}")
    kept = Path("exp", "fuzz", name)
    (kept / "inputs").mkdir(parents=True, exist_ok=True)
    for number, sample in enumerate(PARSERS[name].samples):
        (kept / "inputs" / f"sample-{number}").write_bytes(sample)
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    places = [f"-artifact_prefix={kept}/", str(kept / "inputs")]
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.argv[0], *LIMITS, *flags, *places]
        atheris.Setup(
            arguments, lambda content: parse(name, content, Path(folder)), custom_mutator=mutate
        )
        atheris.Fuzz()


main(*sys.argv[1:])
