"""Which tiers of a file hold what is said, and not a translation, a gloss or notes."""

import re
from collections.abc import Sequence
from itertools import combinations

from beerlike.corpus.transcripts.documents import Document, Layer
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Segment
from beerlike.formats.typed import has_letters

# Parts of tiers' names and types, after the habits of ELAN, SayMore, FLEx, Toolbox and MAUS.
_SAID = re.compile(r"transcri\w*|transkri\w*|tx|txt|trs|orth\w*|ort")
_ABOUT = re.compile(
    r"transl\w*|tradu\w*|übersetzung|terjemahan|перевод|free|ft[a-z]?|tf|lit|gloss?\w*|gls|ge|gl"
    r"|notes?|nt|comm?ent\w*|remarks?|ref|segnum|title|pos|ps|msa|gestures?|noises?|silences"
)
_PARTS = re.compile(r"phon(es?|emes?)|segments|syllables?|morph\w*|mb|tones?|mau|kan")
_WORDS = re.compile(r"words?|wd")
_GENERAL = re.compile(r"default|text|phrases?|utterances?|sentences?|speech|labels|tier|ipa|\d+")
_SAMPLE_CHARACTERS = 60
# Two speakers talk at once for less than this share of the time; a translation does all the time.
_MOST_OVERLAP = 0.5


def choose_layers(document: Document, names: Sequence[str]) -> list[Layer]:
    """The tiers that answer to `names`; or without names, those that are plainly transcripts."""
    if names:
        found = (layer for name in names for layer in named_layers(document, name))
        return list({layer.number: layer for layer in found}.values())
    layers = [layer for layer in document.layers if not _is_called(layer, _ABOUT)]
    filled = [layer for layer in layers if any(has_letters(row.label) for row in layer.segments)]
    whole = [layer for layer in filled if not _is_called(layer, _PARTS)]
    whole = [layer for layer in whole if not _is_called(layer, _WORDS)] or whole
    said = [layer for layer in whole if _is_called(layer, _SAID)]
    if said:
        # Any other tier must run beside these, or it might be one more speaker.
        others = [layer for layer in whole if layer not in said]
        is_plain = all(any(_run_together(other, each) for each in said) for other in others)
    elif any(_is_called(layer, _SAID) for layer in layers if layer not in filled):
        said, is_plain = [], not whole
    else:
        said, speakers = whole, {tier_speaker(layer) for layer in whole}
        has_speakers = bool(whole) and len(speakers - {""}) == len(whole)
        is_plain = not filled or len(whole) == 1 or has_speakers
    if not is_plain or any(_run_together(*pair) for pair in combinations(said, 2)):
        raise BeerlikeError(
            f"{document.path}: which tiers hold what is said? Name each with --tier, one for each "
            f"speaker, and leave out translations and notes.\n{describe_layers(document)}"
        )
    return said


def named_layers(document: Document, name: str) -> list[Layer]:
    """The tier of that name or number, or else those like it: `tx` finds `tx@Ana` and `TX@Ben`."""
    layers, name = [*document.layers, *document.corrected, *document.made], name.strip()
    found = [layer for layer in layers if layer.name.strip() == name]
    if len(found) > 1:
        raise BeerlikeError(
            f"{document.path}: {len(found)} tiers are called '{name}'. Give --tier their numbers, "
            f"or rename them.\n{describe_layers(document)}"
        )
    return found or [
        layer
        for layer in layers
        if name.casefold() in (layer.name.casefold(), layer.name.partition("@")[0].casefold())
        or name == str(layer.number)
    ]


def describe_layers(document: Document) -> str:
    """A line for each tier, with a sample of what it holds."""
    lines = []
    for layer in document.layers:
        sample = " / ".join(segment.label for segment in layer.segments[:_SAMPLE_CHARACTERS])
        sample = sample[:_SAMPLE_CHARACTERS] + ("…" if sample[_SAMPLE_CHARACTERS:] else "")
        about = ", ".join(filter(None, (layer.speaker, f"{len(layer.segments)} annotations")))
        lines.append(f"  {layer.number} '{layer.name}' ({about}): {sample}".rstrip(": "))
    return "\n".join(lines)


def tier_speaker(layer: Layer) -> str:
    """Its participant, or what follows the `@` in its name; empty if it says neither."""
    return layer.speaker or layer.name.partition("@")[2].strip()


def may_name_a_speaker(layer: Layer) -> bool:
    """Whether its name says more than what kind of tier it is."""
    kinds = (_SAID, _ABOUT, _PARTS, _WORDS, _GENERAL)
    return not all(any(kind.fullmatch(part) for kind in kinds) for part in _parts(layer.name))


def _parts(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.partition("@")[0])
    return re.findall(r"[^\W\d_]+", spaced.lower())


def _is_called(layer: Layer, kind: re.Pattern[str]) -> bool:
    """By its name, or by its type where the name tells nothing."""
    parts = _parts(layer.name)
    if not any(each.fullmatch(part) for each in (_SAID, _ABOUT, _PARTS, _WORDS) for part in parts):
        # People give a new tier whatever type is at hand, so a type never vouches for a tier.
        parts = [] if kind is _SAID else _parts(layer.kind)
    return any(map(kind.fullmatch, parts))


def _run_together(first: Layer, second: Layer) -> bool:
    least = min(sum(row.end - row.start for row in each.segments) for each in (first, second))
    return shared_seconds(first.segments, second.segments) > _MOST_OVERLAP * least


def shared_seconds(first: Sequence[Segment], second: Sequence[Segment]) -> float:
    """For how long both have a segment. Each is in order of time."""
    shared, one, other = 0.0, 0, 0
    while one < len(first) and other < len(second):
        a, b = first[one], second[other]
        shared += max(0.0, min(a.end, b.end) - max(a.start, b.start))
        one, other = (one + 1, other) if a.end < b.end else (one, other + 1)
    return shared
