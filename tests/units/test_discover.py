import json
import shutil
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import torch

import beerlike
from beerlike.formats.table import read_table

SMALL = {"inventory": {"truncation": 25}}


@pytest.fixture(scope="module")
def out(speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("discover") / "out"
    beerlike.discover(speech, folder, model="hmm", config=SMALL, epochs=8)
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_units_tile_every_utterance(speech, out):
    rows = {}
    for line in (out / "units.ctm").read_text("utf-8").splitlines():
        name, channel, start, duration, _ = line.split(" ")
        assert channel == "1"
        rows.setdefault(name, []).append((float(start), float(start) + float(duration)))
    files = {path.stem: path for path in speech.rglob("*.wav")}
    assert rows.keys() == files.keys()
    for name, spans in rows.items():
        assert spans[0][0] == 0
        assert spans[-1][1] == pytest.approx(soundfile.info(files[name]).duration, abs=0.006)
        assert all(left[1] == pytest.approx(right[0]) for left, right in pairwise(spans))


def test_units_are_phones_and_pauses_are_silence(speech, out):
    scores = beerlike.score(speech / "phones.ctm", out)
    assert scores["speech_nmi"] > 55
    assert scores["boundary_f"] > 65
    units = beerlike.Result.load(out).units.values()
    assert all(segments[0].label == segments[-1].label == "sil" for segments in units)


def test_the_folder_holds_the_run(out):
    epochs = read_table(out / "epochs.tsv")
    assert [row["epoch"] for row in epochs] == list("12345678")
    assert float(epochs[-1]["elbo"]) > float(epochs[0]["elbo"])
    assert json.loads((out / "model.json").read_text())["version"] == 1
    assert {row["ipa"] for row in read_table(out / "units.tsv")} == {""}
    assert not (out / "checkpoints").exists()


def test_the_resolved_configuration_repeats_the_run(speech, out, tmp_path, cli):
    assert cli("discover", speech, "-o", tmp_path, "--config", out / "config.yaml")[0] == 0
    assert (tmp_path / "units.ctm").read_text() == (out / "units.ctm").read_text()


def test_another_seed_gives_other_units(speech, out):
    other = beerlike.discover(speech, model="hmm", config=SMALL, epochs=8, seed=1)
    assert other.units != beerlike.Result.load(out).units


def test_decoding_the_training_speech_gives_its_units(speech, out, tmp_path, cli):
    assert cli("decode", out, speech, "-o", tmp_path)[0] == 0
    assert (tmp_path / "units.ctm").read_text() == (out / "units.ctm").read_text()


def test_speech_that_starts_at_once_does_not_start_with_silence(speech, out):
    name, segments = next(iter(beerlike.Result.load(out).units.items()))
    waveform, rate = soundfile.read(next(speech.rglob(f"{name}.wav")))
    cut = waveform[int(segments[1].start * rate) + 160 :]
    assert beerlike.decode(out, (cut, rate)).units["audio"][0].label != "sil"


def test_zero_epochs(speech, tmp_path, cli):
    assert cli("discover", speech, "-o", tmp_path, "--model", "hmm", "--epochs", 0)[0] == 0
    assert read_table(tmp_path / "epochs.tsv") == []
    assert (tmp_path / "units.ctm").stat().st_size > 0


@pytest.mark.parametrize(
    ("config", "flags", "message"),
    [
        ("trainig: {}", [], "c.yaml: unknown key 'trainig'; did you mean 'training'?"),
        ("loop: {acoustic_scal: 1}", [], "did you mean 'acoustic_scale'?"),
        ("training: {min_gain: fast}", [], "c.yaml: training.min_gain: should be a valid number"),
        ("training: 3", [], "c.yaml: training: expected 'key: value' lines"),
        ("- a list", [], "c.yaml: holds no settings"),
        ("model: [hmm]", [], "c.yaml: model: should be 'hmm'"),
        ("", ["--epochs", "-1"], "training.epochs: should be greater than or equal to 0"),
        ("", ["--jobs", "0"], "jobs must be at least 1"),
        ("", ["--device", "tpu"], "Unknown device 'tpu'"),
        ("features: {kind: plp}", ["--model", "shmm"], "trained with features.kind = mfcc"),
        ("", ["--model", "hmm", "--subspace", "x"], "hmm uses no subspace"),
    ],
)
def test_a_wrong_setting_is_one_message_and_destroys_nothing(
    speech, out, tmp_path, cli, config, flags, message
):
    (tmp_path / "c.yaml").write_text(config)
    before = contents(out)
    code, error = cli(
        "discover", speech, "-o", out, "--force", "--config", tmp_path / "c.yaml", *flags
    )
    assert (code, error.count("\n")) == (1, 1)
    assert message in error
    assert contents(out) == before


def test_another_runs_result_is_replaced_only_by_force(speech, out, tmp_path, cli):
    folder = shutil.copytree(out, tmp_path / "out")
    (folder / "lexicon.tsv").write_text("of the old units")
    (folder / "words.json").write_text("{}")
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    command = "discover", speech, "-o", folder, "--model", "hmm", "--epochs", 1
    code, error = cli(*command)
    assert code == 1
    assert "differ in settings" in error
    assert "--force" in error
    assert cli("decode", out, speech, "-o", folder)[0] == 1
    assert contents(folder) == before

    assert cli(*command, "--force")[0] == 0
    assert len(read_table(folder / "epochs.tsv")) == 1
    assert not (folder / "lexicon.tsv").exists()
    assert (folder / "notes.txt").read_text() == "mine"
    assert "already holds" in cli(*command)[1]


def test_force_never_removes_a_file_that_no_run_wrote(speech, tmp_path, cli):
    data = shutil.copytree(speech, tmp_path / "data")
    mine = {name: (data / name).read_bytes() for name in ("lexicon.txt", "phones.ctm", "words.ctm")}
    (data / "units.tsv").write_text("mine")
    command = "discover", data, "-o", data, "--model", "hmm", "--epochs", 0
    assert "already has units.tsv" in cli(*command)[1]
    for _ in range(2):
        assert cli(*command, "--force")[0] == 0
    assert {name: (data / name).read_bytes() for name in mine} == mine


def test_decoding_again_leaves_the_words_that_were_added(speech, out, tmp_path, cli):
    assert cli("decode", out, speech, "-o", tmp_path)[0] == 0
    (tmp_path / "words.json").write_text("{}")
    (tmp_path / "words.ctm").write_text("added")
    assert cli("decode", out, speech, "-o", tmp_path)[0] == 0
    assert (tmp_path / "words.ctm").read_text() == "added"


def edited(**changes):
    return lambda content: json.dumps(json.loads(content) | changes).encode()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("model.json", edited(version=99), "newer beerlike"),
        ("model.json", edited(kind="other"), "unknown kind"),
        ("model.json", edited(blueprint={"loop": {}, "dim": 39, "units": {"": ["a"]}}), "damaged"),
        (
            "model.json",
            edited(blueprint={"loop": {}, "dim": 99_999, "units": {"": ["a"] * 9999}}),
            "larger model than its arrays",
        ),
        ("model.json", lambda content: content[:100], "damaged"),
        ("model.json", lambda content: b"[" * 100_000, "damaged"),
        ("model.safetensors", lambda content: content[:-1] + b"\x7f", "checksum"),
    ],
)
def test_a_damaged_or_newer_model_is_named(speech, out, tmp_path, cli, name, damage, message):
    folder = shutil.copytree(out, tmp_path / "model")
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    code, error = cli("decode", folder, speech, "-o", tmp_path / "decoded")
    assert code == 1
    assert f"{folder / name}: " in error
    assert message in error


