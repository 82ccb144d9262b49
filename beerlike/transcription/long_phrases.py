"""Transcripts that run on for minutes with no times, cut into phrases that a recursion can hold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beerlike.choices import SILENCE
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.kernels.devices import upload
from beerlike.core.kernels.expectation import pdf_scorer
from beerlike.corpus.alphabet import SPACE, Alphabet, Letter, spaced
from beerlike.corpus.pronouncing import Word, alike_phones
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.records import Corpus, Utterance
from beerlike.corpus.transcripts.records import Phrase, Transcripts
from beerlike.encoders.encoder import Encoder
from beerlike.errors import BeerlikeError
from beerlike.formats.letters import split_letters
from beerlike.formats.typed import split_tokens
from beerlike.progress import log
from beerlike.recognisers.recogniser import Aligner
from beerlike.transcription.anchoring import LONG_SECONDS, Anchoring, Cut
from beerlike.transcription.clips import FRAME_SHIFT, Clip, Clips
from beerlike.transcription.letter_sounds import LetterSounds
from beerlike.transcription.transcriber import phone_posteriors

_PASSES = 3
_MOST_LEARNT_STEPS = 30_000
_LEAST_FOUND = 0.3
_TOLD_SECONDS = 5.0
_LONGEST_WORD = 40  # Sounds.
# Ready-made features cannot be cut. Frames times phones, for about a gigabyte.
_MOST_UNCUT_CELLS = 3 * 10**7


class LongPhrase(NamedTuple):
    """A phrase of the utterance `whole`. piece: an utterance of just its sound, so many seconds.

    tokens: its text in parts, each a word with any punctuation, notes, unknown words and space
    after it.
    sounds: of each of those.
    """

    whole: Utterance
    piece: Utterance
    phrase: Phrase
    seconds: float
    tokens: Sequence[str]
    sounds: Sequence[Sequence[str]]


def find_long_phrases(
    transcripts: Transcripts, rows: Sequence[Row], pronounce: Callable[[str], list[Word]]
) -> list[LongPhrase]:
    """Those that need cutting. rows: of the phrases' own utterances, or of the whole ones."""
    durations, found = {row.id: row.duration for row in rows if row.kept}, []
    for whole, piece, phrase in transcripts.pieces():
        left = durations.get(whole.id, 0.0) - phrase.start
        seconds = durations.get(piece.id, min(left, (phrase.end or np.inf) - phrase.start))
        if seconds <= LONG_SECONDS:
            continue
        tokens: list[str] = []
        sounds: list[list[str]] = []
        for token, own in _parts(phrase.text, pronounce):
            if not tokens or (own and sounds[-1]):
                tokens.append("")
                sounds.append([])
            tokens[-1] += token
            sounds[-1] += own
        if not piece.recording.has_sound:
            _check_uncut(piece, seconds, sum(map(len, sounds)))
        elif any(sounds):
            found.append(LongPhrase(whole, piece, phrase, seconds, tokens, sounds))
    return found


def cut_by_model(
    transcripts: Transcripts, long: Sequence[LongPhrase], aligner: Aligner, language: str
) -> Transcripts:
    """With each long phrase cut where a trained model finds its words."""
    inventory, mixtures = aligner.loop.inventory, aligner.loop.emissions.mixtures()
    owned = [unit for unit, owner in enumerate(aligner.blueprint.languages) if owner == language]
    units = {inventory.names[unit]: unit for unit in owned}
    # Other languages' phones would set too high a standard for this one's.
    own = Inventory(list(units), [inventory.topologies[unit] for unit in units.values()])
    pdfs = np.flatnonzero(np.isin(inventory.pdf_units, owned))
    numbers = {name: place for place, name in enumerate(units)}
    score, cuts = pdf_scorer(mixtures), []
    for each in long:
        features = aligner.extract(Corpus((each.piece,), transcripts.corpus.origin), cut=True)
        frames = np.concatenate(list(features))
        times = np.concatenate([p.first_frame + np.arange(p.frames) for p in features.pieces])
        alike = alike_phones({sound for word in each.sounds for sound in word}, numbers)
        words = [[numbers.get(alike.get(s, s), numbers[SILENCE]) for s in w] for w in each.sounds]

        def scores(at: slice, frames: np.ndarray = frames) -> np.ndarray:
            return score(upload(frames[at], mixtures.weights.device)).numpy(force=True)[:, pdfs]

        shift = features.frame_shift
        cuts.append(Anchoring(own, numbers[SILENCE], words, times * shift, shift, scores).cuts())
    return _replaced(transcripts, long, cuts)


