import itertools
import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile

from beerlike.cli.main import main
from beerlike.corpus.synthetic import synthesise
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import Piece
from beerlike.pipelines.discover import discover
from beerlike.pipelines.search import best_hits, search, soften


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
    times = ["--start", str(word.start), "--end", str(word.end)]
    assert main(["search", str(root / "out"), str(audio_of(root, name)), *times, "--top", "4"]) == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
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


def test_hits_do_not_overlap_and_count_from_the_utterances_start():
    def frames(units):
        return soften(np.eye(5)[[int(unit) for unit in units]])

    speech = "000" + "123" + "0000" + "11223" + "44"
    hits = best_hits(
        frames("123"), [(Piece("long", "", 100, len(speech)), frames(speech))], 0.01, 9
    )
    assert [hit[:3] for hit in hits[:2]] == [("long", 1.03, 1.06), ("long", 1.11, 1.15)]
    assert [hit.score > 0.99 for hit in hits[:3]] == [True, True, False]
    spans = sorted(hit[1:3] for hit in hits)
    assert all(before[1] <= after[0] for before, after in itertools.pairwise(spans))
