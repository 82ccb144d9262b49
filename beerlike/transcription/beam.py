"""The likeliest letters of a phrase, by a beam search under a language model."""

from typing import NamedTuple

import numpy as np

from beerlike.core.kernels.compile import kernel
from beerlike.corpus.alphabet import SPACE
from beerlike.transcription.language_model import History, LanguageModel, extended, read

# Guesses that score this much less than the best are given up.
_MARGIN = 14.0
_TYPED = -1


class _Guess(NamedTuple):
    """origin: its place in the beam of the step before, or _TYPED at the last typed letter."""

    total: float
    history: History
    pdf: int
    origin: int


@kernel
def best_letters(
    scores: np.ndarray,
    allowed: np.ndarray,
    typed: np.ndarray,
    model: LanguageModel,
    weight: float,
    bonuses: np.ndarray,
    width: int,
) -> np.ndarray:
    """The likeliest phrase that begins with `typed`, over all its paths, as the pdfs of one.

    They run from the onset of the last typed letter, and are empty if the search finds no phrase.

    scores: (steps, 2 · letters), as in `letter_graphs`. allowed: (steps, letters) bool, the onsets
    worth trying. typed: at least the opening space. weight: of the model's log-probabilities.
    bonuses: (letters,), added for each that is written. width: the guesses kept at each step.
    """
    steps = len(scores)
    pdfs, origins = np.zeros((steps, width), np.int64), np.zeros((steps, width), np.int64)
    entries = _last_onsets(scores, typed)
    start = _Guess(0.0, read(model, typed)[1], 2 * typed[-1], _TYPED)
    closing = weight * extended(model, start.history, model.edge)[0]
    entries[-1] += closing if typed[-1] == SPACE else -np.inf
    beam = [start][:0]
    for step in range(steps):
        before, beam, is_last = beam, beam[:0], step == steps - 1
        onsets, least = np.flatnonzero(allowed[step]), -np.inf
        for origin, guess in enumerate(before):
            now = guess.pdf // 2
            for choice in range(-1, len(onsets)):
                letter = now if choice < 0 else onsets[choice]
                pdf, history = 2 * letter + (choice < 0), guess.history
                total = guess.total + scores[step, pdf] + (0.0 if choice < 0 else bonuses[letter])
                if total <= least or (is_last and letter != SPACE) or pdf == now == SPACE:
                    continue
                if choice >= 0:
                    log_probability, history = extended(model, history, letter)
                    total += weight * log_probability
                if is_last:
                    total += weight * extended(model, history, model.edge)[0]
                if total > least:
                    least = _enter(beam, _Guess(total, history, pdf, origin), width)
        if entries[step] > least:
            _enter(beam, _Guess(entries[step], start.history, start.pdf, _TYPED), width)
        for place, guess in enumerate(beam):
            pdfs[step, place], origins[step, place] = guess.pdf, guess.origin
    path, step, place = np.zeros(steps, np.int64), steps, 0 if beam else _TYPED
    while place != _TYPED:
        step -= 1
        path[step], place = pdfs[step, place], origins[step, place]
    return path[step:]


@kernel
def _last_onsets(scores: np.ndarray, letters: np.ndarray) -> np.ndarray:
    """(steps,), the log-sum of the paths through `letters` whose last one begins at each step.

    Nothing is pruned here, since what a person typed is right however badly it scores.
    """
    found, totals = np.zeros(len(scores)), np.full(len(letters), -np.inf)
    for step in range(len(scores)):
        for place in range(len(letters) - 1, -1, -1):
            before = totals[place - 1] if place else -np.inf if step else 0.0
            onset = before + scores[step, 2 * letters[place]]
            stay = totals[place] + scores[step, 2 * letters[place] + 1]
            totals[place] = np.logaddexp(onset, stay)
            if place == len(letters) - 1:
                found[step] = onset
    return found


@kernel
def _enter(beam: list[_Guess], guess: _Guess, width: int) -> float:
    """Put a guess among the others, which are best first, and give the score that the next needs.

    Guesses with one history have the same future, so they become one, with the likelier past.
    """
    place = 0
    while place < len(beam) and not _are_alike(beam[place].history, guess.history):
        place += 1
    if place < len(beam):
        total = np.logaddexp(guess.total, beam[place].total)
        likelier = guess if guess.total >= beam[place].total else beam[place]
        guess = _Guess(total, likelier.history, likelier.pdf, likelier.origin)
    elif len(beam) < width:
        beam.append(guess)
    else:
        place -= 1
    while place and beam[place - 1].total < guess.total:
        beam[place] = beam[place - 1]
        place -= 1
    beam[place] = guess
    return max(beam[0].total - _MARGIN, beam[-1].total if len(beam) == width else -np.inf)


@kernel
def _are_alike(one: History, other: History) -> bool:
    return one.node == other.node and one.words == other.words and one.recent == other.recent
