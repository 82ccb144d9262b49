import os
import threading

import numpy as np
import pytest

from beerlike.cli.main import main
from beerlike.corpus.load import load_corpus
from beerlike.features import analysis, extract, store
from beerlike.features.extract import extract_features
from beerlike.features.settings import FeatureSettings
from beerlike.storage import cache, spool
from tests.sounds import features_of, save, utterance


@pytest.fixture
def audio(tmp_path, monkeypatch):
    """Three files and an empty cache, in which even they count as a large corpus."""
    monkeypatch.setenv("BEERLIKE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(spool, "MEMORY_BYTES", 50_000)
    monkeypatch.setattr(store, "_SETTLING_SECONDS", 0)
    for seed in range(3):
        save(tmp_path / "audio" / f"{seed}.wav", utterance(seed=seed))
    return tmp_path / "audio"


def matrices(folder, **settings):
    return np.array(list(extract_features(load_corpus(folder), FeatureSettings(**settings))))


def test_sound_is_decoded_once_and_a_whole_corpus_is_opened_in_one_step(audio, monkeypatch):
    first, by_speaker = matrices(audio), matrices(audio, normalise="speaker")
    monkeypatch.delattr(analysis, "decode_content")
    assert matrices(audio, kind="fbank", deltas=0).shape == (3, 200, 23)
    assert np.array_equal(extract_features(load_corpus(audio).subset(["1"]))[0], first[1])
    monkeypatch.delattr(extract, "analyse_recording")
    assert np.array_equal(matrices(audio), first)
    assert np.array_equal(matrices(audio, normalise="speaker"), by_speaker)


def test_a_file_replaced_with_the_same_size_and_date_is_read_again(audio):
    matrices(audio)
    path = audio / "0.wav"
    before = path.stat()
    save(path, utterance(seed=9))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert np.array_equal(matrices(audio)[0], features_of(utterance(seed=9))[0])


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:-9], lambda old: old[:999] + b"rot" + old[1002:]],
    ids=["emptied", "cut", "changed"],
)
def test_damaged_entries_are_rebuilt(audio, damage):
    first = matrices(audio)
    intact = {path: path.read_bytes() for path, _ in cache.entries()}
    assert len(intact) == 4
    for path, content in intact.items():
        path.write_bytes(damage(content))
    assert np.array_equal(matrices(audio), first)
    assert {path: path.read_bytes() for path in intact} == intact


def test_runs_share_a_cache_while_it_is_being_cleared(audio):
    expected, results = matrices(audio), []
    runs = [threading.Thread(target=lambda: results.append(matrices(audio))) for _ in range(4)]
    for run in runs:
        cache.clear()
        run.start()
    for run in runs:
        run.join()
    assert [np.array_equal(result, expected) for result in results] == [True] * 4


def test_a_cache_that_cannot_be_written_costs_one_warning(audio, caplog):
    cache.cache_folder().write_text("a file, where the folder should be")
    assert matrices(audio).shape == (3, 200, 39)
    assert caplog.text.count("cache cannot be written") == 1


def test_the_oldest_corpora_make_room(audio, monkeypatch):
    monkeypatch.setattr(store, "SHELF_BYTES", 250_000)
    for kind in ("mfcc", "plp", "mfcc"):
        matrices(audio, kind=kind, variance=True)
        matrices(audio, kind=kind)
    assert len(list(cache.entries(store.SHELF))) == 2


def test_the_command_shows_and_clears_only_its_own_files(audio, capsys):
    matrices(audio)
    features = extract_features(load_corpus(audio))
    (cache.cache_folder() / "thesis.txt").write_text("mine")
    assert main(["cache"]) == main(["cache", "--clear"]) == 0
    before, after = capsys.readouterr().out.splitlines()
    assert before.endswith("0.2 MB in 4 entries") and after.endswith("0.0 MB in 0 entries")
    assert (cache.cache_folder() / "thesis.txt").read_text() == "mine"
    assert np.array_equal(features[0], features_of(utterance())[0])


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such permissions")
def test_only_its_owner_can_read_the_cache_even_of_an_earlier_release(audio, tmp_path):
    earlier = tmp_path / "cache" / "features-v0" / "search" / "ab" / "ab.entry"
    earlier.parent.mkdir(parents=True)
    earlier.touch()
    for path in earlier, *earlier.parents[:4]:
        path.chmod(0o755)
    extract_features(load_corpus(audio))
    inside = list((tmp_path / "cache").rglob("*"))
    assert sum(path.is_file() for path in inside) == 5
    assert {path.stat().st_mode & 0o077 for path in inside} == {0}
    assert (tmp_path / "cache").stat().st_mode & 0o777 == 0o755
    with spool.scratch_file() as file:
        assert os.fstat(file.fileno()).st_mode & 0o077 == 0
