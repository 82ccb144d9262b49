"""Where else is this word said? It may be spoken, or typed.

Whatever needs torch is imported only when it is used: with the index built, a query that is typed
or is taken from the result's own recordings needs none.
"""

import os
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from beerlike.corpus.recordings_table import Row, absent_audio, corpus_of
from beerlike.errors import BeerlikeError
from beerlike.progress import log
from beerlike.results.files import GIVEN_NAMES, NAMES, SPEAKERS
from beerlike.results.folder import ResultFolder
from beerlike.searching.index import Hit, Index, index_path
from beerlike.searching.query import emphasis, read_query, spoken_rows
from beerlike.searching.typed_query import checked, sounded, spelt_hits, typed_sounds
from beerlike.storage.cache import digest
from beerlike.storage.model_files import MODEL, stored_file


def search(
    folder: Path | str,
    query: Path | str | None = None,
    *,
    text: str | None = None,
    ipa: bool = False,
    start: float = 0.0,
    end: float | None = None,
    top: int = 10,
    channel: int | None = None,
    allow_commands: bool = False,
    html: Path | str | None = None,
    output: Path | str | None = None,
    force: bool = False,
) -> list[Hit]:
    """The `top` stretches of a result's recordings that are most like a word, best first.

    query: a sound file. start, end: the seconds of it that hold the word. channel: of that file.
    text: in its place, the word in IPA, or in its spelling if the result is transcribed.
    ipa: take `text` for IPA even then.
    html: a page to write, on which to hear the hits. output: a folder for them as a tier.
    force: replace files there that differ.
    """
    folder = Path(folder)
    if top < 1:
        raise BeerlikeError(f"--top {top} asks for no hits. Give a number from 1.")
    if (query is None) == (text is None):
        raise BeerlikeError("give either a sound file with the word, or --text WORD.")
    if text is not None and (start or end is not None or channel is not None):
        raise BeerlikeError("--start, --end and --channel go with a sound file. Leave them out.")
    rows = [row for row in ResultFolder(folder, allow_commands).recordings() if row.kept]
    is_spelt = text is not None and not ipa and ResultFolder(folder).is_transcribed
    if query is not None:
        sought = Path(query).name + (f" at {start:g} s" if start else "")
        found = _spoken_hits(folder, _searchable(rows, folder), Path(query), start, end, channel)
    else:
        sought = checked(text or "")
        found = _typed_hits(folder, rows, sought, is_spelt)
    durations = {row.id: round(row.duration, 6) for row in rows}
    found = (hit for hit in found if hit.utterance in durations)
    hits = [hit._replace(end=min(hit.end, durations[hit.utterance])) for hit in islice(found, top)]
    # Any stretch of sound is a little like any other, so only spellings can be counted.
    if more := list(islice(found, None if is_spelt else 1)):
        exact = sum(hit.score == 1 for hit in [*hits, *more])
        count = f" of {top + len(more)}, of which {exact} are spelt just so" if is_spelt else ""
        log.info("these are the best %d hits%s; a larger --top shows more", top, count)
    if not hits:
        cause = "no word is spelt like it" if is_spelt else "it is longer than any wanted speech"
        log.warning("no hits for %s: %s", sought, cause)
    if html is not None or output is not None:
        from beerlike.searching.hits import write_hits_page, write_hits_tier

        if output is not None:
            write_hits_tier(Path(output), folder, sought, hits, rows, force=force)
        if html is not None:
            write_hits_page(Path(html), folder, sought, hits, rows, force=force)
    return hits


def current_index(folder: Path, rows: Sequence[Row], *, of_phones: bool = False) -> Index:
    """The index of these utterances, which is built or renewed if need be.

    of_phones: one in which IPA can be sought, even if the result's model has no encoder.
    """
    sources = [stored_file(folder, f"{MODEL}.json")]
    sources += [folder / name for name in (GIVEN_NAMES, NAMES.file, SPEAKERS.file)]
    statuses = [os.stat(path) if path.is_file() else None for path in sources]
    stamp = digest(
        corpus_of(rows, folder).fingerprint(),
        [status and (status.st_size, status.st_mtime_ns) for status in statuses],
    )
    paths = [index_path(folder), index_path(folder, of_phones=True)]
    earlier = None
    for index in filter(None, map(Index.load, paths[: 1 + of_phones])):
        if index.phones or not of_phones:
            if index.stamp == stamp:
                return index
            earlier = earlier or index

    from beerlike.searching.indexing import build_index, describer_of

    describer, is_its_own = describer_of(folder, of_phones=of_phones)
    index = build_index(folder, rows, describer, stamp, earlier)
    index.save(paths[not is_its_own])
    return index


def _spoken_hits(
    folder: Path,
    rows: Sequence[Row],
    path: Path,
    start: float,
    end: float | None,
    channel: int | None,
) -> Iterable[Hit]:
    # A bad query is refused before any wait for the index.
    query = read_query(path, start, end, channel, rows)
    index = current_index(folder, rows)
    sought = spoken_rows(query, index, folder)
    return index.hits(sought, emphasis(sought))


def _typed_hits(folder: Path, rows: Sequence[Row], text: str, is_spelt: bool) -> Iterable[Hit]:
    if is_spelt:
        return spelt_hits(text, ResultFolder(folder).transcript(rows))
    sounds = typed_sounds(text)
    index = current_index(folder, _searchable(rows, folder), of_phones=True)
    return index.hits(sounded(sounds, index))


def _searchable(rows: Sequence[Row], folder: Path) -> list[Row]:
    """The utterances of the recordings that are still there."""
    recordings = {row.utterance.recording for row in rows}
    at_hand = {each for each in recordings if each.source is not None and not each.is_gone}
    present = [row for row in rows if row.utterance.recording in at_hand]
    if not present:
        raise BeerlikeError(f"{folder}: cannot be searched: {absent_audio(rows)}.")
    if not all(each.has_sound for each in at_hand):
        raise BeerlikeError(f"{folder}: was made from features, and only sound can be searched.")
    if len(present) < len(rows):
        log.warning("%s: is searched only in part: %s", folder, absent_audio(rows))
    return present
