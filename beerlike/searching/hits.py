"""The hits of a search as files: a tier for Praat and ELAN, and a page to listen to."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.recordings_table import Row
from beerlike.errors import BeerlikeError
from beerlike.exporting import export_tier
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment, label_at
from beerlike.progress import log
from beerlike.report import SIGNATURE, Specimen, render_hits, turns_of
from beerlike.results.files import TierKind
from beerlike.results.folder import ResultFolder
from beerlike.searching.index import Hit
from beerlike.storage.atomic import write_text

HITS = TierKind("hits", covering=False)


def write_hits_tier(
    output: Path,
    folder: Path,
    sought: str,
    hits: Sequence[Hit],
    rows: Sequence[Row],
    *,
    force: bool,
) -> None:
    """Write the hits into `output`, each labelled with what was `sought` and with its rank."""
    tier: Alignment = defaultdict(list)
    for rank, (name, start, end, score) in enumerate(hits, 1):
        tier[name].append(Segment(start, end, f"{sought} #{rank}", score))
    in_order = {row.id: sorted(tier[row.id]) for row in rows if row.id in tier}
    export_tier(HITS, in_order, rows, folder, output, force=force)


def write_hits_page(
    path: Path, folder: Path, sought: str, hits: Sequence[Hit], rows: Sequence[Row], *, force: bool
) -> None:
    """Write the page. Without `force`, it replaces only an earlier page of hits."""
    if path.is_dir():
        raise BeerlikeError(f"{path}: is a folder. Give --html a file, such as hits.html.")
    if path.is_file() and not force:
        with path.open("rb") as file:
            if (head := file.read(200)) and SIGNATURE.encode() not in head:
                raise BeerlikeError(
                    f"{path}: exists, and is not a page of hits. Choose another file, or replace "
                    "it with --force."
                )
    result = ResultFolder(folder)
    turns, names = result.turns(rows), result.names().voices
    specimens = []
    for name, start, end, score in hits:
        voice = label_at(turns[name], (start + end) / 2)
        specimens.append(Specimen(name, Segment(start, end, "", score), names.get(voice, voice)))
    words = result.transcript(rows) if result.is_transcribed else {}
    by_id = {row.id: row for row in rows}
    muted = turns_of({voice for voice, name in names.items() if name == SPOKEN_NOISE}, turns)
    write_text(path, render_hits(folder.resolve().name, sought, specimens, by_id, words, muted))
    log.info("wrote %s; open it to hear the hits", path)
