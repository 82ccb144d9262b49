import itertools
import math
from collections import Counter

import numpy as np
import pytest
import torch

from beerlike.core.kernels.inference import forward_backward
from beerlike.transcription.beam import best_letters, log_probabilities
from beerlike.transcription.letter_graphs import phrase_graph, phrase_loop
from beerlike.transcription.ngrams import BREAK, _discounts, estimate_ngrams


def random_model(rng, symbols, order):
    lines = [rng.integers(symbols - 1, size=rng.integers(1, 9)).tolist() for _ in range(30)]
    text = np.array([each for line in lines for each in (*line, BREAK)])
    return lines, estimate_ngrams(text, symbols, order)


def textbook(lines, symbols, order):
    """Kneser-Ney by its recursive definition. A line's start counts as a new context each time."""
    counts = Counter()
    for length in range(1, order + 1):
        seen = set()
        for number, line in enumerate(lines):
            for at in range(len(line) - length + 1):
                before = line[at - 1] if at and length < order else (number, at)
                seen.add((before, tuple(line[at : at + length])))
        counts.update(gram for _, gram in seen)

    def probability(context, symbol):
        below = probability(context[1:], symbol) if context else 1 / symbols
        grams = [gram for gram in counts if len(gram) == len(context) + 1]
        discounts = dict(zip(grams, _discounts(np.array([counts[g] for g in grams])), strict=True))
        own = [gram for gram in grams if gram[:-1] == context]
        if not own:
            return below
        kept = counts[(*context, symbol)] - discounts.get((*context, symbol), 0)
        return (kept + sum(discounts[g] for g in own) * below) / sum(counts[g] for g in own)

    return probability


@pytest.mark.parametrize("order", [1, 2, 4])
def test_ngrams_are_kneser_neys_and_sum_to_one(order):
    rng = np.random.default_rng(order)
    lines, model = random_model(rng, 4, order)
    probability = textbook(lines, 4, order)
    for _ in range(12):
        history = rng.integers(4, size=rng.integers(7)).tolist()
        found = [
            math.exp(log_probabilities(model, np.array([*history, last]))[-1]) for last in range(4)
        ]
        context = tuple(history[max(0, len(history) - order + 1) :])
        assert found == pytest.approx([probability(context, last) for last in range(4)], rel=1e-4)
        assert sum(found) == pytest.approx(1, rel=1e-5)


def phrases(letters, frames):
    """Every phrase that fits: it begins and ends with a space, and has no two in a row."""
    for length in range(frames):
        for rest in itertools.product(range(letters), repeat=length):
            phrase = [0, *rest]
            if phrase[-1] == 0 and (0, 0) not in itertools.pairwise(phrase):
                yield phrase


@pytest.mark.parametrize("seed", range(4))
def test_the_loop_holds_every_phrase_and_the_search_finds_the_best(seed):
    rng = np.random.default_rng(seed)
    scores, bonuses = rng.normal(0, 1.5, (7, 6)).astype(np.float32), rng.normal(size=3)
    every = list(phrases(3, 7))
    # A model that has met every phrase tells all their beginnings apart, so no two are merged.
    lines = [[BREAK, 3, *phrase, 3] * rng.integers(1, 4) for phrase in every]
    model = estimate_ngrams(np.concatenate(lines), 4, 10)
    graphs = [phrase_graph(3, phrase).graph for phrase in every]
    batch = torch.from_numpy(scores).repeat(len(every), 1), [7] * len(every)
    paid = np.array([bonuses[phrase[1:]].sum() for phrase in every])

    sums = forward_backward(graphs, *batch).log_partition + torch.from_numpy(paid)
    whole = forward_backward(phrase_loop(bonuses).graph, torch.from_numpy(scores), [7])
    assert whole.log_partition.item() == pytest.approx(sums.logsumexp(0).item(), abs=1e-4)

    language = [sum(log_probabilities(model, np.array([3, *phrase, 3]))[2:]) for phrase in every]
    totals = sums.numpy() + 0.5 * np.array(language)
    pdfs = best_letters(scores, np.ones((7, 3), bool), model, 0.5, bonuses, 999)
    assert (pdfs[pdfs % 2 == 0] // 2).tolist() == every[totals.argmax()]
