from pathlib import Path

import numpy as np
import pytest

from beerlike.corpus.load import load_corpus
from beerlike.corpus.recordings_table import corpus_of, read_recordings, write_recordings
from beerlike.corpus.records import Command, StoredMatrix
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features
from beerlike.formats.table import read_table
from tests.sounds import save, utterance


def test_a_run_stops_only_when_over_a_fifth_is_lost(tmp_path, caplog):
    for name in "abcd":
        save(tmp_path / f"{name}.wav")
    (tmp_path / "e.wav").touch()
    features = extract_features(load_corpus(tmp_path))
    assert [piece.utterance for piece in features.pieces] == list("abcd")
    assert "e.wav: empty; left out" in caplog.text
    write_recordings(tmp_path, features.recordings)
    assert read_table(tmp_path / "recordings.tsv")[3:] == [
        {"id": name, "path": str(tmp_path / f"{name}.wav"), "speaker": "unknown"} | rest
        for name, rest in [
            ("d", {"duration": "2.00", "status": "ok"}),
            ("e", {"duration": "0.00", "status": "empty"}),
        ]
    ]
    (tmp_path / "d.wav").unlink()
    with pytest.raises(BeerlikeError, match=r"1 of 4 files .*e.wav: empty"):
        extract_features(load_corpus(tmp_path))


def test_a_moved_result_finds_its_segments_and_channel_again(tmp_path):
    project = tmp_path / "project"
    save(project / "take.wav", np.stack([utterance(), utterance(seed=5)], axis=1))
    (project / "wav.scp").write_text("rec take.wav\n")
    (project / "segments").write_text("a rec 0.25 1\nb rec 1 -1\n")
    features = extract_features(load_corpus(project, channel=1))
    write_recordings(project / "out", features.recordings)
    rows = read_recordings(project.rename(tmp_path / "moved") / "out")
    again = extract_features(corpus_of(rows, "out"))
    assert again.pieces == features.pieces
    assert all(map(np.array_equal, again, features))


def test_a_file_of_version_1_opens_and_its_commands_need_permission():
    folder = Path(__file__).parent / "stored"
    first, piped, matrix = read_recordings(folder)
    assert first.cells() == ("a", "/field/été.wav", "ana", "1.50", "ok")
    assert (first.utterance[3:], first.utterance.recording.channel) == ((0.5, 2.0), 1)
    assert (piped.kept, piped.utterance.recording.source) == (False, None)
    assert matrix.utterance.recording.source == StoredMatrix(Path("/field/f.ark"), 7, slice(0, 9))
    allowed = read_recordings(folder, allow_commands=True)[1]
    assert allowed.utterance.recording.source == Command("cat b.wav", Path("/field"))
