import numpy as np
import pytest

from beerlike.storage.checkpoints import Checkpoints
from beerlike.words.joint import train_jointly
from beerlike.words.lexicon import learning
from beerlike.words.lexicon.model import encode
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.start import load_grammar, start_lexicon
from beerlike.words.lexicon.storage import from_stored, to_stored
from beerlike.words.lexicon.stretches import from_lines


def learn(stretches, grammar, *, noisy=False, checkpoints=None, **values):
    settings = LexiconSettings(**{"sweeps": 30, "chains": 2, "posteriors": 2} | values)
    lexicon = start_lexicon(stretches, load_grammar(grammar), settings, noisy=noisy)
    return train_jointly(lexicon, stretches, settings, checkpoints=Checkpoints(checkpoints))[0]


def share_right(lexicon, stretches, sentences):
    """The share of sentences whose words are all found, and spelt as they were meant."""
    found = [[] for _ in sentences]
    for word in lexicon.segment(stretches):
        found[int(word.utterance) - 1].append("".join(word.units))
    return np.mean([ours == theirs for ours, theirs in zip(found, sentences, strict=True)])


@pytest.mark.parametrize(
    ("grammar", "inference"),
    [("unigram", "batch"), ("unigram", "online"), ("collocation", "batch"), ("morph", "batch")],
)
def test_the_words_of_a_known_model_are_found(stretches, sentences, grammar, inference):
    lexicon = learn(stretches, grammar, inference=inference, batch_size=50)
    assert share_right(lexicon, stretches, sentences) > 0.8


def test_the_channel_makes_one_word_of_its_pronunciations(sentences):
    generator = np.random.default_rng(1)
    changes = {"a": ["a"] * 9 + ["e"], "i": ["i"] * 9 + [""], "o": ["o"] * 9 + ["ou"]}
    lines = [
        "".join(generator.choice(changes.get(letter, [letter])) for letter in "".join(words))
        for words in sentences
    ]
    stretches = from_lines(list(map(list, lines)))
    plain, noisy = (learn(stretches, "unigram", noisy=noisy, beam=1e-3) for noisy in (False, True))
    assert (
        share_right(noisy, stretches, sentences) > share_right(plain, stretches, sentences) + 0.15
    )
    variants = {word.heard for word in noisy.segment(stretches) if word.units == tuple("bada")}
    assert variants >= {tuple("bada"), tuple("beda"), tuple("bade")}
    assert "".join("".join(word.heard) for word in noisy.segment(stretches)) == "".join(lines)
    assert from_stored(to_stored(noisy)).segment(stretches) == noisy.segment(stretches)


def test_vowels_are_learnt(stretches):
    grammar = load_grammar("collocation-syllable")
    assert start_lexicon(stretches, grammar, LexiconSettings(), noisy=False).vowels == tuple(
        "aeiou"
    )


def test_a_unit_that_fades_into_pauses_is_a_vowel_in_speech_alone(sentences):
    lines = ["".join(words) + "~" * (number % 2) for number, words in enumerate(sentences)]
    start = from_lines(list(map(list, lines))), load_grammar("open-syllable"), LexiconSettings()
    assert start_lexicon(*start, noisy=False, speech=True).vowels == tuple("aeiou~")
    assert start_lexicon(*start, noisy=False).vowels == tuple("aeiou")


def test_a_lone_vowel_is_no_word_of_the_grammar_for_speech(sentences):
    lines = ["a" * (number % 2) + "".join(words) for number, words in enumerate(sentences)]
    stretches = from_lines(list(map(list, lines)))
    for grammar, alone in [("unigram", True), ("open-syllable", False)]:
        words = {word.units for word in learn(stretches, grammar).segment(stretches)}
        assert (("a",) in words) == alone


@pytest.mark.parametrize(("fits_before_stopping", "redraws"), [(1, 0), (5, 0), (5, 4)])
def test_a_stopped_run_ends_as_an_unbroken_one(
    stretches, tmp_path, monkeypatch, fits_before_stopping, redraws
):
    """It stops in the second round, or in the search after its last checkpoint."""
    options = {"noisy": True, "sweeps": 24, "round_sweeps": 4, "redraws": redraws}
    unbroken = to_stored(learn(stretches[:80], "collocation", **options))
    fit, fits = learning.fit_posterior, []

    def failing(search, settings):
        fits.append(search.sweeps)
        if len(fits) == fits_before_stopping + 1:
            raise KeyboardInterrupt
        return fit(search, settings)

    monkeypatch.setattr(learning, "fit_posterior", failing)
    with pytest.raises(KeyboardInterrupt):
        learn(stretches[:80], "collocation", checkpoints=tmp_path, **options)
    resumed = to_stored(learn(stretches[:80], "collocation", checkpoints=tmp_path, **options))
    assert len(fits) == 3 + 4 + 1
    assert resumed.arrays.keys() == unbroken.arrays.keys()
    for name, array in unbroken.arrays.items():
        np.testing.assert_array_equal(resumed.arrays[name], array)


def test_with_redraws_each_search_restores_the_strings_in_its_own_way(sentences, monkeypatch):
    fit, seen = learning.fit_posterior, []

    def noting(search, settings):
        seen.append(search.utterances.units.tobytes())
        return fit(search, settings)

    monkeypatch.setattr(learning, "fit_posterior", noting)
    options = {"noisy": True, "sweeps": 4, "rounds": 1, "word_delay": 0, "posteriors": 1}
    lines = ["".join(words) for words in sentences[:60]]
    lines[::3] = [line.replace("a", "e", 1) for line in lines[::3]]
    for redraws, different in [(0, 1), (2, 2)]:
        learn(from_lines(list(map(list, lines))), "unigram", redraws=redraws, **options)
        assert len(set(seen[-2:])) == different


def test_stored_arrays_that_would_be_read_out_of_bounds_are_refused(stretches):
    lexicon = learn(stretches[:20], "unigram", sweeps=2)
    stored = to_stored(lexicon)
    stored.arrays["0.units"] = stored.arrays["0.units"] + len(lexicon.alphabet) + 1
    with pytest.raises(ValueError, match="do not fit"):
        from_stored(stored)


def test_a_very_long_line_is_taken_in_parts():
    parts = from_lines([list("ab" * 450)])
    assert encode(parts, "ab").lengths.tolist() == [300] * 3
