"""The report as one HTML page that loads nothing else."""

import base64
import hashlib
import re
import shlex
import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from beerlike.corpus.recordings_table import OK
from beerlike.formats.clock import clock
from beerlike.formats.segments import Segment
from beerlike.formats.typed import LOOK_ALIKES
from beerlike.report import passages, plots
from beerlike.report.content import Content, ShownPhrase, ShownPhrases
from beerlike.report.excerpts import Span, Specimen, group_tokens
from beerlike.report.listening import listen
from beerlike.report.speakers import PAUSES, SpeakerTurns
from beerlike.storage.cache import digest

# These limits, with those of `listening` and `plots`, keep any page under 20 MB.
MOST_UNITS = 400
MOST_WORDS = 60
MOST_VOICES = 100
MOST_FILES = 500
MOST_PHRASES = 3000
MOST_IN_A_SHORT_LIST = 15

ASSETS = Path(__file__).with_name("assets")
"""The app serves some of these as modules, which the page joins into one script."""
SCRIPTS = ("ipa.js", "chart.js", "player.js", "names.js", "groups.js", "drafts.js")
_OF_MODULES = re.compile(r"^import .*\n|^export ", re.MULTILINE)
_SYNTAX: dict[str, Any] = {"autoescape": True, "trim_blocks": True, "lstrip_blocks": True}


class Unit(NamedTuple):
    """What a unit's row says of it. duration: the mean, in seconds. guesses: in IPA, best first."""

    tokens: int
    duration: float
    guesses: list[str]


class _CompiledTemplates(jinja2.BytecodeCache):
    """Keeps them in the user's private temporary folder, since compiling takes longer than
    rendering. A folder that cannot be used costs only that time."""

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError, RuntimeError):
            self._files().load_bytecode(bucket)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        with suppress(OSError, RuntimeError):
            self._files().dump_bytecode(bucket)

    @staticmethod
    def _files() -> jinja2.BytecodeCache:
        # jinja itself notices only a change in a template, or in Python.
        key = digest(jinja2.__version__, _SYNTAX)
        return jinja2.FileSystemBytecodeCache(pattern=f"beerlike-{key}-%s.cache")


def render(content: Content) -> str:
    rows, voices = content.rows, SpeakerTurns(content)
    all_units = group_tokens({name: content.units[name] for name in rows}, voices)
    units = dict(list(all_units.items())[:MOST_UNITS])
    speech = {unit: tokens for unit, tokens in units.items() if unit not in PAUSES}
    spoken = group_tokens({name: content.words.get(name, []) for name in rows}, voices)
    lexicon = content.lexicon[:MOST_WORDS]
    words = {word.name: spoken.get(word.name, []) for word in lexicon}
    phrases = _shown(content.transcription or ShownPhrases([]), rows, voices)
    listening = listen(content, voices, units, words, _most_wanted(phrases))
    matrix = plots.confusion_matrix(content.comparison) if content.comparison else None
    troubled = [row for row in content.recordings if row.status != OK]
    other = [(name, stretch) for name in rows for stretch in content.other.get(name, ())]
    values = {
        "content": content,
        "rows": rows,
        "typed_for": LOOK_ALIKES,
        "command": f"beerlike name {_as_argument(content.title)} names.tsv",
        "minutes": sum(row.duration for row in rows.values()) / 60,
        "recording_count": len({row.utterance.recording for row in rows.values()}),
        "units": {unit: describe_unit(unit, tokens, content) for unit, tokens in units.items()},
        "unit_count": len(all_units.keys() - set(PAUSES)),
        "units_hidden": len(all_units) - len(units),
        "voices": voices,
        "shown_voices": list(voices.seconds)[:MOST_VOICES],
        "voice_bars": plots.voice_bars(
            {unit: [token.voice for token in tokens] for unit, tokens in speech.items()}
        ),
        "lexicon": lexicon,
        "spellings": _spellings(content, units),
        "phrases": phrases,
        "listening": listening,
        "spectra": plots.spectrum_lines(listening.spectra),
        "places": _map(content, speech, listening.spectra),
        "matrix": matrix,
        "other": other[:MOST_FILES],
        "other_hidden": len(other[MOST_FILES:]),
        "troubled": troubled[:MOST_FILES],
        "troubled_hidden": len(troubled[MOST_FILES:]),
    }
    return filled("page.html.jinja", SCRIPTS, values)


