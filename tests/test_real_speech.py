"""Quality on real speech, which synthetic speech is too easy to show."""

import pytest

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.encoders.pretrained import Weights
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.phone_map import read_phone_map
from beerlike.scoring.text import text_errors
from benchmarks.drafts import write_apart
from benchmarks.tones import tone_accuracy


def test_a_guided_hmm_finds_mboshis_phones(shared, tmp_path):
    """A third of the tuning half: 82 utterances.

    The limits lie below what three seeds gave (speech NMI 41.7 to 42.6, boundary F 71.6 to 73.2),
    and above what one gave with its guide untrained (38.9, 68.8) or left out.
    """
    mboshi, listing = shared / "mboshi", tmp_path / "ids.txt"
    ids = (mboshi / "tuning-half.txt").read_text().split()[::3]
    listing.write_text("\n".join(ids))
    beerlike.discover(load_corpus(mboshi).subset(ids), tmp_path / "out", config={"encoder": None})
    scores = beerlike.score(mboshi / "phones.ctm", tmp_path / "out", utterances=listing)
    assert scores["speech_nmi"] > 40.3
    assert scores["boundary_f"] > 70


def test_the_default_drafts_mboshi_and_finds_its_phones_and_tones(shared, tmp_path):
    mboshi, listing, out = shared / "mboshi", tmp_path / "ids.txt", tmp_path / "out"
    ids = (mboshi / "tuning-half.txt").read_text().split()[::3]
    listing.write_text("\n".join(ids))
    beerlike.discover(load_corpus(mboshi).subset(ids), out, tones=2)
    options = {"utterances": listing, "phone_map": mboshi / "phonemes.map", "ipa": True}
    scores = beerlike.score(mboshi / "phones.ctm", out, **options)
    assert scores["ipa_error"] < 46
    assert scores["equivalent_per"] < 45
    assert scores["boundary_f"] > 72
    phones, tones = read_ctm(mboshi / "phones.ctm"), read_phone_map(mboshi / "tones.map")
    assert (
        tone_accuracy({name: phones[name] for name in ids}, tones, read_ctm(out / "tones.ctm")) > 74
    )


def test_two_transcribed_minutes_draft_mboshi(shared, tmp_path):
    mboshi = shared / "mboshi"
    given = (mboshi / "two-minutes.txt").read_text().split()
    scored = (mboshi / "tuning-half.txt").read_text().split()[::6]
    said = {name: " ".join(words) for name, words in read_transcripts(mboshi / "text").items()}
    write_apart(tmp_path, load_corpus(mboshi).subset(given + scored), {k: said[k] for k in given})
    out, config = tmp_path / "out", {"effort": 0.3, "rounds": 1}
    beerlike.transcribe(tmp_path, out, encoder="shipped", config=config)
    drafts = read_transcripts(out / "text")
    assert text_errors((said[name], " ".join(drafts[name])) for name in scored).cer < 56


def test_words_are_found_in_mboshi(shared, tmp_path):
    mboshi, listing, out = shared / "mboshi", tmp_path / "ids.txt", tmp_path / "out"
    ids = (mboshi / "tuning-half.txt").read_text().split()[::3]
    listing.write_text("\n".join(ids))
    beerlike.discover(load_corpus(mboshi).subset(ids), out, words=True)
    scores = beerlike.score_words(mboshi / "words.ctm", out, utterances=listing)
    assert scores["token_f"] > 9


def test_the_real_whisper_hears_mboshis_sounds(shared, tmp_path):
    try:
        Weights.find("openai/whisper-small")
    except beerlike.BeerlikeError as error:
        pytest.skip(f"needs Whisper's weights: {error}")
    mboshi, listing, out = shared / "mboshi", tmp_path / "ids.txt", tmp_path / "out"
    ids = (mboshi / "tuning-half.txt").read_text().split()[::12]
    listing.write_text("\n".join(ids))
    beerlike.discover(load_corpus(mboshi).subset(ids), out, encoder="pretrained", epochs=1)
    options = {"utterances": listing, "phone_map": mboshi / "phonemes.map", "ipa": True}
    assert beerlike.score(mboshi / "phones.ctm", out, **options)["ipa_error"] < 32
