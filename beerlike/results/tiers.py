"""A tier as a CTM file, and the signs that one has been cut short."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from beerlike.corpus.recordings_table import Row
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.tiers import NEARLY
from beerlike.results.files import (
    TIERS,
    TierKind,
)
from beerlike.storage.model_files import stored_file


def write_tiers(folder: Path, tiers: Mapping[str, Alignment]) -> None:
    """Write each tier, whose name must be in TIERS."""
    for name, alignment in tiers.items():
        tier = TIERS[name]
        write_ctm(folder / tier.file, alignment)
        if tier.confidences:
            write_ctm(folder / tier.confidences, alignment, confidence=True)


def read_tier_file(folder: Path, tier: TierKind) -> Alignment:
    """The tier's rows, with their confidences unless its file has since been edited."""
    content = stored_file(folder, tier.file).read_bytes()
    if tier.confidences and (confident := folder / tier.confidences).is_file():
        rows = [line.rpartition(b" ")[0] for line in confident.read_bytes().splitlines()]
        if rows == content.splitlines():
            return read_ctm(confident)
    try:
        return read_ctm(folder / tier.file)
    except BeerlikeError:
        if not content.endswith(b"\n") and len(content.rpartition(b"\n")[2].split()) < 5:
            raise incomplete(folder, f"{tier.file} stops in the middle of a row") from None
        raise


def is_cut(alignment: Alignment, utterances: Sequence[Row]) -> bool:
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


def incomplete(folder: Path, cause: str) -> BeerlikeError:
    return BeerlikeError(
        f"{folder}: is incomplete: {cause}. Restore that file from a copy, or run the command "
        "that made it again with --force."
    )
