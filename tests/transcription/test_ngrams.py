import itertools
import math
from collections import Counter

import numpy as np
import pytest
import torch

from beerlike.core.kernels.inference import forward_backward
from beerlike.corpus.alphabet import spaced
from beerlike.transcription import vocabulary
from beerlike.transcription.beam import best_letters
from beerlike.transcription.language_model import LanguageModel, as_text, read
from beerlike.transcription.letter_graphs import phrase_graph, phrase_loop
from beerlike.transcription.ngrams import BREAK, _discounts, advance, estimate_ngrams


def log_probabilities(ngrams, symbols):
    found, node = [], 0
    for symbol in symbols:
        log_probability, node = advance(ngrams, node, symbol)
        found.append(log_probability)
    return found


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


def random_phrases(rng, count):
    words = [rng.integers(1, 4, rng.integers(1, 4)).tolist() for _ in range(8)]
    said = ([words[at] for at in rng.integers(8, size=rng.integers(1, 5))] for _ in range(count))
    return [spaced(each) for each in said]


def words_of(phrase):
    """With their closing spaces, between the two edges."""
    spaces = [at for at, letter in enumerate(phrase) if letter == 0]
    return [(4,), *(tuple(phrase[a + 1 : b + 1]) for a, b in itertools.pairwise(spaces)), (4,)]


def bigram(known, before, word, as_new):
    """Kneser-Ney with counts added for what is new, by its definition."""
    lines = [words_of(each) for each in set(map(tuple, known))]
    pairs = Counter(pair for line in lines for pair in itertools.pairwise(line))
    alone = Counter(second for _, second in pairs) + Counter({(4,): len(lines)})
    after = Counter({second: count for (first, second), count in pairs.items() if first == before})
    for counts, discount, new in (
        (alone, vocabulary._WORD_DISCOUNT, vocabulary._NEW_WORDS),
        (after, vocabulary._PAIR_DISCOUNT, vocabulary._NEW_PAIRS),
    ):
        own = max(counts[word] - discount, 0)
        as_new = (own + (discount * len(counts) + new) * as_new) / (counts.total() + new)
    return as_new


@pytest.mark.parametrize("seed", range(3))
def test_letter_by_letter_a_phrase_is_as_likely_as_its_words(seed):
    rng = np.random.default_rng(seed)
    known, recent, new = (random_phrases(rng, count) for count in (25, 4, 6))
    model = LanguageModel.of(as_text(known, 4), 4, 3, words=True).knowing(recent)
    for phrase in [*known[:3], *recent, *new]:
        spelt, expected = iter(log_probabilities(model.letters, [4, *phrase, 4])[2:]), 0
        for before, word in itertools.pairwise(words_of(phrase)):
            as_new = math.exp(sum(itertools.islice(spelt, len(word))))
            expected += math.log(bigram(recent, before, word, bigram(known, before, word, as_new)))
        assert read(model, np.array([*phrase, 4]))[0].sum() == pytest.approx(expected, abs=1e-4)
        start = phrase[: rng.integers(1, len(phrase))]
        following = [read(model, np.array([*start, symbol]))[0][-1] for symbol in range(5)]
        assert np.exp(following).sum() == pytest.approx(1, rel=1e-5)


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
    model = LanguageModel.of(np.concatenate(lines), 3, 10, words=True)
    graphs = [phrase_graph(3, phrase).graph for phrase in every]
    batch = torch.from_numpy(scores).repeat(len(every), 1), [7] * len(every)
    paid = np.array([bonuses[phrase[1:]].sum() for phrase in every])

    sums = forward_backward(graphs, *batch).log_partition + torch.from_numpy(paid)
    whole = forward_backward(phrase_loop(bonuses).graph, torch.from_numpy(scores), [7])
    assert whole.log_partition.item() == pytest.approx(sums.logsumexp(0).item(), abs=1e-4)

    language = [read(model, np.array([*phrase, 3]))[0].sum() for phrase in every]
    totals = sums.numpy() + 0.5 * np.array(language)
    for typed in ([0], [0, 1], [0, 2, 2], [0, 2, 1, 0]):
        fits = [phrase[: len(typed)] == typed for phrase in every]
        best = every[np.where(fits, totals, -np.inf).argmax()]
        pdfs = best_letters(
            scores, np.ones((7, 3), bool), np.array(typed), model, 0.5, bonuses, 999
        )
        assert typed[:-1] + (pdfs[pdfs % 2 == 0] // 2).tolist() == best
