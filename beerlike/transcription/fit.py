"""Whether a text is what is said in some speech, with no model of the language.

Each snippet of the text is looked for in its phrase's sound, by the phones that its letters' names
suggest. So are decoys of its length, patched together from the same letters. What is said stands
far above its decoys; a translation, or another recording's text, stands among them.
"""

import math
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, permutations
from typing import NamedTuple

import numpy as np
import torch

from beerlike.corpus.alphabet import Alphabet, spaced
from beerlike.corpus.records import Corpus
from beerlike.corpus.spelling import Spelling
from beerlike.corpus.transcripts.records import Fit, Passage
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.formats.letters import LetterTable
from beerlike.progress import track
from beerlike.transcription.clips import FRAME_SHIFT, Clip, Clips
from beerlike.transcription.letter_sounds import PAUSE, LetterSounds
from beerlike.transcription.transcriber import phone_posteriors

# In letters: the longest and the shortest snippet, a decoy's patches, and a passage's sample.
_SNIPPET, _SHORTEST, _PATCH, _SAMPLE = 64, 4, 4, 640
_DECOYS, _MOST_JOINED = 32, 8
# A letter lasts from 2 to 9 steps. Each costs some nats, and so does a letter that is not heard.
_LEAST_STEPS, _DOUBLINGS, _STEP_COST, _SKIP_COST = 2, (1, 2, 4), 0.5, 6.0
_JUMP_COST = 40.0  # For passing over speech that the text leaves out.
# A score is a z-score over the root of the letters. True transcripts have about 1.3, and hard ones
# 0.5; chance has 0, or a little more where two stories share their words.
_CHANCE, _HARD = 0.15, 0.4
_SURE_ERRORS, _CHANCE_ERRORS = 3.0, 2.5
# Snippets that sounds are learnt from, and how many of them may come from each end of one phrase.
_MOST_LEARNT, _FROM_EACH_END = 80, 12
_MOST_LETTERS = 400
# The likeliest phone has about 0.6 in clean speech, and under 0.4 in noise as loud as the speech.
_CLEAR = 0.45


class Trial(NamedTuple):
    """A phrase: its snippets, as numbers of letters, and the places of those to look for.

    posteriors: (steps, phones + 1), of its speech without the pauses.
    """

    snippets: Sequence[np.ndarray]
    places: Sequence[int]
    posteriors: np.ndarray


def letter_fits(
    passages: Sequence[Passage], table: LetterTable | None, device: torch.device | None
) -> list[Fit]:
    """The fit of each passage, as the shipped encoder hears it. They share one spelling."""
    texts = [phrase.text for passage in passages for _, phrase in passage]
    spelling = Spelling.of(texts, table, warn=False)
    alphabet = Alphabet.of(spelling, texts)
    utterances = {whole.id: whole for passage in passages for whole, _ in passage}
    corpus = Corpus(tuple(each for each in utterances.values() if each.recording.has_sound), "")
    if not corpus.utterances:
        return [Fit()] * len(passages)
    encoder = ready_encoder(EncoderSettings(), device=device)
    clips = Clips(encoder.encode(corpus, ["middle"], lazily=True))

    def trials(passage: Passage, sample: int) -> Iterator[Trial]:
        spelt = [_snippets(phrase.text, spelling, alphabet) for _, phrase in passage]
        for at, places in _sampled(spelt, sample).items():
            whole, (start, end, *_) = passage[at]
            clip = Clip(whole.id, round(start / FRAME_SHIFT), round((end or 1e9) / FRAME_SHIFT))
            if whole.id in clips and len(clips.steps(clip)):
                posteriors = phone_posteriors(encoder, clips, clip)
                if (is_speech := posteriors[:, PAUSE] < 0.5).any():
                    yield Trial(spelt[at], places, posteriors[is_speech])

    heard = [list(trials(each, _SAMPLE)) for each in track(passages, "listening", len(passages))]
    fits = _judged(heard, alphabet)
    if any(fit.is_sure for fit in fits) or not any(fit.is_chance for fit in fits):
        return fits
    # Nothing fits, and that may be because the letters do not sound as their names suggest.
    more = list(trials([each for passage in passages for each in passage], 4 * _SAMPLE))
    is_wrong = _is_phonetic(alphabet) and _verdict(*_learnt_measure(more, alphabet)).is_chance
    return fits if is_wrong else [Fit(fit.score) for fit in fits]


def _judged(passages: Sequence[Sequence[Trial]], alphabet: Alphabet) -> list[Fit]:
    if not (every := [trial for each in passages for trial in each]):
        return [Fit()] * len(passages)
    model, pool = LetterSounds(alphabet, [each.posteriors for each in every]), _pool(every)
    measures = [_measure(each, model, pool, _MOST_JOINED) for each in passages]
    # Among many that fit well, a true one would too, and that shows even in a short text.
    has_peers = sum(_verdict(*measure).is_sure for measure in measures) > 4
    usual = float(np.median([score for score, _ in measures])) if has_peers else 0.0
    return [
        _verdict(*measure, max(_HARD, usual / 2) if _is_clear(trials) else -math.inf)
        for measure, trials in zip(measures, passages, strict=True)
    ]


def _is_clear(trials: Sequence[Trial]) -> bool:
    """Whether the encoder hears enough of the speech for a poor fit to tell against its text."""
    likeliest = [chance for trial in trials for chance in trial.posteriors.max(axis=1).tolist()]
    return sum(likeliest) > _CLEAR * len(likeliest)


def _verdict(score: float, error: float, expected: float = _HARD) -> Fit:
    is_sure = score - _SURE_ERRORS * error > _CHANCE
    return Fit(score, is_sure, not is_sure and score + _CHANCE_ERRORS * error < expected)


