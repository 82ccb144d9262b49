"""Quality on real speech, which synthetic speech is too easy to show."""

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.formats.ctm import read_ctm
from beerlike.formats.phone_map import read_phone_map
from benchmarks.tones import tone_accuracy


def test_the_first_default_finds_mboshis_phones(shared, tmp_path, released_presets):
    """A third of the tuning half: 82 utterances.

    The limits lie below what three seeds gave (speech NMI 41.7 to 42.6, boundary F 71.6 to 73.2),
    and above what one gave with its guide untrained (38.9, 68.8) or left out.
    """
    mboshi, listing = shared / "mboshi", tmp_path / "ids.txt"
    ids = (mboshi / "tuning-half.txt").read_text().split()[::3]
    listing.write_text("\n".join(ids))
    beerlike.discover(load_corpus(mboshi).subset(ids), tmp_path / "out")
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
