import os
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import soundfile

from beerlike.amending.recordings import add
from beerlike.cli.main import main
from beerlike.corpus.synthetic import synthesise
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.labels import read_labels
from beerlike.searching.describers import PhoneDescriber
from beerlike.searching.index import index_path
from beerlike.searching.job import search
from beerlike.units.discovery import discover


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    """A result, and where its commonest long word is said."""
    root = tmp_path_factory.mktemp("search")
    speech = synthesise(45, speakers=1)
    discover(speech.write(root / "data"), root / "out", model="hmm", units=30, epochs=4)
    tokens = [(name, word) for name, words in speech.words.items() for word in words]
    counts = Counter(word.label for _, word in tokens if len(speech.lexicon[word.label]) > 4)
    return root, [token for token in tokens if token[1].label == counts.most_common(1)[0][0]]


def audio_of(root, name):
    return root / "data" / "audio" / "speaker1" / f"{name}.wav"


def is_token(tokens, name, start, end):
    return any(
        name == other and abs(start - word.start) + abs(end - word.end) < 0.2
        for other, word in tokens
    )


def test_a_word_finds_itself_first_and_then_its_other_tokens(searched, capsys):
    root, tokens = searched
    name, word = tokens[0]
    times = ["--start", f"0:{word.start:06.3f}", "--end", str(word.end)]
    assert main(["search", str(root / "out"), str(audio_of(root, name)), *times, "--top", "4"]) == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    assert "the best 4 hits; a larger --top shows more" in printed.err
    hits = [(line.split()[0], *map(float, line.split()[1:])) for line in printed.out.splitlines()]
    assert is_token(tokens[:1], *hits[0][:3])
    assert [is_token(tokens, *hit[:3]) for hit in hits] == [True] * 4
    assert len({hit[:2] for hit in hits}) == 4
    assert [hit[3] for hit in hits] == sorted((hit[3] for hit in hits), reverse=True)


def test_a_word_cut_into_a_file_of_its_own_is_found(searched, tmp_path):
    root, tokens = searched
    name, word = tokens[1]
    samples, rate = soundfile.read(audio_of(root, name))
    soundfile.write(
        tmp_path / "word.flac", samples[int(word.start * rate) : int(word.end * rate)], rate
    )
    hits = search(root / "out", tmp_path / "word.flac", top=3)
    assert [is_token(tokens, *hit[:3]) for hit in hits] == [True] * 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": 0, "end": 0.1}, "no speech there"),
        ({"start": 2, "end": 1}, "a query from 2 to 1 s"),
        ({"start": float("nan")}, "a query from nan"),
        ({"start": 100}, r"It lasts \d\.\d\d s"),
        ({"top": 0}, "no hits"),
        ({"text": "sa"}, "either a sound file"),
    ],
)
def test_a_query_that_cannot_be_sought_gets_a_message(searched, options, cause):
    root, tokens = searched
    with pytest.raises(BeerlikeError, match=cause):
        search(root / "out", audio_of(root, tokens[0][0]), **options)


def test_a_silent_query_is_named(searched, tmp_path):
    soundfile.write(tmp_path / "word.wav", np.zeros(8000), 16000)
    with pytest.raises(BeerlikeError, match=r"word\.wav: is silent"):
        search(searched[0] / "out", tmp_path / "word.wav")


def test_the_recordings_that_are_still_there_are_searched(searched, tmp_path, caplog):
    root, ((name, word), *_) = searched
    copy = shutil.copytree(root / "out", tmp_path / "out")
    sources = (copy / "sources.json").read_text("utf-8")
    (copy / "sources.json").write_text(sources.replace(".wav", ".gone"), "utf-8")
    query = {"query": audio_of(root, name), "start": word.start, "end": word.end}
    with pytest.raises(BeerlikeError, match=r"cannot be searched: \d+ of its sound files are gone"):
        search(copy, **query)
    kept = sources.replace(".wav", ".gone").replace(f"{name}.gone", f"{name}.wav")
    (copy / "sources.json").write_text(kept, "utf-8")
    assert {hit.utterance for hit in search(copy, **query)} == {name}
    assert "searched only in part" in caplog.text


