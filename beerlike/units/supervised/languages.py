"""Transcribed speech as `train` and `align` take it: words and a dictionary, or phones alone."""

import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, Self

from beerlike.core.graphs.topology import Topology
from beerlike.corpus.load import Reader, existing_path
from beerlike.corpus.pronouncing import Dictionary, Word, alike_phones
from beerlike.corpus.records import Corpus
from beerlike.corpus.transcripts.load import TEXT
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.encoders.layer_features import front_end_of
from beerlike.errors import BeerlikeError
from beerlike.features.extract import unreviewed_features
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.formats.ids import as_id
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import find_lexicon, read_lexicon
from beerlike.formats.segments import SPOKEN_NOISE
from beerlike.formats.typed import visible
from beerlike.progress import log
from beerlike.storage.cache import digest
from beerlike.transcription import (
    Clips,
    LongPhrase,
    cut_by_sound,
    encoded_features,
    find_long_phrases,
    heard_transcripts,
)
from beerlike.units.supervised.training import Pronunciations, Transcribed

EXAMPLES_SHOWN = 5
NO_PHONE = "the model has no phone"
SPELL_IT = (
    "put a lexicon.txt beside it, or let its letters stand for its phones with "
    "`beerlike prepare kaldi INPUT --letters -o DIR`"
)

# Phone sets have fewer and shorter symbols than these, and vocabularies more or longer ones.
_MOST_PHONES = 300
_MOST_LETTERS = 2.6


class LeftOut(NamedTuple):
    """An utterance that cannot be used, and why."""

    language: str
    id: str
    cause: str


@dataclass(frozen=True)
class Language:
    """One language, named after its folder.

    corpus: what is transcribed, with an utterance for each phrase. words: of each of those.
    lexicon: the dictionary's file; without one, each word is a phone. typed: the text and the
    dictionary as they were read, for the fingerprint. pronounce: gives the words of any text.
    """

    name: str
    folder: Path
    transcripts: Transcripts
    corpus: Corpus
    words: Mapping[str, Sequence[Word]]
    lexicon: Path | None
    typed: tuple[object, ...]
    pronounce: Callable[[str], list[Word]]

    @classmethod
    def read(cls, source: Path, reader: Reader) -> Self:
        transcripts = heard_transcripts(source, reader)
        corpus, text = transcripts.cut()
        path = existing_path(str(source))
        folder = path if path.is_dir() else path.parent
        if not text:
            raise BeerlikeError(
                f"{source}: has no file `text` with its utterances' ids, nor any other transcript. "
                "Write each id and its words or phones on a line of `text`, or put an ELAN file, a "
                "TextGrid, a .lab or a .txt beside each recording."
            )
        lexicon = find_lexicon(folder)
        entries = read_lexicon(lexicon) if lexicon else None
        pronounce = Dictionary(entries).words if entries else _as_phones
        words = {name: pronounce(line) for name, line in text.items()}
        if lexicon is None:
            _warn_of_words(source, words.values())
        listed = read_transcripts(folder / TEXT) if (folder / TEXT).is_file() else {}
        listed |= {name: line.split() for name, line in text.items()}
        typed = corpus.fingerprint(), listed, entries
        name = as_id(folder.name)
        return cls(name, folder, transcripts, corpus.subset(text), words, lexicon, typed, pronounce)

    def recut(self, transcripts: Transcripts) -> Self:
        """The same language, with its text dealt into other phrases."""
        corpus, text = transcripts.cut()
        words = {name: self.pronounce(line) for name, line in text.items()}
        return replace(self, transcripts=transcripts, corpus=corpus.subset(text), words=words)

    @property
    def phones(self) -> Counter[str]:
        """How often each phone occurs in the pronunciations of the text."""
        variants = (v for words in self.words.values() for w in words for v in w.pronunciations)
        return Counter(phone for variant in variants for phone in variant)

    def fingerprint(self) -> str:
        return digest(self.name, *self.typed)

    def in_phones(self, known: Collection[str]) -> Self:
        """For a model of the `known` phones: `g` becomes its `ɡ`, and notes go if it has no spn."""
        names = alike_phones(self.phones, known)

        def renamed(word: Word) -> Word:
            variants = [tuple(names.get(p, p) for p in each) for each in word.pronunciations]
            return Word(word.text, variants)

        words = {
            name: [renamed(word) for word in line if SPOKEN_NOISE in known or not word.is_noise]
            for name, line in self.words.items()
        }
        return replace(self, words=words)

    def transcribed(
        self, features: FeatureSet, topology: Topology, phones: Collection[str] | None = None
    ) -> tuple[Transcribed, list[LeftOut]]:
        """The utterances that can be aligned, with these `phones` if given, and the others."""
        kept, transcripts = [], []
        causes = {row.id: row.status for row in features.recordings if not row.kept}
        unknown: set[str] = set()
        least_frames = topology.least_frames() or 1
        for index, piece in enumerate(features.pieces):
            words = self.words[piece.utterance]
            transcript: list[Pronunciations] = [word.pronunciations for word in words]
            missing = [word.text for word in words if not word.pronunciations]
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
        if unknown and self.lexicon:
            log.warning(
                "%s: %d words are not in %s, such as %s",
                *(self.folder, len(unknown), self.lexicon.name),
                ", ".join(sorted(unknown)[:EXAMPLES_SHOWN]),
            )
        if not kept:
            name, cause = next(iter(causes.items()))
            remedy = (
                "Check that the transcripts are the right ones, and the lexicon has their words."
            )
            if cause.startswith(NO_PHONE):
                remedy = "Give a model that `beerlike train` made from these phones"
                remedy += "." if self.lexicon else f". If the text is words, {SPELL_IT}."
            raise BeerlikeError(
                f"{self.folder}: no utterance can be aligned ({name}: {cause}). {remedy}"
            )
        whole = (each.id for each in self.transcripts.corpus.utterances)
        causes |= {name: "no transcript" for name in whole if name not in self.transcripts.phrases}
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


