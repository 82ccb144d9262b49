import shutil

import pytest

import beerlike
from beerlike.corpus.synthetic import synthesise
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.table import read_table
from beerlike.scoring.phone_errors import phone_error_rate
from beerlike.units.supervised.settings import TrainSettings, training_request

SMALL = {
    "loop": {"speech": {"gaussians": 2}},
    "subspace": {"dim": 15, "language_dim": 2},
    "flat_start": {"epochs": 6},
    "training": {"epochs": 2, "adam_steps": 30},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("train")


@pytest.fixture(scope="module")
def second(folder):
    """Another language, whose text is phones."""
    spoken = synthesise(60, language=1)
    data = spoken.write(folder / "second")
    (data / "lexicon.txt").unlink()
    lines = (" ".join([name, *(s.label for s in phones)]) for name, phones in spoken.phones.items())
    (data / "text").write_text("\n".join(lines), "utf-8")
    return data


@pytest.fixture(scope="module", params=["hmm", "shmm", "hshmm"])
def trained(request, speech, second, folder):
    beerlike.train([speech, second], folder / request.param, model=request.param, config=SMALL)
    return folder / request.param


def test_alignment_finds_the_true_times(trained, speech, tmp_path, cli):
    assert cli("align", trained, speech, "-o", tmp_path)[0] == 0
    scores = beerlike.score(speech / "phones.ctm", tmp_path / "phones.ctm")
    assert scores["boundary_f"] > 75
    assert scores["equivalent_per"] == 0
    spoken = {
        name: [segment.label for segment in words if segment.label != "sil"]
        for name, words in read_ctm(tmp_path / "words.ctm").items()
    }
    assert spoken == read_transcripts(speech / "text")


def test_decoding_recognises_phones_of_new_speech(trained):
    new = synthesise(20, language=1, seed=5)
    result = beerlike.decode(trained, new.audio, language="second")
    assert phone_error_rate(new.phones, result.units) < 30
    with pytest.raises(beerlike.BeerlikeError, match="It has first, second"):
        beerlike.decode(trained, new.audio, language="third")


def test_discovery_in_the_subspace(trained, tmp_path):
    new = synthesise(40, language=2)
    options = {"subspace": trained, "epochs": 4, "config": {"inventory": {"truncation": 25}}}
    if trained.name == "hmm":
        with pytest.raises(beerlike.BeerlikeError, match="holds no subspace"):
            beerlike.discover(new.audio, **options)
        return
    frozen = beerlike.discover(new.audio, tmp_path, model=trained.name, **options)
    assert beerlike.score(new.write(tmp_path / "data") / "phones.ctm", tmp_path)["speech_nmi"] > 50
    phones = set(beerlike.load_model(trained).names)
    for row in read_table(tmp_path / "units.tsv"):
        assert set(row["ipa"].split()) <= phones
        assert len(row["ipa"].split()) == (0 if row["unit"] == "sil" else 3)

    def bases(model):
        return model.loop.emissions.banks[0].subspace.bases.mean

    options["config"] |= {"subspace": {"finetune": True}}
    tuned = beerlike.discover(new.audio, model=trained.name, **options)
    assert bases(frozen.model).equal(bases(beerlike.load_model(trained)))
    assert not bases(tuned.model).equal(bases(frozen.model))
    other = {"shmm": "hshmm", "hshmm": "shmm"}[trained.name]
    with pytest.raises(beerlike.BeerlikeError, match=f"Use --model {trained.name}"):
        beerlike.discover(new.audio, model=other, subspace=trained)


def test_what_cannot_be_aligned_is_counted_listed_and_left_out(speech, tmp_path, cli):
    data = shutil.copytree(speech, tmp_path / "data")
    unknown, long, _, *rest = (data / "text").read_text("utf-8").splitlines()
    lines = [f"{unknown} zzz", long + f" {long.split()[1]}" * 200, *rest]
    (data / "text").write_text("\n".join(lines), "utf-8")
    code, messages = cli("train", data, "-o", tmp_path / "model", "--epochs", 0)
    assert code == 0
    assert "1 words are not in lexicon.txt" in messages
    assert "3 utterances were left out" in messages
    assert [row["cause"] for row in read_table(tmp_path / "model" / "left_out.tsv")] == [
        "not in the lexicon: zzz",
        "cannot be aligned: the transcript is too long for the audio",
        "no transcript",
    ]


def test_a_bottleneck_travels_with_its_subspace(speech, second, tmp_path):
    network = {
        "steps": 120,
        "examples": 8,
        "shape": {"width": 48, "dim": 12},
        "learning_rate": 0.01,
    }
    config = SMALL | {"bottleneck": network}
    beerlike.train([speech, second], tmp_path / "subspace", model="shmm", config=config)
    beerlike.discover(
        speech, tmp_path / "out", model="shmm", subspace=tmp_path / "subspace", epochs=3
    )
    shutil.rmtree(tmp_path / "subspace")
    assert beerlike.load_model(tmp_path / "out").blueprint.dim == 12
    beerlike.decode(tmp_path / "out", speech, tmp_path / "again")
    assert beerlike.score(speech / "phones.ctm", tmp_path / "again")["speech_nmi"] > 45


def test_settings_given_in_part_keep_the_jobs_own_defaults():
    def resolve(config, features=None):
        request = training_request(config, model=None, features=features, seed=None, epochs=2)
        return TrainSettings.parse(*request)

    settings = resolve({"loop": {"acoustic_scale": 0.5}}, "ssl")
    assert (settings.features.deltas, settings.features.normalise_on) == (0, "speech")
    assert (settings.loop.phonotactics, settings.training.adam_steps) == ("flat", 60)
    with pytest.raises(beerlike.BeerlikeError, match="must be flat"):
        resolve({"loop": {"phonotactics": "bigram"}})
    with pytest.raises(beerlike.BeerlikeError, match="alignment at 10 ms"):
        resolve({"features": {"kind": "ssl"}}, "bottleneck")