def _snippets(text: str, spelling: Spelling, alphabet: Alphabet) -> list[np.ndarray]:
    words = (alphabet.spell(spelling, word) for word in spelling.words(text) if not word.is_noise)
    letters = np.array([k for word in words for k in word or () if alphabet.letters[k].sounds])
    count = math.ceil(len(letters) / _SNIPPET)
    return np.array_split(letters, count) if len(letters) >= _SHORTEST else []


def _sampled(phrases: Sequence[Sequence[np.ndarray]], letters: int) -> dict[int, list[int]]:
    """The places of snippets from all over a passage, by the place of their phrase."""
    every = [(at, place) for at, snippets in enumerate(phrases) for place in range(len(snippets))]
    stride = max(1.0, sum(len(each) for snippets in phrases for each in snippets) / letters)
    found: dict[int, list[int]] = {}
    for at, place in (every[int(k)] for k in np.arange(0, len(every) - 0.5, stride)):
        found.setdefault(at, []).append(place)
    return found


def _pool(trials: Sequence[Trial]) -> np.ndarray:
    return np.concatenate([snippet for trial in trials for snippet in trial.snippets])


def _measure(
    trials: Sequence[Trial], model: LetterSounds, pool: np.ndarray, most_joined: int
) -> tuple[float, float]:
    """A score, and its standard error under chance. pool: the letters that decoys are made of."""
    rng, total, letters = np.random.default_rng(0), 0.0, 0
    # A word that is said again and again shows no more than it did the first time.
    seen: set[bytes] = set()
    for snippets, places, posteriors in trials:
        # The more sound there is to search, the better decoys do, so longer runs must be found.
        run = min(most_joined, max(1, len(snippets) // 2))
        firsts = sorted({min(at // run, len(snippets) // run - 1) * run for at in places})
        length = run * len(snippets[-1])
        starts = rng.integers(len(pool), size=(_DECOYS, length // _PATCH + 1, 1))
        decoys = pool.take(starts + np.arange(_PATCH), mode="wrap").reshape(_DECOYS, -1)
        runs = (np.concatenate(snippets[at : at + run]) for at in firsts)
        rows = np.vstack([decoys[:, :length], *(each[:length] for each in runs)])
        others, own = np.split(_spotted(rows, posteriors, model), [_DECOYS])
        for row, found in zip(rows[_DECOYS:], own, strict=True):
            if others.std() > 1 and row.tobytes() not in seen:
                seen.add(row.tobytes())
                total += (found - others.mean()) / others.std() * math.sqrt(length)
                letters += length
    return (float(total / letters), letters**-0.5) if letters else (0.0, math.inf)


def _learnt_measure(trials: Sequence[Trial], alphabet: Alphabet) -> tuple[float, float]:
    """The same with sounds that are learnt from every other snippet, and tested on the rest.

    A long phrase's sound is dealt out evenly to its snippets, which is about right near its ends.
    """
    ends = [
        (at, place)
        for at, trial in enumerate(trials)
        for place in range(len(trial.snippets))
        if min(place, len(trial.snippets) - 1 - place) < _FROM_EACH_END
    ][:_MOST_LEARNT]
    measures = []
    for learnt, tested in permutations([ends[::2], ends[1::2]]):
        model = LetterSounds(alphabet, [each.posteriors for each in trials])
        examples = [
            (sound, spaced([trials[at].snippets[place].tolist()]))
            for at, place in learnt
            for sound in [np.array_split(trials[at].posteriors, len(trials[at].snippets))[place]]
            if len(sound) > len(trials[at].snippets[place]) + 2
        ]
        if examples:
            model.learn(*zip(*examples, strict=True))
        groups = groupby(tested, key=lambda each: each[0])
        tests = [trials[at]._replace(places=[place for _, place in own]) for at, own in groups]
        measures.append(_measure(tests, model, _pool(trials), 1))
    letters = [error**-2 for _, error in measures]
    if not (total := sum(letters)):
        return 0.0, math.inf
    return float(np.average([score for score, _ in measures], weights=letters)), total**-0.5


def _spotted(rows: np.ndarray, posteriors: np.ndarray, model: LetterSounds) -> np.ndarray:
    """(rows,): the score of each row of letters where it fits best."""
    used, rows = np.unique(rows, return_inverse=True)
    scores = model.letter_scores(posteriors, used)
    before = np.zeros((len(used), len(scores) + 1), np.float32)
    np.cumsum(scores.T - _STEP_COST, axis=1, out=before[:, 1:])
    # The best score of the letters so far, when they end just before each step.
    best = np.zeros((len(rows), len(scores) + 1), np.float32)
    for letters in rows.T:
        sums = before[letters]
        entered = np.maximum(best, np.maximum.accumulate(best, axis=1) - _JUMP_COST) - sums
        for reach in _DOUBLINGS:
            entered[:, reach:] = np.maximum(entered[:, reach:], entered[:, :-reach])
        best -= _SKIP_COST
        later = best[:, _LEAST_STEPS:]
        np.maximum(later, entered[:, :-_LEAST_STEPS] + sums[:, _LEAST_STEPS:], out=later)
    return best.max(axis=1)


def _is_phonetic(alphabet: Alphabet) -> bool:
    """Whether a few minutes could show what its letters sound like, as for Chinese they cannot."""
    names = [unicodedata.name(each.written[:1] or " ", "CJK") for each in alphabet.letters]
    return len(names) <= _MOST_LETTERS and 5 * sum(n.startswith("CJK") for n in names) < len(names)
