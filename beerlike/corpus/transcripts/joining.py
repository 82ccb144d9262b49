"""From the labels of single phrases back to those of the utterances that they were cut from."""

from collections.abc import Sequence

from beerlike.choices import SILENCE
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.formats.segments import Alignment
from beerlike.formats.tiers import NEARLY, tile


def joined_phrases(
    transcripts: Transcripts, rows: Sequence[Row], tiers: Sequence[Alignment]
) -> tuple[list[Row], list[Alignment]]:
    """The `rows` and `tiers` of the pieces of `transcripts.cut`, under their whole utterances' ids.

    What lies between phrases is silence. A tier cannot hold two labels at once, so a phrase that
    overlaps an earlier one stays an utterance of its own.
    """
    by_id = {row.id: row for row in rows}
    joined = [dict(tier) for tier in tiers]
    reached: dict[str, float] = {}
    for whole, piece, phrase in transcripts.pieces():
        if piece is whole or piece.id not in tiers[0]:
            continue
        if phrase.start < reached.get(whole.id, 0.0) - NEARLY:
            continue
        row = by_id.pop(piece.id)
        reached[whole.id] = phrase.start + row.duration
        end = min(whole.end or row.recording_duration, row.recording_duration)
        by_id.setdefault(whole.id, row._replace(utterance=whole, duration=end - whole.start))
        for tier in joined:
            tier.setdefault(whole.id, []).extend(
                segment.later(phrase.start) for segment in tier.pop(piece.id)
            )
    for tier in joined:
        for name in reached:
            # Without the phrases' own pauses, tiling makes one of each run of them.
            spoken = (segment for segment in tier[name] if segment.label != SILENCE)
            tier[name] = tile(spoken, by_id[name].duration)
    return [by_id[name] for name in sorted(by_id)], [dict(sorted(t.items())) for t in joined]
