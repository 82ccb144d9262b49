import gzip
import json
import os
import unicodedata

import numpy as np
import pytest

from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.extract import inspect_corpus
from tests.sounds import RATE, heard, save, utterance

SEGMENTS = "a rec 0 1\nb rec 1 2\n"
PLAIN = [("a", "s1", 1.0, "ok"), ("b", "s2", 1.0, "ok")]


def summary(source, **options):
    rows = inspect_corpus(load_corpus(source, **options))
    return [(row.id, row.speaker, row.duration, row.status) for row in rows]


def kaldi_directory(folder, wav="rec l'été & co.wav", segments=SEGMENTS, encoding="utf-8"):
    save(folder / "l'été & co.wav")
    for name, text in {"wav.scp": wav, "segments": segments, "utt2spk": "b s2\na s1\n"}.items():
        (folder / name).write_text(text, encoding)
    return folder


def test_a_folder_names_speakers_and_ignores_what_is_not_sound(tmp_path):
    for name in ("ana/one.wav", "ben b/one.WAV", "two words.v2.flac", "ana/.hidden.wav", "REC7"):
        save(tmp_path / name)
    (tmp_path / "notes.txt").write_text("notes", "utf-16")
    (tmp_path / "photo.heic").write_bytes(b"\0\0\0\x18ftypheic")
    assert [each[:2] for each in load_corpus(tmp_path).utterances] == [
        ("REC7", "unknown"),
        ("ana_one", "ana"),
        ("ben_b_one", "ben_b"),
        ("two_words.v2", "unknown"),
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"encoding": "utf-16"},
        {"wav": unicodedata.normalize("NFD", "rec l'été & co.wav")},
        {"wav": 'rec\t".\\l\'été & co.wav" \r\n'},
        {"segments": "\nb\trec\t1.0\t-1\r\n\r\na rec 0 1 "},
        {"segments": "a rec 0 1\nb rec 1 2.01\n"},
        {"segments": "a\trec\t0,00\t1,00\nb\trec\t1,00\t2,00\n"},
    ],
    ids=str,
)
def test_kaldi_directories_as_people_save_them(tmp_path, changes):
    assert summary(kaldi_directory(tmp_path, **changes)) == PLAIN


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wav": "rec a.wav\nrec b.wav"}, r"wav.scp, line 2: the id 'rec'"),
        ({"segments": "a rec 0\n"}, "segments, line 1: should be"),
        ({"segments": "a rec 0 1\nb other 0 1"}, "line 2: the recording 'other' is not in"),
        ({"segments": "a rec 2 1"}, "line 1: '2 1' is not a start and a later end"),
        ({"segments": "a rec nan 1"}, "line 1: 'nan 1' is not a start"),
        ({"segments": "\n"}, "lists no utterances"),
    ],
)
def test_a_malformed_line_is_named(tmp_path, changes, message):
    with pytest.raises(BeerlikeError, match=message):
        load_corpus(kaldi_directory(tmp_path, **changes))


def test_segments_beyond_their_recording_are_reported(tmp_path):
    assert summary(kaldi_directory(tmp_path, segments="a rec 1 5\nb rec 3 4")) == [
        ("a", "s1", 1.0, "truncated"),
        ("b", "s2", 0.0, "starts after its recording ends, at 2.00 s"),
    ]


def test_the_working_directory_is_tried_first(tmp_path, monkeypatch):
    save(tmp_path / "data" / "take.wav")
    (tmp_path / "data" / "wav.scp").write_text("rec take.wav\n")
    monkeypatch.chdir(tmp_path)
    assert np.array_equal(heard("data")[:], utterance())
    save(tmp_path / "take.wav", utterance(seed=5))
    assert np.array_equal(heard("data")[:], utterance(seed=5))


def test_a_command_runs_only_when_allowed(tmp_path):
    kaldi_directory(tmp_path, wav='rec touch ran; cat "l\'été & co.wav" |')
    with pytest.raises(BeerlikeError, match=r"wav.scp, line 1.*--allow-commands"):
        load_corpus(tmp_path)
    assert not (tmp_path / "ran").exists()
    assert summary(tmp_path, allow_commands=True) == PLAIN
    assert (tmp_path / "ran").exists()
    kaldi_directory(tmp_path, wav="rec echo no such tape >&2; exit 3 |")
    assert summary(tmp_path, allow_commands=True)[0][3] == "its command failed: no such tape"


def lhotse_items(folder):
    save(folder / "take.wav", np.stack([np.zeros(2 * RATE), utterance()], axis=1))
    source = {"type": "file", "channels": [0, 1], "source": "take.wav"}
    recording = {"id": "rec", "sources": [source], "sampling_rate": RATE, "duration": 2.0}
    supervisions = [
        {"id": name, "recording_id": "rec", "start": start, "duration": 1, "channel": 1}
        | {"speaker": speaker}
        for name, speaker, start in (("a", "s1", 0), ("b", "s2", 1))
    ]
    cuts = [
        {key: each[key] for key in ("id", "start", "duration", "channel")}
        | {"supervisions": [each | {"start": 0}], "recording": recording, "type": "MonoCut"}
        for each in supervisions
    ]
    return recording, supervisions, cuts


def write_manifest(path, items):
    path.write_bytes(gzip.compress("".join(json.dumps(item) + "\n" for item in items).encode()))
    return path


def test_lhotse_recordings_with_and_without_supervisions(tmp_path):
    recording, supervisions, _ = lhotse_items(tmp_path)
    listing = write_manifest(tmp_path / "x_recordings_dev.jsonl.gz", [recording])
    assert summary(listing) == [("rec", "unknown", 2.0, "ok")]
    spans = write_manifest(tmp_path / "x_supervisions_dev.jsonl.gz", supervisions)
    assert summary(listing) == summary(spans) == summary(tmp_path) == PLAIN
    assert summary(listing, channel=0)[0][3] == "silent"


def test_lhotse_cuts_and_their_faults(tmp_path):
    recording, _, cuts = lhotse_items(tmp_path)
    path = write_manifest(tmp_path / "cuts.jsonl.gz", cuts)
    assert summary(path) == PLAIN
    assert len(load_corpus(path).by_recording()) == 1
    recording["sources"][0] |= {"type": "command", "source": "cat take.wav"}
    with pytest.raises(BeerlikeError, match="--allow-commands"):
        load_corpus(write_manifest(path, cuts))
    assert summary(path, allow_commands=True) == PLAIN
    with pytest.raises(BeerlikeError, match=r"line 1: .*'start' is missing"):
        load_corpus(write_manifest(path, [{"id": "a"}]))
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(BeerlikeError, match="is damaged"):
        load_corpus(path)


def test_input_that_is_not_there_is_named(tmp_path):
    for source, message in [
        (tmp_path / "absent", "absent: does not exist"),
        (tmp_path, "no audio found"),
        (42, "cannot be the input"),
        ({"a": np.zeros(5)}, r"a: has shape \(5,\)"),
        ({"a": np.zeros((5, 2)), "b": (utterance(), RATE)}, "mixes waveforms"),
    ]:
        with pytest.raises(BeerlikeError, match=message):
            load_corpus(source)


def test_the_fingerprint_follows_the_files_and_the_choice(tmp_path):
    corpus = load_corpus(kaldi_directory(tmp_path))
    before = corpus.fingerprint()
    assert load_corpus(tmp_path).fingerprint() == before
    assert corpus.subset(["a"]).fingerprint() != before
    assert load_corpus(tmp_path, channel=0).fingerprint() != before
    os.utime(tmp_path / "l'été & co.wav", (1, 1))
    assert corpus.fingerprint() != before
