"""What a result says about its drafts: their text, how good they are, and what to work on next."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from beerlike.corpus.recordings_table import Row
from beerlike.results.annotations import Rows
from beerlike.results.phrases import TimedPhrase
from beerlike.scoring.text import text_errors

_LISTED = 50
_MOST_FROM_ONE_RECORDING = 10
_WORTHWHILE_CHARACTERS = 30
_FEWEST_CHARACTERS_A_SECOND = 0.5  # Of the usual number. Less than that is mostly noise.


def quality(pairs: Sequence[tuple[str, str]]) -> dict[str, Any]:
    """The errors in pairs of a transcript and its draft, each with half of its 95% interval."""
    counts = np.array([text_errors([pair]) for pair in pairs], float)
    row: dict[str, Any] = {}
    for name, (edits, lengths) in (("cer", counts.T[:2]), ("wer", counts.T[2:])):
        total = max(lengths.sum(), 1)
        rate = edits.sum() / total
        # The standard error of a ratio, with phrases as the independent draws.
        spread = np.sqrt(((edits - rate * lengths) ** 2).sum() / max(1 - 1 / len(pairs), 1e-9))
        width = stdtrit(len(pairs) - 1, 0.975)  # Student's, since there may be only a few.
        margin = min(1.0, width * spread / total) if len(pairs) > 1 else 1.0
        row |= {name: f"{100 * rate:.1f}", f"{name}_margin": f"{100 * margin:.1f}"}
    return row | {"phrases": len(pairs), "characters": int(counts[:, 1].sum())}


def estimate(drafts: Sequence[TimedPhrase]) -> dict[str, Any]:
    """How many of these drafts' characters are expected to be wrong, in percent."""
    characters = sum(len(each.text) for each in drafts)
    wrong = sum((1 - each.confidence) * len(each.text) for each in drafts)
    return {"draft_cer": f"{100 * wrong / characters:.1f}" if characters else ""}


def estimates(drafts: Sequence[TimedPhrase], rows: Sequence[Row]) -> Rows:
    """The `estimate` of each recording that has drafts."""
    recordings, own = {row.id: row.utterance.recording.id for row in rows}, defaultdict(list)
    for draft in drafts:
        own[recordings[draft.id]].append(draft)
    return [
        {"recording": name, "drafts": len(each), "characters": sum(len(a.text) for a in each)}
        | estimate(each)
        for name, each in own.items()
    ]


def most_worthwhile(drafts: Sequence[TimedPhrase]) -> list[TimedPhrase]:
    """The drafts that have most to teach: unsure ones of a fair length, from many recordings."""
    if not drafts:
        return []
    paces = np.array([len(each.text) / (each.end - each.start) for each in drafts])
    is_speech = paces >= _FEWEST_CHARACTERS_A_SECOND * np.median(paces)
    ranked = sorted(
        (each for each, is_said in zip(drafts, is_speech, strict=True) if is_said),
        key=lambda each: (each.confidence - 1) * min(len(each.text), _WORTHWHILE_CHARACTERS),
    )
    turns: dict[str, int] = {}
    lots = []
    for each in ranked:
        turns[each.id] = turns.get(each.id, -1) + 1
        lots.append(turns[each.id] // _MOST_FROM_ONE_RECORDING)
    return [ranked[at] for at in np.argsort(lots, kind="stable")[:_LISTED]]


def worst_fitting(given: Sequence[TimedPhrase]) -> list[int]:
    """The places of the given phrases that the model has least confidence in."""
    return sorted(range(len(given)), key=lambda at: given[at].confidence)[
        : min(_LISTED, 1 + len(given) // 4)
    ]