def test_a_query_may_follow_a_flag_and_its_hits_be_written(searched, tmp_path, cli):
    root, ((name, word), *_) = searched
    asked = "search", root / "out", "--top", 3, audio_of(root, name), "--start", word.start
    written = "--end", word.end, "-o", tmp_path / "hits", "--html", tmp_path / "hits.html"
    assert [cli(*asked, *written)[0] for _ in range(2)] == [0, 0]
    tier = read_ctm(tmp_path / "hits" / "hits.ctm")
    assert sum(map(len, tier.values())) == 3
    best = next(row for row in tier[name] if row.label.endswith("#1"))
    assert (best.start, best.confidence) == (pytest.approx(word.start, abs=0.05), 1)
    for suffix in ("TextGrid", "eaf"):
        (rows,) = read_labels(tmp_path / "hits" / f"{name}.{suffix}", tier="hits").values()
        assert best[:2] in [pytest.approx(row[:2]) for row in rows if row.label.endswith("#1")]
    assert (tmp_path / "hits.html").read_text("utf-8").count("data:audio/flac") == 3
    for own in (tmp_path / "hits.html", tmp_path / "hits" / f"{name}.TextGrid"):
        own.write_text("my notes")
        code, message = cli(*asked, *written)
        assert (code, "--force" in message, own.read_text()) == (1, True, "my notes")
    assert cli(*asked, *written, "--force")[0] == 0


def test_ipa_is_sought_without_disturbing_the_index_of_a_model_with_no_encoder(searched):
    out = searched[0] / "out"
    search(out, audio_of(searched[0], searched[1][0][0]), end=1)
    own = index_path(out).read_bytes()
    assert len(search(out, text="sa", top=3)) == 3
    assert index_path(out).read_bytes() == own


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    """A result of the default model, which leaves the last utterance of `speech` to be added."""
    root, speech = tmp_path_factory.mktemp("encoded"), synthesise(25, speakers=1)
    *_, last = speech.audio
    speech.write(root / "data")
    (root / "later").mkdir()
    audio_of(root, last).rename(root / "later" / f"{last}.wav")
    discover(root / "data" / "audio", root / "out", units=20, epochs=1)
    return root, speech, last


def test_the_index_hears_only_what_is_new_or_has_changed(encoded, monkeypatch):
    root, speech, last = encoded
    heard, prepare = [], PhoneDescriber.prepare

    def noting(self, corpus):
        heard.append([each.id for each in corpus.utterances])
        return prepare(self, corpus)

    monkeypatch.setattr(PhoneDescriber, "prepare", noting)
    first = search(root / "out", text="sa")
    assert search(root / "out", text="sa") == first
    assert list(map(len, heard)) == [len(speech.audio) - 1]
    add(root / "out", root / "later")
    hit, *_ = search(root / "out", root / "later" / f"{last}.wav", start=0.4, end=0.9)
    assert (hit.utterance, hit.score, heard[1:]) == (last, 1, [[last]])
    os.utime(root / "later" / f"{last}.wav", (0, 0))
    assert search(root / "out", root / "later" / f"{last}.wav", start=0.4, end=0.9)[0] == hit
    assert heard[1:] == [[last]] * 2


def test_an_outside_query_is_heard_by_the_encoder_without_the_slow_imports(encoded, tmp_path):
    root, speech, _ = encoded
    name = next(iter(speech.audio))
    search(root / "out", text="sa")
    shutil.copy(audio_of(root, name), tmp_path / "copy.wav")
    program = """if True:
        import sys, beerlike
        beerlike.search(sys.argv[1], text="sa")
        print("torch" in sys.modules)
        hit, *_ = beerlike.search(*sys.argv[1:], start=0.4, end=0.9)
        print(hit.utterance, hit.score > 0.9, "numba" in sys.modules)
    """
    command = [sys.executable, "-c", program, root / "out", tmp_path / "copy.wav"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["False", name, "True", "False"]


def test_typed_ipa_finds_those_sounds_in_real_speech(shared, tmp_path):
    mboshi = shared / "mboshi"
    text, tuning = read_transcripts(mboshi / "text"), (mboshi / "tuning-half.txt").read_text()
    holders = [name for name in tuning.split() if "mwána" in text[name]][:4]
    others = [name for name in tuning.split() if "mw" not in " ".join(text[name])][:16]
    (tmp_path / "in").mkdir()
    for name in holders + others:
        shutil.copy(next(mboshi.glob(f"audio/*/{name}.*")), tmp_path / "in")
    discover(tmp_path / "in", tmp_path / "out", units=20, epochs=1)
    hits = search(tmp_path / "out", text="mwána", top=3)
    assert sum(hit.utterance in holders for hit in hits) >= 2