def filled(template: str, scripts: Sequence[str], values: Mapping[str, object]) -> str:
    """The page that a template in `assets/` makes of `values`, with the style and these scripts."""
    script = "\n".join(['"use strict";', *map(_asset, ("basics.js", *scripts))])
    script = _OF_MODULES.sub("", script)
    frame = {
        "style": _asset("style.css") + _asset("chart.css"),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return _environment({**frame, **values}).get_template(template).render()


def _environment(values: Mapping[str, object]) -> jinja2.Environment:
    """The values are globals, so that every template's macros see them."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        undefined=jinja2.StrictUndefined,
        bytecode_cache=_CompiledTemplates(),
        **_SYNTAX,
    )
    environment.filters["clock"] = clock
    environment.globals |= {"zip": zip, "plots": plots, "passages": passages}
    environment.globals |= {"PAUSES": PAUSES, "Span": Span, **values}
    return environment


def _asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def _as_argument(folder: str) -> str:
    return shlex.quote(f"./{folder}" if folder.startswith("-") else folder)


def describe_unit(unit: str, tokens: Sequence[Specimen], content: Content) -> Unit:
    duration = statistics.fmean(token.segment.end - token.segment.start for token in tokens)
    guesses = content.hints.get(unit, "").split() if content.is_discovered else [unit]
    return Unit(len(tokens), duration, guesses)


def _spellings(content: Content, units: Collection[str]) -> dict[str, str]:
    """The units of each word that is made of units which the page shows."""
    return {
        word.name: word.units
        for word in content.lexicon
        if all(unit in units for unit in word.units.split())
    }


def _map(
    content: Content, units: Iterable[str], spectra: Mapping[str, np.ndarray]
) -> dict[str, dict[str, plots.Place]]:
    """The units by their embeddings, or by their mean spectra if the model has no embeddings."""
    points = content.positions or (spectra if content.is_discovered else {})
    return plots.unit_map({unit: points[unit] for unit in units if unit in points})


def _shown(
    transcription: ShownPhrases, labelled: Collection[str], voices: SpeakerTurns
) -> ShownPhrases:
    """The phrases that the page has room for, in order, less the drafts of ignored voices."""

    def is_wanted(phrase: ShownPhrase) -> bool:
        if phrase.utterance not in labelled:
            return False
        voice = voices.of(phrase.utterance, Segment(phrase.start, phrase.end, phrase.text))
        return not (phrase.is_draft and voice in voices.ignored)

    def first(phrases: Iterable[ShownPhrase], count: int) -> list[ShownPhrase]:
        return list(islice(filter(is_wanted, phrases), count))

    drafts_first = sorted(transcription.phrases, key=lambda phrase: not phrase.is_draft)
    places = {name: place for place, name in enumerate(labelled)}
    kept = first(drafts_first, MOST_PHRASES)
    return transcription._replace(
        phrases=sorted(kept, key=lambda phrase: (places[phrase.utterance], phrase.start)),
        next=first(transcription.next, MOST_IN_A_SHORT_LIST),
        misfits=first(transcription.misfits, MOST_IN_A_SHORT_LIST),
        held_out=first(transcription.held_out, MOST_IN_A_SHORT_LIST),
    )


def _most_wanted(shown: ShownPhrases) -> list[ShownPhrase]:
    drafts_first = sorted(shown.phrases, key=lambda phrase: not phrase.is_draft)
    return [*shown.next, *shown.misfits, *shown.held_out, *drafts_first]
