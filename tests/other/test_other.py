"""Music and other languages are marked, and nothing that a person says is dropped."""

import itertools
from importlib.metadata import distribution

import numpy as np
import pytest
import soundfile
import torch

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.signal import RATE, read_signal
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.ctm import read_ctm
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import Segment, outside, silenced
from beerlike.other.foreign import Pairs, Phonotactics, best_stretches
from beerlike.other.sounds import Sounds
from beerlike.other.voice import VOICE_HOP, voice_chances


@pytest.mark.parametrize("seed", range(5))
def test_the_best_stretches_are_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    gains, costs = 3 * rng.normal(size=9), rng.uniform(0.1, 2, 10)

    def worth(inside):
        return gains @ inside + -costs @ np.abs(np.diff(inside, prepend=0, append=0))

    found = np.zeros(9, int)
    for start, stop in best_stretches(gains.tolist(), costs.tolist()):
        found[start:stop] = 1
    assert tuple(found) == max(itertools.product((0, 1), repeat=9), key=worth)


def spoken(*parts):
    """Ten sounds a second: so many syllables of each set of consonants and vowels."""
    rng, labels = np.random.default_rng(0), []
    for count, consonants, vowels in parts:
        labels += [rng.choice(list(own)) for _ in range(count) for own in (consonants, vowels)]
    edges = np.arange(len(labels) + 1) / 10
    chances = np.eye(len(PHONES))[[PHONES.index(label) for label in labels]]
    return Sounds(np.column_stack([edges[:-1], edges[1:]]), chances, edges[None, [0, -1]])


def test_other_pairs_of_sounds_are_foreign_unless_a_person_has_vouched_for_them():
    own, other = ("ptkmnsl", "aiueo"), ("bdvzrʃ", "aɛɔəi")
    language = Phonotactics.learn([Pairs.of(spoken((500, *own)))], 0.35)
    sounds = spoken((100, *own), (50, *other), (100, *own))
    (found,) = language.find(sounds, 50, np.zeros(500, bool))
    assert found[:2] == pytest.approx((20, 30), abs=0.3)
    assert not language.find(sounds, 50, sounds.within([Segment(19, 31, "")]))
    too_little = Phonotactics.learn([Pairs.of(spoken((100, *own)))], 0.35)
    assert not too_little.find(sounds, 50, np.zeros(500, bool))


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_the_detector_of_voices_gives_what_its_makers_own_code_does(speech):
    samples = read_signal(load_corpus(speech).utterances[0].recording)[: 40 * VOICE_HOP]
    samples = samples / np.abs(samples).max() / 2
    path = distribution("silero-vad").locate_file("silero_vad/data/silero_vad.jit")
    theirs = torch.jit.load(str(path)).audio_forward(torch.from_numpy(samples), RATE)
    assert voice_chances(100 * samples) == pytest.approx(theirs[0].numpy(), abs=1e-3)


def test_stretches_are_cut_out_of_tiers_and_features():
    holes = [Segment(1, 2, ""), Segment(1.5, 3, "")]
    assert outside([Segment(0, 4, "a")], holes) == [Segment(0, 1, "a"), Segment(3, 4, "a")]
    rows = [Segment(0, 0.5, "a"), Segment(0.5, 1.2, "sil"), Segment(1.2, 4, "b")]
    quiet = [Segment(0, 0.5, "a"), Segment(0.5, 3, "sil"), Segment(3, 4, "b")]
    assert silenced({"x": rows}, {"x": holes}) == {"x": quiet}
    left = FeatureSet.from_arrays({"x": np.arange(400.0)[:, None]}).without({"x": holes})
    assert [piece[2:] for piece in left.pieces] == [(0, 100), (300, 100)]
    assert left[1][:, 0].tolist() == list(range(300, 400))


def chords(seconds):
    rng, times = np.random.default_rng(0), np.arange(RATE // 2) / RATE
    notes = 110 * 2 ** (rng.choice([0, 3, 5, 7, 10, 12, 15, 19, 24], (2 * seconds, 3, 1, 1)) / 12)
    partials = np.arange(1, 7)[:, None]
    waves = np.sin(2 * np.pi * notes * partials * times) / partials * np.exp(-3 * times)
    return 0.03 * waves.sum(axis=(1, 2)).ravel()


@pytest.fixture(scope="module")
def show(shared, tmp_path_factory):
    """Recordings with 12 s of music after 8 s of speech. `told` is said to be speech throughout."""
    folder, mboshi = tmp_path_factory.mktemp("show"), load_corpus(shared / "mboshi")
    texts = dict(line.split(" ", 1) for line in (shared / "mboshi/text").open(encoding="utf-8"))
    sounds = [read_signal(each.recording)[:] for each in mboshi.utterances[:12]]
    for each, samples in zip(mboshi.utterances, sounds[:6], strict=False):
        soundfile.write(folder / f"{each.id}.wav", samples, RATE)
        (folder / f"{each.id}.txt").write_text(texts[each.id], "utf-8")
    before, after = np.split(np.concatenate(sounds[6:]), [8 * RATE])
    soundfile.write(folder / "story.wav", np.concatenate([before, chords(12), after]), RATE)
    soundfile.write(folder / "told.wav", chords(9), RATE)
    (folder / "told.txt").write_text(texts[mboshi.utterances[0].id], "utf-8")
    return folder


def check_marks(out, tier, tmp_path):
    (mark,) = read_ctm(out / "other.ctm")["story"]
    assert mark.label == "nonspeech" and mark[:2] == pytest.approx((8, 20), abs=1)
    said = [row for row in read_ctm(out / f"{tier}.ctm")["story"] if row.label != "sil"]
    assert outside(said, [mark]) == said and said[0].start < 8 < 20 < said[-1].end
    assert "Other sound" in (out / "report.html").read_text("utf-8")
    beerlike.export(out, "textgrid", grids := tmp_path / f"{out.name}-grids")
    assert "nonspeech" in {
        row.label for row in read_labels(grids / "story.TextGrid", "other")["story"]
    }


def test_music_gets_no_symbols(show, tmp_path):
    beerlike.discover(show, out := tmp_path / "out", epochs=1)
    beerlike.decode(out, show, again := tmp_path / "again")
    check_marks(out, "ipa", tmp_path)
    check_marks(again, "units", tmp_path)


def test_music_gets_no_draft_and_a_transcript_is_never_marked(show, tmp_path):
    quick = {"effort": 0.4, "rounds": 1}
    beerlike.transcribe(show, out := tmp_path / "out", encoder="shipped", config=quick)
    assert "told" not in read_ctm(out / "other.ctm")
    check_marks(out, "words", tmp_path)
    beerlike.decode(out, show / "story.wav", again := tmp_path / "again")
    check_marks(again, "words", tmp_path)
