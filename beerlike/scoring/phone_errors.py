"""The phone error rate of a recogniser whose labels are the reference's own."""

from collections.abc import Mapping

from rapidfuzz.distance import Levenshtein

from beerlike.formats.segments import Alignment
from beerlike.scoring.units import NOT_SPEECH


def phone_error_rate(
    reference: Alignment, hypothesis: Alignment, phone_map: Mapping[str, str] | None = None
) -> float:
    """Edits over reference phones, in percent; both sides are folded and lose their silence."""

    def phones(alignment: Alignment, utterance: str) -> list[str]:
        labels = (segment.label for segment in alignment.get(utterance, ()))
        folded = ((phone_map or {}).get(label, label) for label in labels)
        return [label for label in folded if label not in NOT_SPEECH]

    pairs = [(phones(reference, name), phones(hypothesis, name)) for name in reference]
    expected = sum(len(pair[0]) for pair in pairs)
    return 100 * sum(Levenshtein.distance(*pair) for pair in pairs) / max(expected, 1)
