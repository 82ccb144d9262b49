"""A result's units as integers: for the DiscoPhon benchmark, or as tokens."""

import json
import re
from collections.abc import Iterator

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.exporting.tiers import File, shown_tiers
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, to_step
from beerlike.formats.table import format_table
from beerlike.results.files import NAMES
from beerlike.results.folder import ResultFolder
from beerlike.results.tokens import bitrate, tokens_of
from beerlike.storage.model_files import MODEL

_DATASET = re.compile(r"[a-z]{3}-(dev|test|train-\w+)")
_NUMBERED = re.compile(r"u([1-9][0-9]{0,3})")


def check_dataset(name: str | None) -> None:
    if name and not _DATASET.fullmatch(name):
        raise BeerlikeError(
            f"'{name}' is no set of DiscoPhon's. Give the language's ISO 639-3 code and the "
            "split, such as deu-dev or eng-test."
        )


def _numbered(result: ResultFolder, consecutive: bool) -> tuple[Alignment, dict[str, int]]:
    """Its first tier, and each label's integer. Silence is 0, and `u17` 17 unless consecutive."""
    tier, units = next(iter(shown_tiers(result).items()))
    labels = {row.label for rows in units.values() for row in rows} - {SILENCE}
    if consecutive or not all(map(_NUMBERED.fullmatch, labels)):
        # The model's other units count too, so that all its results agree.
        known = _known_labels(result, is_named=tier == NAMES.name)
        names = sorted(labels | known, key=lambda name: (name not in known, _number(name), name))
        numbers = {SILENCE: 0} | {name: number for number, name in enumerate(names, 1)}
    else:
        numbers = {SILENCE: 0} | {name: _number(name) for name in sorted(labels)}
    return units, numbers


def token_files(result: ResultFolder, consecutive: bool) -> Iterator[File]:
    """The integers without repeats and with durations, their table, and their bitrate."""
    units, numbers = _numbered(result, consecutive)
    tokens = tokens_of(units)
    rows = (
        {"file": name, "units": [numbers[unit] for unit in own], "durations": durations}
        for name, (own, durations) in tokens.items()
    )
    yield File("tokens.jsonl", "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows))
    yield File("integers.tsv", format_table(("unit", "integer"), numbers.items()))
    rates = [[f"{bitrate(tokens, durations=timed):.1f}" for timed in (False, True)]]
    yield File("bitrate.tsv", format_table(("bits_per_second", "with_durations"), rates))


def discophon_files(result: ResultFolder, dataset: str | None, consecutive: bool) -> Iterator[File]:
    """An integer every 10 ms, and the table that says which unit each integer is."""
    units, numbers = _numbered(result, consecutive)
    suffix = f"-{dataset}" if dataset else ""
    lines = []
    for name, rows in units.items():
        frames: list[int] = []
        for row in rows:
            frames += [numbers[SILENCE]] * (to_step(row.start) - len(frames))
            frames += [numbers[row.label]] * (to_step(row.end) - len(frames))
        lines.append(json.dumps({"file": name, "units": frames}, ensure_ascii=False) + "\n")
    yield File(f"units{suffix}.jsonl", "".join(lines))
    yield File(f"integers{suffix}.tsv", format_table(("unit", "integer"), numbers.items()))


def _known_labels(result: ResultFolder, *, is_named: bool) -> set[str]:
    if not result.file(f"{MODEL}.json").is_file():
        return set()
    from beerlike.recognisers.loading import load_model

    model = load_model(result.path)
    labels = result.names().labels({**model.hints, **result.hints()}) if is_named else {}
    return {labels.get(name, name) for name in model.names} - {SILENCE, SPOKEN_NOISE}


def _number(label: str) -> int:
    return int(found[1]) if (found := _NUMBERED.fullmatch(label)) else 0
