"""The report as one HTML page that loads nothing else."""

import base64
import hashlib
import statistics
from collections import Counter, defaultdict
from importlib import resources

import jinja2

from beerlike.corpus.recordings_table import OK
from beerlike.formats.segments import SILENCE
from beerlike.report import plots
from beerlike.report.content import Content
from beerlike.report.excerpts import group_tokens
from beerlike.report.listening import listen

# These limits, with those of `listening` and `plots`, keep any page under 20 MB.
MOST_UNITS = 400
MOST_WORDS = 60
MOST_FILES = 500


def render(content: Content) -> str:
    rows = {row.id: row for row in content.recordings if row.id in content.units}
    alignment = {name: content.units[name] for name in rows}
    all_units = group_tokens(alignment)
    units = dict(list(all_units.items())[:MOST_UNITS])
    spoken = group_tokens({name: content.words.get(name, []) for name in rows})
    lexicon = content.lexicon[:MOST_WORDS]
    listening = listen(
        rows, alignment, units, {word.name: spoken.get(word.name, []) for word in lexicon}
    )
    speech_units = [unit for unit in units if unit != SILENCE]
    by_speaker: dict[str, Counter[str]] = defaultdict(Counter)
    for name, segments in alignment.items():
        by_speaker[rows[name].speaker].update(segment.label for segment in segments)
    troubled = [row for row in content.recordings if row.status != OK]
    script = _asset("player.js")
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"zip": zip, "scaled": plots.scaled, "polyline": plots.polyline}
    return environment.get_template("page.html.jinja").render(
        style=_asset("style.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        content=content,
        rows=rows,
        minutes=sum(row.duration for row in rows.values()) / 60,
        speakers=len(by_speaker),
        unit_count=len(all_units.keys() - {SILENCE}),
        units_hidden=len(all_units) - len(units),
        counts={unit: len(tokens) for unit, tokens in units.items()},
        durations={
            unit: statistics.fmean(token.segment.end - token.segment.start for token in tokens)
            for unit, tokens in units.items()
        },
        lexicon=lexicon,
        listening=listening,
        spectra=plots.spectrum_lines(listening.spectra),
        speaker_map=plots.speaker_map(by_speaker, speech_units) if speech_units else None,
        confusion=plots.confusion_map(content.comparison) if content.comparison else None,
        troubled=troubled[:MOST_FILES],
        troubled_hidden=len(troubled[MOST_FILES:]),
    )


def _asset(name: str) -> str:
    return resources.files("beerlike.report").joinpath(name).read_text(encoding="utf-8")
