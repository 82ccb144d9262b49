import numpy as np
import pytest

from beerlike.results.phrases import TimedPhrase
from beerlike.transcription.clips import Clip
from beerlike.transcription.given import Given, split_phrases
from beerlike.transcription.letter_training import SpeltClip


@pytest.mark.parametrize("sentences", [8, 150])
@pytest.mark.parametrize("drafted", ["s0", "stranger"])
def test_held_out_phrases_are_as_new_as_the_drafts(drafted, sentences):
    given = []
    for number, said in enumerate(np.random.default_rng(0).integers(sentences, size=200)):
        entry = TimedPhrase(str(number), 0, 1, f"s{number % 40}", f"w{said}", 0, "given")
        given.append(Given(entry, SpeltClip(Clip(entry.id, 0, 100), [0, 1, 0]), [entry.text], True))
    learnt, held_out, withheld = split_phrases(given, [drafted], 0)
    assert sorted(each.entry for each in learnt + held_out + withheld) == sorted(
        each.entry for each in given
    )
    assert len(held_out) >= 10 and len(learnt) >= 130
    assert {each.entry.text for each in held_out}.isdisjoint(each.entry.text for each in learnt)
    voices = [{each.entry.speaker for each in part} for part in (learnt, held_out)]
    assert voices[0].isdisjoint(voices[1]) == (drafted == "stranger" and sentences > 8)
