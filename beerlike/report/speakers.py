"""Who speaks when, and for how long."""

from collections import Counter, defaultdict
from collections.abc import Collection

from beerlike.choices import SILENCE
from beerlike.formats.segments import SPOKEN_NOISE, Alignment, Segment, label_at
from beerlike.report.content import Content
from beerlike.results.annotations import speaker_turns

PAUSES = (SILENCE, SPOKEN_NOISE)


class SpeakerTurns:
    """The voices that were found, or else the speakers of the utterances.

    seconds: each voice's speech without its pauses, the longest first.
    ignored: those that the user has set to `spn`. muted: their turns, which no page may play.
    """

    def __init__(self, content: Content) -> None:
        self._rows = content.rows
        self._turns = content.tiers.get("speakers", {})
        seconds: dict[str, float] = defaultdict(float)
        for name in self._rows:
            for segment in content.units[name]:
                if segment.label != SILENCE:
                    seconds[self.of(name, segment)] += segment.end - segment.start
        self.seconds = dict(Counter(seconds).most_common())
        self.ignored = {voice for voice in seconds if content.names.get(voice) == SPOKEN_NOISE}
        self.muted = turns_of(self.ignored, speaker_turns(self._turns, list(self._rows.values())))

    def of(self, utterance: str, segment: Segment) -> str:
        """The voice that speaks at the segment's middle."""
        if turns := self._turns.get(utterance):
            return label_at(turns, (segment.start + segment.end) / 2)
        return self._rows[utterance].speaker


def turns_of(voices: Collection[str], turns: Alignment) -> Alignment:
    """The turns in which these voices speak."""
    return {name: [turn for turn in own if turn.label in voices] for name, own in turns.items()}
