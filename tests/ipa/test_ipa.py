"""The draft in IPA, and the encoders, through the commands."""

import itertools
from collections import Counter

import numpy as np
import pytest

import beerlike
from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.synthetic import synthesise
from beerlike.encoders.encoder import Heard
from beerlike.encoders.networks import PAUSE_STATE, STATES
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.ctm import read_ctm
from beerlike.formats.labels import read_labels
from beerlike.formats.table import read_table
from beerlike.ipa.decoder import STATE_SCALE, IpaDecoder
from beerlike.ipa.learning import narrowed
from beerlike.units.presets import discovery_request, resolve_settings
from beerlike.units.start.splitting import split_sounds
from tests.tiny_encoders import noise, tiny_pretrained, tiny_recogniser


class Oracle:
    """A recogniser whose frames are the logits of the states and then of the edges."""

    def states(self, frames):
        return frames[:, :-1]

    def edges(self, frames):
        return frames[:, -1:]


def heard(frames, spans=None):
    return Heard(FeatureSet.from_arrays({"a": frames}), [spans or [slice(0, len(frames))]])


def logits(labels):
    """Six sure frames for each sound, or for each of two that are nearly as likely."""
    frames = np.zeros((len(labels), 6, PAUSE_STATE + 2), np.float32)
    frames[:, 1:, -1] = -5
    for row, choices in zip(frames, labels, strict=True):
        for rank, sound in enumerate(choices.split("/")):
            row[range(6), STATES * PHONES.index(sound) + np.arange(6) // 2] = 10 - 0.1 * rank
    return frames.reshape(-1, PAUSE_STATE + 2)


@pytest.mark.parametrize("seed", range(3))
def test_the_draft_is_the_best_of_all_segmentations(seed):
    rng = np.random.default_rng(seed)
    frames, pairs = 4 * rng.standard_normal((9, PAUSE_STATE + 2), "f"), rng.normal(size=(3, 3))

    def score(start, end, unit):
        own = STATE_SCALE * frames[start:end, :-1]
        if unit == 2:
            return own[:, PAUSE_STATE].sum() if end - start >= 2 else -np.inf
        first = STATES * PHONES.index("am"[unit])
        cuts = itertools.combinations(range(1, end - start), 2)
        paths = (np.searchsorted(cut, range(end - start), "right") for cut in cuts)
        return max((own[range(len(own)), first + path].sum() for path in paths), default=-np.inf)

    def best(start, previous):
        if start == len(frames):
            return 0, []
        options = []
        for end, unit in itertools.product(range(start + 2, len(frames) + 1), range(3)):
            rest, tokens = best(end, unit)
            total = pairs[previous, unit] + frames[start, -1] + score(start, end, unit) + rest
            options.append((total, [(start, end, unit), *tokens]))
        return max(options, default=(-np.inf, []))

    [tokens] = IpaDecoder(Oracle(), ("a", "m"), pairs).decode(heard(frames))
    assert [token[:3] for token in tokens] == best(0, 2)[1]


def test_what_the_encoder_skipped_is_silence():
    drafter = IpaDecoder(Oracle(), ("a", "m"), np.zeros((3, 3)))
    speech = heard(logits(["m", "a", "m", "a", "m"]), [slice(6, 12), slice(18, 24)])
    rows = drafter.alignment(speech, drafter.decode(speech))["a"]
    assert [(row.start, row.label) for row in rows] == [
        *((0, "sil"), (0.06, "a"), (0.12, "sil"), (0.18, "a"), (0.24, "sil"))
    ]


def test_narrowing_drops_stray_sounds_and_settles_doubts_by_context():
    speech = heard(logits([*["m", "a", "t", "i"] * 300, "m", "æ/a", "t", "a/i"]))
    drafter = narrowed(Oracle(), speech)
    assert set(drafter.sounds) == set("mati")
    assert [row.label for row in drafter.alignment(speech, drafter.decode(speech))["a"][-4:]] == [
        *"mati"
    ]


def test_common_sounds_are_split_where_their_tokens_differ():
    rng = np.random.default_rng(0)
    kinds = np.repeat([0, 1, 2, 3], [100, 100, 40, 3])
    sounds, vectors = np.array([5, 5, 2, 7])[kinds], 9 * kinds[:, None] + rng.random((243, 2))
    units = split_sounds(sounds, vectors, 4, rng, exactly=False)
    assert len(set(zip(kinds, units, strict=True))) == len(set(units)) == 4
    assert split_sounds(sounds, vectors, 2, rng, exactly=False)[-1] == -1
    assert split_sounds(sounds, vectors, 50, rng, exactly=False).max() == 9
    assert split_sounds(sounds, vectors, 50, rng, exactly=True).max() > 45


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return synthesise(15).write(tmp_path_factory.mktemp("short") / "speech")


def test_a_result_has_its_draft_its_inventory_and_its_tones(short, tmp_path, cli):
    out, again = tmp_path / "out", tmp_path / "again"
    assert cli("discover", short, "-o", out, "--tones", 2, "--epochs", 1)[0] == 0
    draft = read_ctm(out / "ipa.ctm")
    counts = Counter(row.label for rows in draft.values() for row in rows if row.label != "sil")
    inventory = read_table(out / "inventory.tsv")
    assert {row["ipa"]: int(row["count"]) for row in inventory} == counts
    assert set(counts) <= set(PHONES)
    first_hints = {row["unit"]: row["ipa"].split()[:1] for row in read_table(out / "units.tsv")}
    named = {unit: [row["ipa"]] for row in inventory for unit in row["units"].split()}
    assert named == {unit: hint for unit, hint in first_hints.items() if unit != "sil"}

    assert cli("decode", out, short, "-o", again)[0] == 0
    for name in ("units.ctm", "ipa.ctm", "tones.ctm", "inventory.tsv"):
        assert (again / name).read_text("utf-8") == (out / name).read_text("utf-8")
    beerlike.export(out, "textgrid", tmp_path / "grids")
    for tier, labels in (("ipa", set(counts)), ("tones", {"T1", "T2"})):
        rows = read_labels(tmp_path / "grids", tier).values()
        assert labels <= {row.label for each in rows for row in each}
    # The shipped encoder is named, and not copied into every result.
    assert (out / "model.safetensors").stat().st_size < 3e6


def test_somebody_elses_model_shapes_the_units_and_is_held_to_its_weights(short, tmp_path):
    model, out = tiny_pretrained(tmp_path / "model", "hubert"), tmp_path / "out"
    result = beerlike.discover(short, out, encoder=model, epochs=1)
    assert result.model.blueprint.dim == 39 + 26
    assert result.tiers["ipa"] == beerlike.decode(out, short).tiers["ipa"]
    tiny_pretrained(model, "hubert", seed=1)
    with pytest.raises(BeerlikeError, match="--force"):
        beerlike.discover(short, out, encoder=model, epochs=1)
    with pytest.raises(BeerlikeError, match="is not the encoder that this model was made with"):
        beerlike.decode(out, synthesise(3, seed=9).audio)


def test_a_subspace_keeps_its_encoder_and_refuses_another(short, tmp_path):
    encoder, subspace = tiny_recogniser(tmp_path / "encoder"), tmp_path / "subspace"
    config = {"subspace": {"dim": 4}, "flat_start": {"epochs": 1}, "training": {"adam_steps": 2}}
    beerlike.train([short], subspace, model="shmm", encoder=encoder, config=config, epochs=1)
    assert beerlike.align(subspace, short).phones
    config = {"inventory": {"truncation": 5}, "training": {"adam_steps": 2}}
    options = {"model": "shmm", "subspace": subspace, "config": config, "epochs": 1}
    assert "ipa" in beerlike.discover(short, encoder=encoder, **options).tiers
    with pytest.raises(BeerlikeError, match="was not trained with the encoder"):
        beerlike.discover(short, encoder="shipped", **options)


def test_matrices_get_no_draft_and_refuse_an_encoder():
    matrices = {"a": np.random.default_rng(0).standard_normal((200, 3))}
    assert beerlike.discover(matrices, epochs=1).tiers == {}
    with pytest.raises(BeerlikeError, match="an encoder needs sound"):
        beerlike.discover(matrices, encoder="shipped")


def test_a_guide_is_there_when_it_is_asked_for_or_there_is_no_encoder():
    def settings(config=None, **arguments):
        return resolve_settings(discovery_request(config, arguments))

    assert settings().guide is settings(preset="fast", encoder={"name": "x"}).guide is None
    assert settings({"encoder": "pretrained"}).encoder.name == "pretrained"
    released = settings({"encoder": None})
    assert (released.subspace.shipped, released.inventory.truncation) == ("bottleneck", 100)
    assert settings(subspace={"path": "mine"}).guide == released.guide is not None
    assert settings({"guide": {"max_frames": 9}}).guide.training == released.guide.training


def test_sound_with_no_speech_has_an_empty_inventory_and_no_tones(tmp_path):
    beerlike.discover((0.1 * noise(3), 16000), tmp_path, tones=2, epochs=1)
    assert (tmp_path / "inventory.tsv").read_text() == "ipa\tcount\tunits\n"
    assert not beerlike.Result.load(tmp_path).tiers["tones"]
