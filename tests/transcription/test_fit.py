"""The sound as the judge of tiers and of transcripts."""

import itertools
import random
import shutil
from dataclasses import replace
from string import ascii_lowercase

import numpy as np
import pytest
import soundfile

from beerlike.corpus.load import Reader
from beerlike.corpus.spelling import Spelling
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.errors import BeerlikeError
from beerlike.formats.elan import read_elan
from beerlike.formats.kaldi import read_transcripts
from beerlike.transcription import (
    Clips,
    cut_by_sound,
    encoded_features,
    find_long_phrases,
    fit,
    heard_transcripts,
)
from tests.elan import elan


def test_a_row_of_letters_is_spotted_as_enumeration_finds_it():
    class Model:
        def letter_scores(self, posteriors, letters):
            return posteriors[:, letters]

    scores, row = 3 * np.random.default_rng(0).normal(size=(24, 3)) + 1, [2, 0, 1]
    totals = []
    for start, *lengths in itertools.product(range(24), *3 * [[0, *range(2, 10)]]):
        edges = np.cumsum([start, *lengths])
        spans = zip(row, itertools.pairwise(edges), strict=True)
        parts = [(scores[a:b, k] - 0.5).sum() if b > a else -6 for k, (a, b) in spans]
        totals += [sum(parts)] if edges[-1] <= 24 else []
    assert fit._spotted(np.array([row]), scores, Model())[0] == pytest.approx(max(totals), abs=1e-4)


@pytest.fixture
def story(shared, tmp_path):
    """The first 24 s of a Mboshi story's phrases, and the words of its other half."""
    folder = shared / "awkward/fieldwork"
    shutil.copy(folder / "saymore-ignore/story.opus", tmp_path)
    rows = read_elan(folder / "saymore-ignore/story.opus.annotations.eaf")[0].segments[:7]
    other = (folder / "long-no-spaces/story.txt").read_text("utf-8").split("。")[8:15]
    return [row[:3] for row in rows], other


def test_the_tier_whose_letters_fit_is_taken(story, tmp_path):
    said, _ = story
    english = "the old man went down to the river and he saw that all of his children had left"
    words = random.Random(0).choices(english.split(), k=70)
    meant = [(a, b, " ".join(words[8 * k : 8 * k + 8])) for k, (a, b, _) in enumerate(said)]
    elan(tmp_path / "story.eaf", {"A": meant, "B": said})
    found = heard_transcripts(tmp_path, Reader())
    assert {each.tier for each in found.phrases["story"]} == {"B"} and found.files[0].in_doubt


@pytest.mark.parametrize("is_timed", [True, False])
def test_another_storys_text_is_refused_by_name(story, tmp_path, caplog, is_timed):
    said, other = story
    shutil.copy(tmp_path / "story.opus", tmp_path / "wrong.opus")
    for name, texts in (("story", [row[2] for row in said]), ("wrong", other)):
        lines = (
            f"{a + 0.1}\t{b}\t" * is_timed + t for (a, b, _), t in zip(said, texts, strict=True)
        )
        (tmp_path / f"{name}.txt").write_text("\n".join(lines), "utf-8")
    assert list(heard_transcripts(tmp_path, Reader(), listen=True).phrases) == ["story"]
    assert "wrong.txt: is refused" in caplog.text
    (tmp_path / "story.txt").unlink()
    with pytest.raises(BeerlikeError, match=r"wrong\.txt: is refused"):
        heard_transcripts(tmp_path, Reader(), listen=True)


def test_a_true_text_is_kept_though_noise_drowns_its_speech(story, tmp_path):
    samples, rate = soundfile.read(tmp_path / "story.opus")
    noise = 3 * samples.std() * np.random.default_rng(0).normal(size=len(samples))
    (tmp_path / "story.opus").unlink()
    soundfile.write(tmp_path / "story.wav", (samples + noise) / 4, rate)
    (tmp_path / "story.txt").write_text(" ".join(row[2] for row in story[0]), "utf-8")
    assert heard_transcripts(tmp_path, Reader(), listen=True).phrases


def test_text_with_no_spaces_is_cut_at_the_speakers_pauses(shared):
    found = heard_transcripts(shared / "awkward/fieldwork/long-no-spaces", Reader())
    (whole,), encoder = found.phrases["story"], ready_encoder(EncoderSettings())
    sentences = whole.text.split("。")
    found = replace(found, phrases={"story": [whole._replace(text="".join(sentences))]})
    clips = Clips(encoded_features(encoder, found.corpus))
    long = find_long_phrases(found, clips.features.recordings, Spelling.of(sentences).words)
    cuts = cut_by_sound(found, long, encoder, clips).phrases["story"]
    assert "".join(each.text for each in cuts) == "".join(sentences) and cuts[-1].end > 49
    # A faint letter beside a pause may fall on either side of it.
    ends, true = (np.cumsum([len(e) for e in own]) for own in ([e.text for e in cuts], sentences))
    assert len(cuts) > 12 and np.abs(ends[:, None] - true).min(axis=1).max() <= 1


@pytest.mark.parametrize("script", [ascii_lowercase * 2, "".join(map(chr, range(0x4E00, 0x4E40)))])
def test_a_true_text_is_kept_though_its_letters_mislead(shared, tmp_path, script):
    texts = dict(list(read_transcripts(shared / "mboshi/text").items())[:30])
    letters = sorted({each for words in texts.values() for each in "".join(words)})
    code = str.maketrans(dict(zip(letters, script[7:], strict=False)))
    for name, words in texts.items():
        shutil.copy(next((shared / "mboshi/audio").glob(f"*/{name}.opus")), tmp_path)
        texts[name] = f"{name} {' '.join(words).translate(code)}"
    (tmp_path / "text").write_text("\n".join(texts.values()), "utf-8")
    assert len(heard_transcripts(tmp_path, Reader(), listen=True).phrases) == 30
