"""Help for a person who types: the rest of a phrase, drafted again to fit its corrected start."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from os import PathLike
from pathlib import Path

from beerlike.corpus.alphabet import SPACE, Alphabet, spaced
from beerlike.corpus.recordings_table import read_recordings
from beerlike.corpus.records import Corpus, Recording, Utterance, Waveform
from beerlike.corpus.signal import RATE, read_signal
from beerlike.corpus.spelling import Spelling
from beerlike.encoders.networks import ENERGIES
from beerlike.errors import BeerlikeError
from beerlike.features.extract import unreviewed_features
from beerlike.formats.audio.stream import Span, UnusableAudio
from beerlike.recognisers.loading import load_model
from beerlike.transcription.clips import FRAME_SHIFT, Clip, Clips
from beerlike.transcription.transcriber import Hearing, Transcriber

_LONGEST_SECONDS = 60
# A phrase is heard with the sound around it, from which the voice and the pauses are judged. That
# reaches at least so far, and on to a grid, so that a dragged edge finds the frames in the cache.
_CONTEXT_SECONDS, _GRID_SECONDS = 3, 4
_KEPT_PHRASES, _MOST_CORRECTED = 8, 500


class Offers:
    """Drafts the rest of a phrase from its typed start, with the model that `transcribe` wrote.

    A phrase is any stretch of a recording of `folder`, by its id and seconds as in phrases.tsv.
    Only the sound near it is encoded. Use it from one thread at a time.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        model = load_model(folder)
        if not isinstance(model, Transcriber):
            raise BeerlikeError(f"{folder}: holds no drafts. Give one that `transcribe` wrote.")
        self._folder, self._model = folder, model
        self._rows = {row.id: row for row in read_recordings(Path(folder))}
        self._spelling = Spelling.of((), {k: v for k, v in model.alphabet.letters if k.strip()})
        self._corrected: dict[str, list[int]] = {}
        self._hearing = lru_cache(_KEPT_PHRASES)(self._heard)

    def hear(self, name: str, start: float, end: float) -> None:
        """Get ready for a phrase, so that the first offer in it is as quick as the others."""
        self.rest(name, start, end, "")

    def know(self, texts: Iterable[str]) -> None:
        """Take these for the phrases that were corrected since the model learnt, the latest last.

        Their words are known from the next offer on, even those with letters that are new.
        """
        known, latest = self._corrected, list(texts)[-_MOST_CORRECTED:]
        self._corrected = {text: known.get(text) or self._letters(text) for text in latest}

    def rest(self, name: str, start: float, end: float, typed: str) -> str:
        """The text to put after `typed`, which may stop within a word, or be empty.

        It is empty if nothing more is heard, or if the phrase lasts more than a minute.
        """
        if name not in self._rows:
            raise BeerlikeError(f"{self._folder}: has no recording '{name}'. Transcribe it first.")
        letters = self._letters(typed)
        if len(letters) > 1:
            letters[-1:] = self._ending(typed)
        if (hearing := self._hearing(name, start, end)) is None:
            return ""
        # A name is often said again within its phrase.
        finished = letters[: len(letters) - letters[::-1].index(SPACE)]
        language = self._model.language.knowing([*self._corrected.values(), finished])
        pdfs = self._model.search_from(hearing, letters, language)
        rest = pdfs[pdfs % 2 == 0][1:] // 2
        text = self._model.alphabet.text(rest)
        is_parted = (letters[-1] == SPACE or SPACE in rest[:1]) and typed[-1:].strip()
        return f" {text}" if text and is_parted else text

    def _ending(self, typed: str) -> Sequence[int]:
        """What follows the letters of the last word: a space, a hyphen or the like, or nothing."""
        last = typed[-1]
        if last == "-":
            letters = enumerate(self._model.alphabet.letters)
            return [number for number, letter in letters if letter.written == last][:1]
        words = self._spelling.words(typed)
        is_open = not words[-1].is_noise and words != self._spelling.words(typed[:-1])
        return [] if is_open else [SPACE]

    def _letters(self, text: str) -> list[int]:
        """With a space before and after each word. The model takes in any letter that it lacks."""
        alphabet = self._model.alphabet
        if new := set(Alphabet.of(self._spelling, [text]).letters) - set(alphabet.letters):
            self._model = self._model.with_letters(sorted(new))
            self._hearing.cache_clear()
        spell = self._model.alphabet.spell
        return spaced(spell(self._spelling, word) or () for word in self._spelling.words(text))

    def _heard(self, name: str, start: float, end: float) -> Hearing | None:
        utterance, duration = self._rows[name].utterance, self._rows[name].duration
        if not (0 < end - start <= _LONGEST_SECONDS and end > 0 and start < duration):
            return None
        first = max(0, _GRID_SECONDS * math.floor((start - _CONTEXT_SECONDS) / _GRID_SECONDS))
        last = min(duration, _GRID_SECONDS * math.ceil((end + _CONTEXT_SECONDS) / _GRID_SECONDS))
        span = Span(utterance.start + first, utterance.start + last)
        try:
            samples = read_signal(utterance.recording, span)[:]
        except UnusableAudio as error:
            raise BeerlikeError(f"{utterance.recording.place}: {error}. Put it back.") from error
        sound = Recording(name, Waveform(samples[:, None], RATE))
        corpus = Corpus((Utterance(name, utterance.speaker, sound),), str(self._folder))
        if not unreviewed_features(corpus, ENERGIES):
            return None
        clips = Clips(self._model.prepare(corpus))
        clip = Clip(name, *(round((each - first) / FRAME_SHIFT) for each in (start, end)))
        return next(self._model.hear(clips, [clip])) if len(clips.steps(clip)) else None
