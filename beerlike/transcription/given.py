"""The phrases that a person transcribed, as a transcriber learns them and is tested on them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beerlike.corpus.alphabet import SPACE, Alphabet, spaced
from beerlike.corpus.recordings_table import Row
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.records import Transcripts
from beerlike.progress import log
from beerlike.results.phrases import GIVEN, TimedPhrase
from beerlike.transcription.clips import FRAME_SHIFT, Clip, Clips
from beerlike.transcription.letter_training import SpeltClip
from beerlike.transcription.ngrams import BREAK

_HELD_OUT_SHARE, _SPEAKERS_SHARE = 0.15, 0.2
_MOST_HELD_OUT_LETTERS = 6000
_FEWEST_SENTENCES = 5
_FEWEST_SPEAKERS = 12


class Given(NamedTuple):
    """entry: its row, with no confidence yet. words: their names. fits: its sound has room."""

    entry: TimedPhrase
    example: SpeltClip
    words: Sequence[str]
    fits: bool


def given_phrases(
    transcripts: Transcripts,
    rows: Sequence[Row],
    spelling: Spelling,
    alphabet: Alphabet,
    clips: Clips,
) -> list[Given]:
    """Every phrase of `transcripts`, in order. rows: of its utterances."""
    found = []
    for row in rows:
        for phrase in transcripts.phrases.get(row.id, ()):
            start, end = max(0.0, phrase.start), row.duration if phrase.end is None else phrase.end
            clip = Clip(row.id, round(start / FRAME_SHIFT), round(end / FRAME_SHIFT))
            words = spelling.words(phrase.text)
            letters = spaced(alphabet.spell(spelling, word) or () for word in words)
            fits = bool(words) and row.id in clips and len(clips.steps(clip)) >= len(letters)
            entry = TimedPhrase(row.id, start, end, phrase.speaker, phrase.text, 0.0, GIVEN)
            found.append(
                Given(entry, SpeltClip(clip, letters), [word.text for word in words], fits)
            )
    return found


class GivenPhrases(NamedTuple):
    """The given phrases to learn, those to test on, and others that would give the test away."""

    learnt: list[Given]
    held_out: list[Given]
    withheld: list[Given]


def split_phrases(given: Sequence[Given], speakers: Sequence[str], seed: int) -> GivenPhrases:
    """speakers: one for each phrase that is to be drafted.

    The test is to be as new to the model as the drafts are. So no sentence of it is learnt from
    anyone, and if the drafts are mostly of other voices, it is made of whole speakers.
    """
    known = {each.entry.speaker for each in given}
    strangers = sum(speaker not in known for speaker in speakers)
    by_speaker = len(known) >= _FEWEST_SPEAKERS and 2 * strangers > len(speakers)
    sentences = [" ".join(each.words) for each in given]
    keys = [each.entry.speaker for each in given] if by_speaker else sentences
    groups: dict[str, set[str]] = {}
    sizes: Counter[str] = Counter()
    for key, sentence, each in zip(keys, sentences, given, strict=True):
        groups.setdefault(key, set()).add(sentence)
        sizes[sentence] += len(each.example.letters)
    share = _SPEAKERS_SHARE if by_speaker else _HELD_OUT_SHARE
    room = min(share * sizes.total(), _MOST_HELD_OUT_LETTERS)
    most, names = room / 3 if by_speaker else 2 * room, list(groups)
    chosen, unseen = set(), set[str]()
    for place in np.random.default_rng(seed).permutation(len(names)):
        cost = sum(sizes[sentence] for sentence in groups[names[place]] - unseen)
        if room > 0 and cost <= most and len(sizes) >= _FEWEST_SENTENCES:
            chosen.add(names[place])
            unseen |= groups[names[place]]
            room -= cost
    if by_speaker and not chosen:  # They all say the same sentences, as with a word list.
        return split_phrases(given, (), seed)
    split = GivenPhrases([], [], [])
    for key, sentence, each in zip(keys, sentences, given, strict=True):
        part = split.withheld if sentence in unseen else split.learnt
        (split.held_out if key in chosen else part).append(each)
    return split


def spelt_text(
    lines: Sequence[str], spelling: Spelling, alphabet: Alphabet, origin: object
) -> np.ndarray:
    """Written text as the language model takes it. A word that cannot be written parts its line."""
    known: dict[str, list[int] | None] = {}
    text: list[int] = []
    for line in lines:
        text.append(BREAK)
        for word in spelling.words(line):
            if word.text not in known:
                known[word.text] = alphabet.spell(spelling, word)
            if word.is_noise or not (letters := known[word.text]):
                text.append(BREAK)
            else:
                text += [*[SPACE] * (text[-1] == BREAK), *letters, SPACE]
    if lacking := [word for word, letters in known.items() if not letters and word[0].isalpha()]:
        log.warning(
            "%s: %d of its %d words have letters that no transcript has, and are passed over: %s",
            *(origin, len(lacking), len(known), " ".join(lacking[:5])),
        )
    return np.array(text, np.int32)
