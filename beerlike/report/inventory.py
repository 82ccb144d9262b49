"""A result's units and voices with their best examples, for a program that plays them itself."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from beerlike.report.content import Content
from beerlike.report.excerpts import Specimen, group_tokens
from beerlike.report.listening import EXAMPLES_OF_A_UNIT, first_of_each, of_each_voice, ranked
from beerlike.report.page import MOST_UNITS, MOST_VOICES, Unit, describe_unit
from beerlike.report.passages import typical_stretches
from beerlike.report.speakers import PAUSES, SpeakerTurns
from beerlike.results.folder import ResultFolder


class Example(NamedTuple):
    """A stretch of a recording, in that recording's seconds."""

    recording: str
    start: float
    end: float


class Inventory(NamedTuple):
    """What can be named in a result, by id and commonest first, with the names that it has.

    voices: the seconds that each speaks. examples: of both units and voices.
    """

    units: dict[str, Unit]
    voices: dict[str, float]
    examples: dict[str, list[Example]]
    names: dict[str, str]


def read_inventory(folder: Path | str) -> Inventory:
    """The units and voices of a result, with the examples that its report would choose from."""
    result = ResultFolder(Path(folder))
    given = result.names()
    names = {**given.units, **given.voices}
    content = Content("", result.recordings(), result.tiers(), result.hints(), names)
    voices, rows = SpeakerTurns(content), content.rows
    found = {name: content.units[name] for name in rows if content.is_discovered}
    groups = [each for each in group_tokens(found, voices).items() if each[0] not in PAUSES]
    units = dict(groups[:MOST_UNITS])
    chosen = {
        **of_each_voice(typical_stretches(content, voices), voices, set()),
        **first_of_each(ranked(units, voices), EXAMPLES_OF_A_UNIT),
    }

    def examples(tokens: Iterable[Specimen]) -> list[Example]:
        pairs = ((rows[token.utterance].utterance, token.segment) for token in tokens)
        return [
            Example(own.recording.id, own.start + at.start, own.start + at.end) for own, at in pairs
        ]

    return Inventory(
        {unit: describe_unit(unit, tokens, content) for unit, tokens in units.items()},
        dict(list(voices.seconds.items())[:MOST_VOICES]),
        {name: examples(tokens) for name, tokens in chosen.items()},
        names,
    )
