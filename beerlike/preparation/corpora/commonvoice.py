"""Mozilla's Common Voice as published: a folder for each language, with a table and clips."""

import os
from pathlib import Path

from beerlike.corpus.folder import file_utterance
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id, why_out_of_reach
from beerlike.formats.text import read_text
from beerlike.formats.typed import plain_words
from beerlike.preparation.corpora.directory import DataDirectory
from beerlike.preparation.pronounce import pronounce
from beerlike.progress import log

TABLE = "validated.tsv"
_COLUMNS = ("client_id", "path", "sentence")
# The published ids of speakers have 128 digits.
_SPEAKER_DIGITS = 16


def read_commonvoice(root: Path) -> dict[str, DataDirectory]:
    """By language. root: a release, or one language of it, which then has the name "".

    A language of a release that cannot be read is named and left out.
    """
    if (root / TABLE).is_file():
        return {"": _read_language(root)}
    languages = {}
    for folder in sorted(root.glob("[!.]*")):
        if cause := why_out_of_reach(folder):
            log.warning("%s is left out: %s", folder, cause)
        elif os.path.lexists(folder / TABLE) or (folder / "clips").is_dir():
            try:
                languages[folder.name] = _read_language(folder)
            except BeerlikeError as error:
                log.warning("%s is left out: %s", folder.name, error)
    if not languages:
        raise BeerlikeError(
            f"{root}: has no LANGUAGE/{TABLE} that lists clips. Give the folder that a release of "
            "Common Voice unpacks to, or one language's folder inside it."
        )
    return languages


def with_pronunciations(part: DataDirectory, locale: str) -> DataDirectory:
    """With a lexicon, and the text that it covers. Without one, the audio still serves."""
    texts = {each.id: part.transcripts[each.id] for each in part.corpus.utterances}
    lexicon = pronounce(sorted({word for words in texts.values() for word in words}), locale)
    if not lexicon:
        log.warning("%s: its pronunciations cannot be predicted, so it gets no text", locale)
    covered = {
        name: words
        for name, words in texts.items()
        if words and all(word in lexicon for word in words)
    }
    return DataDirectory(part.corpus, covered, lexicon)


def _read_language(folder: Path) -> DataDirectory:
    # Sentences hold bare quotation marks, so the table must not be read as a spreadsheet's.
    header, *rows = (line.split("\t") for line in read_text(folder / TABLE).split("\n"))
    if any(header) and not set(_COLUMNS) <= set(header):
        raise BeerlikeError(
            f"{folder / TABLE}: lacks one of the columns {', '.join(_COLUMNS)}. "
            "Restore the file as it was published."
        )
    places = [header.index(column) for column in _COLUMNS if column in header]
    utterances, transcripts = {}, {}
    for row in rows:
        if places and len(row) > max(places):
            speaker, file, sentence = (row[place] for place in places)
            path = (folder / "clips" / file).absolute()
            name, speaker = as_id(path.stem), as_id(speaker[:_SPEAKER_DIGITS])
            utterances[name] = file_utterance(path, name, speaker, None)
            transcripts[name] = plain_words(sentence)
    if not utterances:
        raise BeerlikeError(f"{folder / TABLE}: lists no clips. A later release may have some.")
    corpus = Corpus(tuple(utterances[name] for name in sorted(utterances)), str(folder))
    return DataDirectory(corpus, transcripts)
