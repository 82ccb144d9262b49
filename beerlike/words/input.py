"""What `words` reads: a result folder, timed labels, or text."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.errors import BeerlikeError
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Alignment
from beerlike.formats.symbols import has_times, own_symbols, read_utterances, split_characters
from beerlike.progress import log
from beerlike.results.files import IPA, NAMES, OTHER, UNITS, TierKind
from beerlike.results.folder import ResultFolder
from beerlike.results.names import masked
from beerlike.results.records import RUN
from beerlike.words.lexicon.stretches import Stretch, cut_at_pauses, from_lines


@dataclass(frozen=True)
class WordsInput:
    """The symbols that words are to be found in.

    units: None for text. lines: how many the text has, blank ones included.
    tier: which of a result's tiers the units are.
    """

    path: Path
    stretches: list[Stretch]
    units: Alignment | None = None
    lines: int = 0
    tier: TierKind = UNITS

    @property
    def is_result(self) -> bool:
        return (self.path / RUN).is_file() and (self.path / str(UNITS.confidences)).is_file()

    @property
    def is_drafted(self) -> bool:
        """Whether these are the sounds of a result that has an encoder to hear them with."""
        return self.tier != UNITS and ResultFolder(self.path).has(IPA)

    def fingerprint(self) -> str:
        content = json.dumps([self.stretches, self.lines], ensure_ascii=True)
        return hashlib.sha256(content.encode()).hexdigest()


def read_input(
    path: Path, *, tokens: bool, tier: str | None = None, draft: bool = True
) -> WordsInput:
    """Of a result, this reads the user's names, or else the `draft` in IPA, or else the units.

    tier: of ELAN files or TextGrids. One of phrases is text, with a line for each.
    """
    is_timed, result = has_times(path), ResultFolder(path)
    has_units = path.is_dir() and (result.has(UNITS) or (path / UNITS.file).is_file())
    if tier and (has_units or not is_timed):
        raise BeerlikeError(f"{path}: is not an ELAN file or a TextGrid. Leave out --tier.")
    if path.is_dir() and not (has_units or tier):
        raise BeerlikeError(
            f"{path}: holds no units.ctm. Give the output folder of `beerlike discover`, a CTM "
            "file or a text file; or for ELAN files and TextGrids, --tier. For recordings, run "
            "`beerlike discover --words`."
        )
    if not is_timed:
        return _from_text(path, read_utterances(path, tokens=tokens), tokens)
    own = UNITS
    if has_units and result.has(NAMES):
        own = NAMES
    elif has_units and draft and result.has(IPA):
        own = IPA
    units = result.tier(own) if has_units else read_labels(path, tier, joins=True)
    labels = [row.label for rows in units.values() for row in rows if row.label != SILENCE]
    if 2 * sum(" " in label for label in labels) > len(labels):
        log.info("%s: its labels are phrases, so each is read as a line of text", path)
        return _from_text(path, own_symbols(labels, path, tokens=tokens), tokens)
    other = result.tier(OTHER) if has_units and result.has(OTHER) else {}
    return WordsInput(path, cut_at_pauses(masked(units, other)), units, tier=own)


def _from_text(path: Path, lines: list[str], tokens: bool) -> WordsInput:
    if not tokens and any(len(line.split()) > 1 for line in lines):
        log.warning("%s: its spaces are ignored; if they part the symbols, add --tokens", path)
    stretches = from_lines(list(map(str.split if tokens else split_characters, lines)))
    if not stretches:
        raise BeerlikeError(f"{path}: holds no text. Write an utterance a line.")
    return WordsInput(path, stretches, lines=len(lines))
