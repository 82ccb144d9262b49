"""Transcribed speech: a Kaldi directory with `text`, and `lexicon.txt` unless that is phones."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from beerlike.corpus.load import Reader
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.cache import digest
from beerlike.formats.ids import as_id
from beerlike.formats.kaldi import read_lexicon, read_transcripts
from beerlike.formats.segments import SILENCE
from beerlike.graphs.topology import Topology
from beerlike.progress import log
from beerlike.training.supervised import Pronunciations, Transcribed

EXAMPLES_SHOWN = 5
NO_PHONE = "the model has no phone"


class LeftOut(NamedTuple):
    """An utterance that cannot be used, and why."""

    language: str
    id: str
    cause: str


@dataclass(frozen=True)
class Language:
    """One language, named after its folder."""

    name: str
    folder: Path
    corpus: Corpus
    text: dict[str, list[str]]
    lexicon: dict[str, list[tuple[str, ...]]] | None

    @classmethod
    def read(cls, folder: Path, reader: Reader) -> Self:
        corpus = reader.corpus(folder)
        folder = folder.parent if folder.is_file() else folder
        if not (folder / "text").is_file():
            raise BeerlikeError(
                f"{folder}: has no file `text`. Give a Kaldi data directory with transcripts, "
                "one utterance a line: its id, then its words or phones."
            )
        lexicon = folder / "lexicon.txt"
        return cls(
            as_id(folder.resolve().name),
            folder,
            corpus,
            read_transcripts(folder / "text"),
            read_lexicon(lexicon) if lexicon.is_file() else None,
        )

    def fingerprint(self) -> str:
        return digest(self.name, self.corpus.fingerprint(), self.text, self.lexicon)

    def pronunciations(self, word: str) -> Pronunciations:
        """Empty for an unknown word."""
        if self.lexicon is None:
            return [(word,)]
        return self.lexicon.get(word, [(word,)] if word == SILENCE else [])

    def transcribed(
        self, features: FeatureSet, topology: Topology, phones: Collection[str] | None = None
    ) -> tuple[Transcribed, list[LeftOut]]:
        """The utterances that can be aligned, with these `phones` if given, and the others."""
        kept, transcripts = [], []
        causes = {row.id: row.status for row in features.recordings if not row.kept}
        unknown: set[str] = set()
        least_frames = topology.least_frames() or 1
        for index, piece in enumerate(features.pieces):
            words = self.text.get(piece.utterance, [])
            transcript = [self.pronunciations(word) for word in words]
            missing = [word for word, known in zip(words, transcript, strict=True) if not known]
            unknown.update(missing)
            if not words:
                cause = "no transcript"
            elif missing:
                cause = f"not in the lexicon: {' '.join(dict.fromkeys(missing))}"
            else:
                transcript, cause = _alignable(transcript, piece.frames // least_frames, phones)
            if cause:
                causes[piece.utterance] = cause
            else:
                kept.append(index)
                transcripts.append(transcript)
        if unknown:
            log.warning(
                "%s: %d words are not in lexicon.txt, such as %s",
                self.folder,
                len(unknown),
                ", ".join(sorted(unknown)[:EXAMPLES_SHOWN]),
            )
        if not kept:
            name, cause = next(iter(causes.items()))
            remedy = "Check that `text` has the ids of wav.scp, and that lexicon.txt has its words."
            if cause.startswith(NO_PHONE):
                remedy = "Give a model that `beerlike train` made from these phones"
                remedy += ", or a lexicon.txt if `text` is words." if self.lexicon is None else "."
            raise BeerlikeError(
                f"{self.folder}: no utterance can be aligned ({name}: {cause}). {remedy}"
            )
        left_out = [LeftOut(self.name, name, cause) for name, cause in causes.items()]
        return Transcribed(features.subset(kept), transcripts, self.lexicon is not None), left_out


def name_apart(sources: Sequence[Language]) -> list[Language]:
    """Put the parent folder's name in front where two sources, such as `*/train`, share one."""
    names = [source.name for source in sources]
    named = [
        replace(source, name=f"{as_id(source.folder.resolve().parent.name)}_{source.name}")
        if names.count(source.name) > 1
        else source
        for source in sources
    ]
    for place, source in enumerate(named):
        if source.name in (other.name for other in named[:place]):
            raise BeerlikeError(
                f"{source.folder}: another source is also called '{source.name}'. "
                "Give each language once, in a folder with a name of its own."
            )
    return named


def _alignable(
    transcript: Sequence[Pronunciations], room: int, phones: Collection[str] | None
) -> tuple[list[Pronunciations], str]:
    """The variants made of known phones, and the cause if they do not fit in `room` phones."""
    usable: list[Pronunciations] = []
    for word in transcript:
        variants = [each for each in word if phones is None or all(p in phones for p in each)]
        if not variants:
            lacking = next(phone for phone in word[0] if phone not in (phones or ()))
            return [], f"{NO_PHONE} {lacking}"
        usable.append(variants)
    if sum(min(map(len, word)) for word in usable) > room:
        return [], "cannot be aligned: the transcript is too long for the audio"
    return usable, ""
