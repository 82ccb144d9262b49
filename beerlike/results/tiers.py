"""Writing a result's tiers, and reading them back whole."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, zip_longest
from pathlib import Path

from beerlike.corpus.recordings_table import SOURCES, Row, read_recordings
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.text import read_text
from beerlike.formats.tiers import NEARLY
from beerlike.results.files import (
    LEFT_OUT,
    NAMES,
    PHONES,
    SPEAKERS,
    TIERS,
    UNITS,
    WORDS,
    WORDS_TEXT,
    TierKind,
)
from beerlike.results.records import MAIN, WORDS_LEDGER
from beerlike.results.rows import read_rows
from beerlike.storage.atomic import write_text
from beerlike.storage.model_files import stored_file


def write_tiers(folder: Path, tiers: Mapping[str, Alignment]) -> None:
    """Write each tier, whose name must be in TIERS."""
    for name, alignment in tiers.items():
        tier = TIERS[name]
        write_ctm(folder / tier.file, alignment)
        if tier.confidences:
            write_ctm(folder / tier.confidences, alignment, confidence=True)


def append_tiers(folder: Path, staging: Path, tiers: Mapping[str, Alignment]) -> None:
    """Write into `staging` each tier's file as `folder` has it, with these rows after its own."""
    write_tiers(staging, tiers)
    for name in tiers:
        for file in filter(None, (TIERS[name].file, TIERS[name].confidences)):
            old = read_text(folder / file, normalise=False) if (folder / file).is_file() else ""
            old += "\n" if old and not old.endswith("\n") else ""
            write_text(staging / file, old + (staging / file).read_text("utf-8"))


def read_tiers(folder: Path, *, without: Collection[TierKind] = ()) -> dict[str, Alignment]:
    """Every tier that the result has, by name, in the order of TIERS. There is at least one.

    A tier that is missing or cut short is an error; one that someone has edited is not.
    """
    written = written_tiers(folder)
    # Such a file that no run wrote belongs to a corpus that shares the folder.
    others = PHONES, NAMES, SPEAKERS
    present = [
        tier
        for tier in TIERS.values()
        if tier in written or (tier not in others and (folder / tier.file).is_file())
    ]
    # Words alone are no result: they need the sounds that they are made of.
    if not set(present) - {WORDS}:
        present.insert(0, UNITS)
    return _read(folder, [tier for tier in present if tier not in without], written)


def read_tier(folder: Path, tier: TierKind) -> Alignment:
    """One tier, as `read_tiers` gives it."""
    return _read(folder, [tier], written_tiers(folder))[tier.name]


def check_whole(folder: Path, *, without: Collection[TierKind] = ()) -> None:
    """Refuse a result of which a tier is missing or cut short."""
    written = written_tiers(folder)
    _read(folder, [tier for tier in written if tier not in without], written)


def written_tiers(folder: Path) -> dict[TierKind, int | None]:
    """The tiers that the folder's records say were written, with their sizes where known."""
    sizes: dict[str, int | None] = {}
    for ledger in (MAIN, WORDS_LEDGER):
        record = ledger.result(folder, force=True)
        if record and record.files is not None:
            sizes |= zip_longest(record.files, record.sizes or ())
        # Release 0.1.0 listed no files, and the words of a text have no tiers.
        elif record and not (folder / WORDS_TEXT).is_file():
            sizes |= dict.fromkeys(ledger.files_of(record))
    return {tier: sizes[tier.file] for tier in TIERS.values() if tier.file in sizes}


def _read(
    folder: Path, tiers: Sequence[TierKind], written: Mapping[TierKind, int | None]
) -> dict[str, Alignment]:
    read = {}
    for tier in tiers:
        if tier in written and not (folder / tier.file).is_file():
            raise _incomplete(folder, f"{tier.file} is missing")
        stored_file(folder, tier.file)
        read[tier.name] = _read_file(folder, tier)
        changed = tier in written and written[tier] != (folder / tier.file).stat().st_size
        if changed and tier.covering and _is_cut(read[tier.name], rows := _labelled(folder)):
            raise _incomplete(folder, f"{tier.file} stops before the end of '{rows[-1].id}'")
    return read


def _labelled(folder: Path) -> list[Row]:
    """The utterances that a covering tier has, in its order; none if that is not known."""
    left_out = {row["id"] for row in read_rows(folder / LEFT_OUT, "id")}
    rows = read_recordings(folder) if (folder / SOURCES).is_file() else []
    return [row for row in rows if row.kept and row.id not in left_out]


def _read_file(folder: Path, tier: TierKind) -> Alignment:
    """The tier's rows, with their confidences unless its file has since been edited."""
    content = (folder / tier.file).read_bytes()
    if tier.confidences and (confident := folder / tier.confidences).is_file():
        rows = [line.rpartition(b" ")[0] for line in confident.read_bytes().splitlines()]
        if rows == content.splitlines():
            return read_ctm(confident)
    try:
        return read_ctm(folder / tier.file)
    except BeerlikeError:
        if not content.endswith(b"\n") and len(content.rpartition(b"\n")[2].split()) < 5:
            raise _incomplete(folder, f"{tier.file} stops in the middle of a row") from None
        raise


def _is_cut(alignment: Alignment, utterances: Sequence[Row]) -> bool:
    """Whether the tier has lost its end. Rows that someone took out leave gaps elsewhere too."""
    if not utterances:
        return False
    if utterances[-1].id not in alignment:
        return True
    *others, last = utterances
    segments = alignment[last.id]
    if segments[-1].end >= last.duration - NEARLY:
        return False
    return _covers(segments, segments[-1].end) and all(
        _covers(alignment.get(row.id, []), row.duration) for row in others
    )


def _covers(segments: Sequence[Segment], duration: float) -> bool:
    edges = [Segment(0, 0, ""), *segments, Segment(duration, duration, "")]
    return all(after.start - before.end <= NEARLY for before, after in pairwise(edges))


def _incomplete(folder: Path, cause: str) -> BeerlikeError:
    return BeerlikeError(
        f"{folder}: is incomplete: {cause}. Restore that file from a copy, or run the command "
        "that made it again with --force."
    )
