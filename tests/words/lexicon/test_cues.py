"""The evidence from the sound, on made-up frames whose words are known."""

import numpy as np
import pytest

from beerlike.formats.grammar import parse_grammar
from beerlike.formats.segments import Segment
from beerlike.words.lexicon.channel import Channel
from beerlike.words.lexicon.confidence import confidences
from beerlike.words.lexicon.cues import edge_cues, lengthening, openings
from beerlike.words.lexicon.entries import Occurrence
from beerlike.words.lexicon.learning import learn_words
from beerlike.words.lexicon.model import encode
from beerlike.words.lexicon.neighbours import CELL, nearest, unit_length
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.spoken import DIMENSIONS, Spoken
from beerlike.words.lexicon.start import load_grammar, start_lexicon, with_likeness
from beerlike.words.lexicon.storage import from_stored, to_stored
from beerlike.words.lexicon.stretches import Stretch, from_lines
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.variants import join_variants

FRAMES = 8


@pytest.fixture(scope="module")
def said(sentences):
    """The true words, and their speech in two voices, with no help from the network's edges."""
    generator = np.random.default_rng(0)
    sounds, voices = (generator.normal(size=(size, 1 + DIMENSIONS)) for size in (128, 2))
    stretches, utterances, tokens = [], [], []
    for number, words in enumerate(sentences):
        name, letters, done = str(number), "".join(words), 0
        times = np.arange(len(letters) + 1) * FRAMES / 100
        stretches.append(Stretch(name, list(map(Segment, times, times[1:], letters))))
        frames = sounds[list(letters.encode())].repeat(FRAMES, axis=0) + 3 * voices[number % 2]
        frames += generator.normal(size=frames.shape)
        frames[:, 0] = 0
        utterances.append((name, frames))
        for word in map(tuple, words):
            tokens.append(Occurrence(name, times[done], times[done + len(word)], word, word))
            done += len(word)
    speakers = [str(number % 2) for number in range(len(sentences))]
    return tokens, Spoken.of(stretches, speakers, reversed(utterances), 0.01)


def test_the_index_finds_most_of_what_all_pairs_do():
    generator = np.random.default_rng(0)
    centres = generator.normal(size=(CELL // 2, 16)).repeat(5, axis=0)
    vectors = unit_length(centres + 0.05 * generator.normal(size=centres.shape))
    places, cosines = nearest(vectors, 4)
    products = vectors @ vectors.T - 2 * np.eye(len(vectors))
    np.testing.assert_allclose(cosines, np.take_along_axis(products, places, 1), atol=1e-5)
    assert (cosines >= np.sort(products)[:, -4, None] - 1e-5).mean() > 0.9


def test_recurrence_alone_shows_where_words_start(said):
    tokens, spoken = said
    starts = np.array([place == 0 for token in tokens for place in range(len(token.units))])
    cues, starts = (np.delete(each, spoken.offsets[:-1]) for each in (edge_cues(spoken), starts))
    assert (cues[starts, None] > cues[~starts]).mean() > 0.85


def test_words_start_as_the_speech_after_a_pause_does(said):
    tokens, spoken = said
    starts = np.array([place == 0 for token in tokens for place in range(len(token.units))])
    cues, starts = (np.delete(each, spoken.offsets[:-1]) for each in (openings(spoken), starts))
    assert (cues[starts, None] > cues[~starts]).mean() > 0.95


def test_a_sound_is_long_only_beside_others_of_its_kind():
    starts, symbols = np.cumsum([0, 2, 20, 8, 20]), np.array([0, 1, 0, 1])
    spoken = Spoken(np.zeros((51, DIMENSIONS)), starts, np.array([0, 4]), np.zeros(4), symbols)
    np.testing.assert_allclose(lengthening(spoken), np.log([0.5, 1, 2, 1]), atol=1e-12)


def test_a_misspelling_joins_the_word_that_it_sounds_like(said):
    tokens, spoken = said
    misspelt = [
        token._replace(units=tuple("belika")) if token.units[0] == "p" and place % 3 == 0 else token
        for place, token in enumerate(tokens)
    ]
    assert misspelt != tokens == join_variants(misspelt, spoken)


def test_an_entry_that_mixes_words_is_doubted(said):
    tokens, spoken = said
    mixed = [
        token._replace(units=("?",)) if place % 5 == 0 else token
        for place, token in enumerate(tokens)
    ]
    sure = confidences(mixed, spoken, edge_cues(spoken))
    assert sure[("?",)] < min(value for units, value in sure.items() if len(units) >= 4)


@pytest.mark.parametrize("width", [2, 3])
def test_cues_decide_what_the_symbols_leave_open(width):
    stretches, settings = from_lines([list("aaaaaa")] * 20), LexiconSettings(chains=1, sweeps=3)
    grammar = parse_grammar("adapt: Word\nSentence -> Word+\nWord -> Unit+", "test")
    lexicon = start_lexicon(stretches, grammar, settings, noisy=False)
    cues = np.where(np.arange(120) % width, -15.0, 15.0)
    lexicon = learn_words(lexicon, encode(stretches, "a", cues), settings, (0,))
    assert {len(token.units) for token in lexicon.segment(stretches, cues)} == {width}


def test_cues_follow_their_units_through_the_channel():
    heard = Strings.join([[0, 3, 1], [0, 2]])._replace(cues=np.arange(1.0, 6))
    meant = Channel.untrained(4, 0.1).with_cues(Strings.join([[0, 1], [0, 1, 2]]), heard)
    assert meant.cues.tolist() == [1, 3, 4, 0, 5]


def test_the_channel_expects_like_sounds_to_be_confused(said):
    tokens, spoken = said
    letters = [letter for token in tokens for letter in token.units]
    stretches = from_lines([["ɑ" if x == "a" and at % 2 else x for at, x in enumerate(letters)]])
    plain = start_lexicon(stretches, load_grammar("unigram"), LexiconSettings(), noisy=True)
    lexicon = from_stored(to_stored(with_likeness(plain, stretches, spoken)))
    changes = lexicon.channel.edits().substitute[lexicon.alphabet.index("a")]
    assert [lexicon.alphabet[at] for at in np.argsort(-changes)[:2]] == ["a", "ɑ"]
    np.testing.assert_allclose(lexicon.channel.heard().sum(), plain.channel.heard().sum())
