"""The part of a model that writes the tier `other`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import torch

from beerlike import threads
from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder
from beerlike.formats.segments import FOREIGN, NONSPEECH, Alignment, Segment, outside
from beerlike.other.foreign import Pairs, Phonotactics
from beerlike.other.nonspeech import find_nonspeech
from beerlike.other.sounds import Sounds, heard_sounds
from beerlike.progress import log
from beerlike.recognisers.annotator import Annotator
from beerlike.results.annotations import Annotations
from beerlike.results.files import OTHER
from beerlike.storage.model_files import Stored

KIND = "other"

_PARTING = 0.35


class _Surveyed(NamedTuple):
    """An utterance, with what can be told of it without knowing its language."""

    duration: float
    sounds: Sounds
    nonspeech: list[Segment]
    known: list[Segment]


@dataclass(frozen=True, eq=False)
class OtherMarker(Annotator):
    """Marks long stretches as `nonspeech` or `foreign`. Its encoder has a phone network."""

    encoder: Encoder
    language: Phonotactics

    @classmethod
    def learn(cls, encoder: Encoder, corpus: Corpus, known: Alignment) -> tuple[Self, Alignment]:
        """A marker for the language of `corpus`, and its marks there.

        known: stretches that a person has vouched for. They are never marked, and they show which
        language is meant. With none, it is that of most of the speech.
        """
        survey = _survey(encoder, corpus, known)
        own = [
            each.sounds.within(each.known) if known else ~each.sounds.within(each.nonspeech)
            for each in survey.values()
        ]
        # The second pass learns from all that the first did not mark. A first that knows only the
        # transcribed speakers is slow to mark, so that the second knows the others too.
        for parting in (0 if known else _PARTING, _PARTING):
            pairs = map(Pairs.of, (each.sounds for each in survey.values()), own)
            marker = cls(encoder, Phonotactics.learn(list(pairs), parting))
            tier = marker._marks(survey)
            own = [~each.sounds.within(tier.get(name, ())) for name, each in survey.items()]
        return marker, _announced(tier)

    def marks(self, corpus: Corpus, known: Alignment) -> Alignment:
        """The stretches of each utterance that has any. known: as in `learn`."""
        return _announced(self._marks(_survey(self.encoder, corpus, known)))

    def annotate(self, corpus: Corpus, so_far: Annotations) -> Annotations:
        if OTHER.name in so_far.tiers:
            return Annotations()
        return Annotations({OTHER.name: self.marks(corpus, {})})

    def to(self, device: torch.device) -> None:
        self.encoder.to(device)

    def stored(self) -> Stored:
        own = Stored(KIND, {}, {"evidence": self.language.evidence})
        return own.with_parts({"encoder": self.encoder.stored()})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        evidence = stored.arrays["evidence"].reshape(len(PHONES), len(PHONES))
        return cls(Encoder.from_stored(stored.part("encoder")), Phonotactics(evidence))

    def _marks(self, survey: Mapping[str, _Surveyed]) -> Alignment:
        tier = {}
        for name, (duration, sounds, nonspeech, known) in survey.items():
            foreign = self.language.find(sounds, duration, sounds.within(nonspeech + known))
            if rows := sorted(nonspeech + outside(foreign, nonspeech + known)):
                tier[name] = rows
        return tier


def _survey(encoder: Encoder, corpus: Corpus, known: Alignment) -> dict[str, _Surveyed]:
    heard = encoder.hear(corpus)
    sounds = heard_sounds(encoder, heard)
    durations = {row.id: row.duration for row in heard.frames.recordings}
    utterances = {each.id: each for each in corpus.utterances}

    def surveyed(name: str) -> _Surveyed:
        nonspeech = find_nonspeech(utterances[name], durations[name], sounds[name])
        own = known.get(name, [])
        return _Surveyed(durations[name], sounds[name], outside(nonspeech, own), own)

    with threads.one_each():
        return dict(zip(sounds, threads.ordered_map(surveyed, sounds), strict=True))


def _announced(tier: Alignment) -> Alignment:
    rows = [row for own in tier.values() for row in own]
    for label, kind in ((NONSPEECH, "is not speech"), (FOREIGN, "may be another language")):
        if seconds := np.sum([row.end - row.start for row in rows if row.label == label]):
            log.info("%.0f s %s, and is marked `%s` in %s", seconds, kind, label, OTHER.file)
    return tier