def cut_by_sound(
    transcripts: Transcripts, long: Sequence[LongPhrase], encoder: Encoder, clips: Clips
) -> Transcripts:
    """The same with no model of the language: what its sounds are is learnt along the way.

    clips: of the whole utterances, as `encoder` has encoded them.
    """
    names = sorted({sound for each in long for word in each.sounds for sound in word})
    alphabet = Alphabet(tuple(Letter(name, (name,)) for name in [SILENCE, *names]))
    numbers = {name: number for number, name in enumerate(names, SPACE + 1)}
    heard = []
    for each in long:
        first = round(each.phrase.start / FRAME_SHIFT)
        clip = Clip(each.whole.id, first, first + round(each.seconds / FRAME_SHIFT))
        words = [[numbers[sound] for sound in word] for word in each.sounds]
        times = (clips.steps(clip) - first) * FRAME_SHIFT
        heard.append((words, times, phone_posteriors(encoder, clips, clip)))
    model = LetterSounds(alphabet, [posteriors for *_, posteriors in heard])
    for number in range(_PASSES):
        cuts, examples = [], []
        for words, times, posteriors in heard:
            anchoring = model.anchoring(words, times, posteriors)
            found = anchoring.cuts()
            is_lost = sum(len(cut.words) for cut in found) < _LEAST_FOUND * len(words)
            cuts.append(anchoring.even_cuts() if is_lost and number + 1 < _PASSES else found)
            for start, end, said in cuts[-1]:
                own = posteriors[slice(*np.searchsorted(times, (start, end)))]
                examples.append((own, spaced(words[said.start : said.stop])))
        if examples and number + 1 < _PASSES:
            stride = 1 + sum(len(own) for own, _ in examples) // _MOST_LEARNT_STEPS
            model.learn(*zip(*examples[::stride], strict=True))
    return _replaced(transcripts, long, cuts)


def _parts(text: str, pronounce: Callable[[str], list[Word]]) -> Iterator[tuple[str, list[str]]]:
    """Each token, with the space after it, and its sounds. Text with no spaces comes by letters."""

    def sounds(token: str) -> list[str]:
        words = (each for each in pronounce(token) if each.pronunciations and not each.is_noise)
        return [sound for word in words for sound in word.pronunciations[0]]

    reached = 0
    for token in split_tokens(text):
        reached = text.index(token, reached) + len(token)
        space, own = " " * text[reached : reached + 1].isspace(), sounds(token)
        if len(own) <= _LONGEST_WORD:
            yield token + space, own
        else:
            yield from ((letter, sounds(letter)) for letter in split_letters(token))
            yield space, []


def _replaced(
    transcripts: Transcripts, long: Sequence[LongPhrase], cuts: Sequence[Sequence[Cut]]
) -> Transcripts:
    phrases = {name: list(each) for name, each in transcripts.phrases.items()}
    for each, found in zip(long, cuts, strict=True):
        _tell_of_gaps(each, found)
        own, offset = phrases[each.whole.id], each.phrase.start
        own.remove(each.phrase)
        for start, end, words in found:
            text = "".join(each.tokens[words.start : words.stop]).strip()
            start, end = round(offset + start, 6), round(offset + min(end, each.seconds), 6)
            own.append(each.phrase._replace(start=start, end=end, text=text))
        own.sort(key=lambda phrase: phrase.start)
    if not any(phrases.values()):
        raise BeerlikeError(
            f"{long[0].phrase.file}: its words were not found in the sound of "
            f"'{long[0].whole.id}'. Check that the two belong together."
        )
    return replace(transcripts, phrases={name: each for name, each in phrases.items() if each})


def _tell_of_gaps(long: LongPhrase, cuts: Sequence[Cut]) -> None:
    name, offset = long.whole.id, long.phrase.start
    ends, starts = [0.0, *(cut.end for cut in cuts)], [*(cut.start for cut in cuts), long.seconds]
    gaps = [
        (end, start) for end, start in zip(ends, starts, strict=True) if start - end > _TOLD_SECONDS
    ]
    if gaps:
        start, end = (offset + time for time in max(gaps, key=lambda gap: gap[1] - gap[0]))
        log.info(
            "%s: the transcript has no words for %d stretches; the longest is from %.0f to %.0f s",
            *(name, len(gaps), start, end),
        )
    found = {word for cut in cuts for word in cut.words}
    if lost := [token for place, token in enumerate(long.tokens) if place not in found]:
        log.warning(
            "%s: %d of the %d words were not found in the sound, and are left out: %.60s",
            *(name, len(lost), len(long.tokens), "".join(lost[:20])),
        )


def _check_uncut(piece: Utterance, seconds: float, phones: int) -> None:
    if seconds / FRAME_SHIFT * phones > _MOST_UNCUT_CELLS:
        raise BeerlikeError(
            f"{piece.recording.place}: '{piece.id}' has {phones} phones in {seconds:.0f} s, which "
            "is too much for ready-made features. Give the sound itself, or shorter utterances."
        )
