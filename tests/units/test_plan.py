"""Stages, and the encoders, tiers and tables that they can add to a result."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch
from sklearn.metrics import normalized_mutual_info_score

import beerlike
from beerlike.core.aligned import UNALIGNED
from beerlike.corpus.load import load_corpus
from beerlike.corpus.synthetic import synthesise
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.ctm import read_ctm
from beerlike.formats.labels import read_labels
from beerlike.formats.table import read_table
from beerlike.recognisers.annotator import Annotator
from beerlike.recognisers.kinds import ANNOTATORS, LEARNT_FEATURES
from beerlike.recognisers.learnt_features import LearntFeatures
from beerlike.results.annotations import Annotations
from beerlike.results.files import TIERS, TierKind
from beerlike.storage.model_files import Stored
from beerlike.units import discovery as discover
from beerlike.units.findings import Findings
from beerlike.units.guide import Guide
from beerlike.units.loop_stages import PlainLoop
from beerlike.units.plan import loop_recipe, plan_discovery
from beerlike.units.presets import discovery_request, resolve_settings
from beerlike.units.stage import Context, Stage, run_plan
from beerlike.units.start.frame_labels import FrameLabels


def label_at(segments, time):
    return next((each.label for each in segments if time < each.end), "sil")


def test_without_an_encoder_the_hmm_starts_from_the_guides_units(speech):
    """With no epochs of its own, the HMM can only know phones, by these names, from the guide."""
    config = {"encoder": None, "training": {"epochs": 0}, "guide": {"training": {"epochs": 3}}}
    *before, hmm = plan_discovery(resolve_settings(discovery_request(config, {})))
    assert any(isinstance(stage, Guide) for stage in before)
    context = Context(load_corpus(speech), torch.device("cpu"), seed=0)
    guided = run_plan(before, context, Findings())
    model, features, _ = run_plan([hmm], context, guided).trained

    labels, units = guided.labels, model.segment(features)
    phones = read_ctm(speech / "phones.ctm")
    rows = [
        (
            f"u{label // labels.states + 1}",
            *(label_at(each[name], time) for each in (units, phones)),
        )
        for (name, _, first, _), path in zip(labels.pieces, labels.paths, strict=True)
        for frame, label in enumerate(path)
        if label != UNALIGNED and (time := (first + frame + 0.5) * labels.frame_shift)
    ]
    guide, taken_over, truth = np.array(rows).T
    assert normalized_mutual_info_score(truth, guide) > 0.55
    assert (guide == taken_over).mean() > 0.6
    assert model.hints == {name: guided.hints[name] for name in model.hints} != {}


def test_labels_reach_frames_of_another_rate_by_their_times():
    features = FeatureSet.from_arrays({"a": np.arange(12.0)[:, None], "b": np.ones((4, 1))})
    heard = [features.pieces[0]._replace(first_frame=1, frames=4)]
    labels = FrameLabels(heard, 0.02, [np.array([5, UNALIGNED, 3, 4])], 2, 3, None)
    frames, states = labels.of(features)
    assert (frames[:, 0].tolist(), states.tolist()) == ([2, 3, 6, 7, 8, 9], [5, 5, 3, 3, 4, 4])


@dataclass
class Projection(LearntFeatures):
    matrix: np.ndarray

    def encode(self, corpus, features):
        return features.map(lambda frames, _: frames @ self.matrix)

    def to(self, device):
        pass

    def stored(self):
        return Stored("projection", {}, {"matrix": self.matrix})

    @classmethod
    def from_stored(cls, stored):
        return cls(**stored.arrays)


@dataclass
class Marker(Annotator):
    """Marks each token of one unit, and counts them."""

    unit: str

    def annotate(self, corpus, so_far):
        marks = {
            name: [each._replace(label="here") for each in segments if each.label == self.unit]
            for name, segments in so_far.tiers["units"].items()
        }
        return Annotations({"marks": marks}, self.summaries({"marks": marks}))

    def summaries(self, tiers):
        return {"counts": [{"unit": self.unit, "count": sum(map(len, tiers["marks"].values()))}]}

    def to(self, device):
        pass

    def stored(self):
        return Stored("marker", {"unit": self.unit}, {})

    @classmethod
    def from_stored(cls, stored):
        return cls(**stored.description)


class Project(Stage):
    def run(self, context, found):
        return replace(found, learnt=Projection(np.eye(39, 8, dtype=np.float32)))


class FindCommonest(Stage):
    folder = "marker"

    def run(self, context, found):
        units = found.trained.model.segment(found.trained.features)
        counts = Counter(each.label for segments in units.values() for each in segments)
        del counts["sil"]
        notes = Annotations(tables={"notes": [{"folder": context.checkpoints.folder.name}]})
        return replace(found, annotators=(Marker(max(counts, key=counts.get)),), annotations=notes)


@pytest.fixture
def extended(monkeypatch):
    """Discovery with a new stage, encoder and tier, entered as docs/architecture.md says."""

    def plan(settings, *_):
        return [Project(), PlainLoop(loop_recipe(settings), settings.features), FindCommonest()]

    monkeypatch.setattr(discover, "plan_discovery", plan)
    monkeypatch.setitem(LEARNT_FEATURES, "projection", f"{__name__}:Projection")
    monkeypatch.setitem(ANNOTATORS, "marker", f"{__name__}:Marker")
    monkeypatch.setitem(TIERS, "marks", TierKind("marks", covering=False))
    return plan


def test_a_new_stage_encoder_and_tier_need_no_other_change(extended, tmp_path, monkeypatch):
    speech, out = synthesise(8).write(tmp_path / "speech"), tmp_path / "out"
    options = {"model": "hmm", "epochs": 2, "config": {"inventory": {"truncation": 5}}}
    result = beerlike.discover(speech, out, **options)
    marks = read_ctm(out / "marks.ctm")
    assert result.model.blueprint.dim == 8
    assert int(read_table(out / "counts.tsv")[0]["count"]) == sum(map(len, marks.values())) > 0
    assert read_table(out / "notes.tsv") == [{"folder": "marker"}]
    assert ">here<" in (out / "report.html").read_text("utf-8")

    beerlike.decode(out, speech, tmp_path / "decoded")
    beerlike.Result.load(out).save(tmp_path / "copied")
    for name in ("units.ctm", "marks.ctm", "counts.tsv"):
        for folder in ("decoded", "copied"):
            assert (tmp_path / folder / name).read_text() == (out / name).read_text()

    beerlike.export(out, "textgrid", tmp_path / "grids")
    exported = read_labels(tmp_path / "grids", "marks")
    assert {name: [row for row in exported[name] if row.label == "here"] for name in marks} == marks

    grown = beerlike.add(out, {"more": synthesise(1, seed=1).audio.popitem()[1]})
    assert grown.tiers["marks"]["more"]
    assert int(grown.tables["counts"][0]["count"]) == sum(map(len, grown.tiers["marks"].values()))

    monkeypatch.setattr(discover, "plan_discovery", plan_discovery)
    beerlike.discover(speech, out, force=True, **options)
    assert not {"marks.ctm", "counts.tsv", "notes.tsv"} & {path.name for path in out.iterdir()}


def test_a_stages_table_does_not_replace_somebody_elses_file(extended, tmp_path):
    (tmp_path / "notes.tsv").write_text("mine")
    with pytest.raises(beerlike.BeerlikeError, match=r"already has notes\.tsv"):
        beerlike.discover(synthesise(4).audio, tmp_path, model="hmm", epochs=1)
    assert (tmp_path / "notes.tsv").read_text() == "mine"
