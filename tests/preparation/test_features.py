import os
import subprocess
import sys

import numpy as np
import pytest

from beerlike.cli.main import main
from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features, inspect_corpus
from tests.sounds import features_of, save, utterance


@pytest.fixture
def data(tmp_path):
    save(tmp_path / "data" / "take.wav")
    (tmp_path / "data" / "wav.scp").write_text("007.10 take.wav\n../été take.wav\n")
    (tmp_path / "data" / "utt2spk").write_text("007.10 ana\n../été ben\n")
    return tmp_path / "data"


def test_check_prints_the_table_and_says_where_a_run_would_stop(tmp_path, capsys):
    path = save(tmp_path / "ana" / "one.wav")
    assert main(["check", str(tmp_path)]) == 0
    assert capsys.readouterr().out == (
        f"id\tpath\tspeaker\tduration\tstatus\none\t{path}\tana\t2.00\tok\n"
    )
    (tmp_path / "two.wav").write_text("words")
    assert main(["check", str(tmp_path)]) == 0
    output = capsys.readouterr()
    assert output.out.endswith("0.00\tnot audio\n")
    assert "a run would stop" in output.err and "1 of 2 files cannot be used" in output.err
    assert main(["check", str(tmp_path / "two.wav")]) == 1


def test_accented_paths_in_an_ascii_locale(tmp_path):
    save(tmp_path / "e\u0301te\u0301" / "là.wav")
    (tmp_path / "listing.scp").write_text("là été/là.wav\nabsent où.wav\n", "utf-8")
    environment = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for source, speaker in ((tmp_path, "été"), (tmp_path / "listing.scp", "unknown")):
        command = [sys.executable, "-m", "beerlike", "check", "-q", source]
        table = subprocess.check_output(command, env=environment, encoding="utf-8")
        name, _, *rest = table.splitlines()[-1].split("\t")
        assert (name, *rest) == ("là", speaker, "2.00", "ok")


@pytest.mark.parametrize("form", ["npy", "kaldi"])
def test_written_features_are_input_again(data, tmp_path, form):
    (tmp_path / "config.yaml").write_text("seed: 3\nfeatures:\n  deltas: 1\n")
    options = ["--format", form, "--kind", "plp", "--config", str(tmp_path / "config.yaml")]
    assert main(["features", str(data), "-o", str(tmp_path / "out"), *options]) == 0
    expected = features_of(utterance(), kind="plp", deltas=1)[0]
    if form == "npy":
        assert np.array_equal(np.load(tmp_path / "out" / "007.10.npy"), expected)
    again = extract_features(load_corpus(tmp_path / "out"))
    assert again.pieces == [("../été", "ben", 0, 200), ("007.10", "ana", 0, 200)]
    assert all(np.array_equal(matrix, expected) for matrix in again)


def test_features_do_not_overwrite_a_data_directory(data, capsys):
    assert main(["features", str(data), "-o", str(data)]) == 1
    assert "is a Kaldi data directory" in capsys.readouterr().err


def test_another_runs_matrices_are_replaced_only_by_force_and_then_all_go(data, tmp_path, cli):
    out, other = tmp_path / "out", save(tmp_path / "other.wav")
    assert cli("features", data, "-o", out)[0] == 0
    assert "already holds these features" in cli("features", data, "-o", out)[1]
    for changed in ([data, "--kind", "fbank"], [data, "--format", "kaldi"], [other]):
        assert "holds the result of another run" in cli("features", *changed, "-o", out)[1]
    assert "holds the input" in cli("features", out, "-o", out, "--force")[1]
    assert np.load(out / "007.10.npy").shape == (200, 39)
    assert cli("features", other, "-o", out, "--force")[0] == 0
    assert [each.id for each in load_corpus(out).utterances] == ["other"]


def test_writing_features_imports_no_torch(data, tmp_path):
    code = "import sys, beerlike.cli.main as cli; sys.exit(cli.main() or 'torch' in sys.modules)"
    command = [sys.executable, "-c", code, "features", data, "-o", tmp_path / "out"]
    assert subprocess.run(command, check=False).returncode == 0


def test_a_folders_own_utt2spk_is_kept(data, cli):
    (data / "wav.scp").unlink()
    assert "already has utt2spk" in cli("features", data, "-o", data)[1]
    assert (data / "utt2spk").read_text() == "007.10 ana\n../été ben\n"


@pytest.mark.parametrize(("text", "dim"), [("model: hmm\nseed: 3\n", 39), ("deltas: 0\n", 13)])
def test_a_configuration_needs_no_features_section(data, tmp_path, cli, text, dim):
    (tmp_path / "c.yaml").write_text(text)
    assert cli("features", data, "-o", tmp_path / "out", "--config", tmp_path / "c.yaml")[0] == 0
    assert np.load(tmp_path / "out" / "007.10.npy").shape == (200, dim)


def test_feats_scp_with_ranges_other_payloads_and_commands(tmp_path):
    (tmp_path / "text.ark").write_text("a [\n 1 2 3\n 4 5 6\n 7 8 9 ]\n")
    np.save(tmp_path / "objects.npy", np.array([{}]))
    (tmp_path / "frame_shift").write_text("0.02\n")
    listing = tmp_path / "feats.scp"
    listing.write_text("a text.ark:2[1:2,0:1]\nb text.ark:0\nc objects.npy\nd absent.ark:3\n")
    corpus = load_corpus(listing)
    assert [row.status for row in inspect_corpus(corpus)] == [
        "ok",
        "not a Kaldi matrix",
        "not a NumPy matrix of numbers",
        "missing",
    ]
    features = extract_features(corpus.subset(["a"]))
    assert (features[0].tolist(), features.frame_shift) == ([[4, 5], [7, 8]], 0.02)
    listing.write_text("a cat text.ark |\n")
    with pytest.raises(BeerlikeError, match=r"line 1: .* is a command"):
        load_corpus(tmp_path, allow_commands=True)