def _as_phones(text: str) -> list[Word]:
    """Nothing is taken for punctuation here, since X-SAMPA writes phones with it."""
    return [Word(phone, [(phone,)]) for phone in visible(text).split()]


def _warn_of_words(source: Path, lines: Iterable[Sequence[Word]]) -> None:
    symbols = list(dict.fromkeys(word.text for line in lines for word in line))
    # What follows `_` is a phone's place in its word, or a diacritic of X-SAMPA.
    lengths = [
        sum(unicodedata.category(each) in ("Ll", "Lu", "Lo") for each in symbol.partition("_")[0])
        for symbol in symbols
    ]
    if len(symbols) > _MOST_PHONES or statistics.fmean(lengths or [0]) > _MOST_LETTERS:
        log.warning(
            "%s: its text looks like words (%s), but there is no lexicon, so each of its %d words "
            "is taken for one phone. If they are words, %s.",
            *(source, " ".join(symbols[:EXAMPLES_SHOWN]), len(symbols), SPELL_IT),
        )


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


def long_phrases_of(language: Language, settings: FeatureSettings) -> list[LongPhrase]:
    """settings: of features that will be needed anyway, which show how long each phrase is."""
    own = front_end_of(language.corpus, settings)
    rows = unreviewed_features(language.corpus, settings, front_end=own, cut=False).recordings
    return find_long_phrases(language.transcripts, rows, language.pronounce)


def in_short_phrases(language: Language, settings: FeatureSettings) -> Language:
    """A language as `train` can take it, before there is a model to cut it with."""
    if not (long := long_phrases_of(language, settings)):
        return language
    corpus = language.transcripts.corpus.subset(each.whole.id for each in long)
    encoder = ready_encoder(EncoderSettings())
    clips = Clips(encoded_features(encoder, corpus))
    return language.recut(cut_by_sound(language.transcripts, long, encoder, clips))
