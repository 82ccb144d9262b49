"""A result's words, after its names or its recordings have changed."""

from pathlib import Path

from beerlike.corpus.load import Reader
from beerlike.corpus.records import Command
from beerlike.progress import log
from beerlike.results.files import IPA, WORDS
from beerlike.results.folder import ResultFolder
from beerlike.words import renew_words


def follow_with_words(folder: Path, reader: Reader) -> None:
    """Find them again, unless that needs sound which is out of reach, and would find fewer."""
    result = ResultFolder(folder, allow_commands=True)
    recordings = {row.utterance.recording for row in result.recordings() if row.kept}
    is_barred = not reader.allow_commands and any(isinstance(e.source, Command) for e in recordings)
    if result.has(WORDS) and result.has(IPA) and (is_barred or any(e.is_gone for e in recordings)):
        remedy = "with --allow-commands" if is_barred else "when its recordings are back"
        log.warning("%s: its words stay as they were. Run this again %s.", folder, remedy)
    else:
        renew_words(folder, reader)


def lacks_words(folder: Path) -> bool:
    """Whether it has words, but not for all its speech, as when `add` was killed."""
    tiers = ResultFolder(folder).tiers()
    return WORDS.name in tiers and not next(iter(tiers.values())).keys() <= tiers[WORDS.name].keys()