def test_feature_matrices_need_no_model_named(tmp_path):
    rng = np.random.default_rng(0)
    matrices = {f"m{k}": np.repeat(rng.normal(size=(20, 5)), 5, 0) for k in range(4)}
    matrices["too-short-for-any-unit"] = matrices["m0"][:2]
    result = beerlike.discover(matrices, config=SMALL, epochs=2)
    assert result.config["model"] == "hmm"
    assert result.units["m0"][-1].end == 1.0
    assert [segment.label for segment in result.units["too-short-for-any-unit"]] == ["sil"]
    result.save(tmp_path)
    with pytest.raises(beerlike.BeerlikeError, match="4 dimensions and the model's 5"):
        beerlike.decode(tmp_path, {"m": matrices["m0"][:, :4]})


def test_a_callable_front_end_must_come_back_at_decoding(speech):
    def spectrum(waveform):
        window = torch.hann_window(64)
        return torch.stft(waveform, 64, 160, window=window, return_complex=True).abs().log1p()

    result = beerlike.discover(speech, front_end=spectrum, config=SMALL, epochs=1)
    with pytest.raises(beerlike.BeerlikeError, match="trained on a callable front end"):
        beerlike.decode(result.model, speech)
    labels = [
        [segment.label for segments in found.units.values() for segment in segments]
        for found in (result, beerlike.decode(result.model, speech, front_end=spectrum))
    ]
    assert labels[0] == labels[1]
