"""A corpus with whatever of it has been transcribed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from beerlike.corpus.records import Corpus, Utterance


class Phrase(NamedTuple):
    """A stretch of an utterance, and what is said in it as it was typed.

    start, end: seconds from the utterance's start; an `end` of None is the utterance's own.
    file, tier: where it is written; the tier is empty in a file that has none.
    translation: what a tier beside it gives as its meaning, if one does.
    """

    start: float
    end: float | None
    speaker: str
    text: str
    file: Path
    tier: str = ""
    translation: str = ""


class Notice(NamedTuple):
    """What a person should know of a file: its name, a cause and any remedy, as `text`.

    stops: a command that reads transcripts cannot go on until it is mended.
    """

    path: Path
    text: str
    stops: bool = False


class TierSummary(NamedTuple):
    """A tier as a person chooses it: its number of annotations, and the first few of them."""

    name: str
    speaker: str
    annotations: int
    samples: Sequence[str]
    taken: bool


class TranscriptFile(NamedTuple):
    """What was made of one file. recording: its sound file. phrases: how many were read.

    in_doubt: its names did not show which tiers hold what is said, though its sound may have.
    """

    path: Path
    recording: Path
    tiers: Sequence[TierSummary]
    in_doubt: bool
    phrases: int


class Fit(NamedTuple):
    """How much better a text fits its speech than other text does; chance has a score of about 0.

    is_sure: it is what is said. is_chance: it is not. A short text may be neither.
    """

    score: float = 0.0
    is_sure: bool = False
    is_chance: bool = False


Passage: TypeAlias = Sequence[tuple[Utterance, Phrase]]
"""Phrases that stand or fall together, as those of a file do, each after its utterance."""
Judge: TypeAlias = Callable[[Sequence[Passage]], list[Fit]]
"""Gives the fit of each of some passages, which are taken to share one spelling."""


@dataclass(frozen=True)
class Transcripts:
    """All the utterances of an input, and by utterance id the phrases of those that have any.

    Phrases are in order of time. They may leave much of an utterance out, and two speakers' may
    overlap. drafts: those of our own exports that nobody has corrected.
    documents: the ELAN file or TextGrid of each utterance that has one, be it empty.
    blanks: annotations that wait for their text. ignored: those marked as not to be transcribed.
    files, notices: what was made of each transcript, and what is amiss with any.
    """

    corpus: Corpus
    phrases: Mapping[str, Sequence[Phrase]]
    drafts: Mapping[str, Sequence[Phrase]] = field(default_factory=dict)
    documents: Mapping[str, Path] = field(default_factory=dict)
    blanks: Mapping[str, Sequence[Phrase]] = field(default_factory=dict)
    ignored: Mapping[str, Sequence[Phrase]] = field(default_factory=dict)
    files: Sequence[TranscriptFile] = ()
    notices: Sequence[Notice] = ()

    def texts(self) -> Iterator[str]:
        return (phrase.text for phrases in self.phrases.values() for phrase in phrases)

    def pieces(self) -> Iterator[tuple[Utterance, Utterance, Phrase]]:
        """Each phrase, after the utterance that it lies in and an utterance of just its own sound.

        That one has the id `<id>_<number>`, unless the phrase is the whole utterance.
        """
        taken = {utterance.id for utterance in self.corpus.utterances}
        for whole in self.corpus.utterances:
            for number, phrase in enumerate(self.phrases.get(whole.id, ()), 1):
                if phrase.end is None:
                    yield whole, whole, phrase
                    continue
                name = f"{whole.id}_{number:04d}"
                while name in taken:
                    name += "_"
                taken.add(name)
                start, end = (round(whole.start + time, 6) for time in (phrase.start, phrase.end))
                yield whole, Utterance(name, phrase.speaker, whole.recording, start, end), phrase

    def cut(self) -> tuple[Corpus, dict[str, str]]:
        """As in a Kaldi directory: an utterance for each phrase, and its text by id.

        Utterances with no transcript stay as they are.
        """
        text, utterances = {}, [u for u in self.corpus.utterances if u.id not in self.phrases]
        for _, piece, phrase in self.pieces():
            utterances.append(piece)
            text[piece.id] = phrase.text
        utterances.sort(key=lambda utterance: utterance.id)
        return replace(self.corpus, utterances=tuple(utterances)), text
