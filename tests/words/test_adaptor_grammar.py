import numpy as np
import pytest

import beerlike
from beerlike import parts

WORDS = ["bado", "kimu", "tel", "sopar", "nuvi", "gef"]


@pytest.fixture(scope="module")
def sentences():
    rng = np.random.default_rng(0)
    return [rng.choice(WORDS, rng.integers(1, 5)).tolist() for _ in range(200)]


def test_it_finds_the_words_and_the_command_takes_what_it_saves(sentences, tmp_path):
    lines = ["".join(words) for words in sentences]
    rules = "adapt: Word\nSentence -> Word+\nWord -> Unit+"
    grammar = parts.AdaptorGrammar.fit(lines, rules, sweeps=15, chains=1)
    found = grammar.segment(["", *lines])
    cut = [["".join(word.heard) for word in words] for words in found]
    assert list(map("".join, cut)) == ["", *lines]
    assert sum(own == true for own, true in zip(cut[1:], sentences, strict=True)) > 180
    assert {"".join(word) for word, _ in grammar.counts(lines).most_common(6)} == set(WORDS)
    grammar.save(tmp_path / "lexicon")
    (tmp_path / "text.txt").write_text("\n".join(lines))
    rows = beerlike.find_words(
        tmp_path / "text.txt", tmp_path / "out", lexicon=tmp_path / "lexicon"
    )
    assert {row.units for row in rows} == set(grammar.counts(lines))
    assert parts.AdaptorGrammar.load(tmp_path / "out").segment(lines) == found[1:]


def test_its_channel_learns_which_symbol_is_heard_for_which(sentences):
    rng = np.random.default_rng(1)
    lines = [
        ["e" if symbol == "o" and rng.random() < 0.15 else symbol for symbol in "".join(words)]
        for words in sentences
    ]
    grammar = parts.AdaptorGrammar.fit(lines, "unigram", noisy_channel=True, sweeps=10, chains=1)
    confusions = grammar.confusions() * (1 - np.eye(len(grammar.alphabet)))
    pair = np.unravel_index(confusions.argmax(), confusions.shape)
    assert [grammar.alphabet[at] for at in pair] == ["o", "e"]
