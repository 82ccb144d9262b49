"""Name the units by the sounds that the draft has in their places."""

from dataclasses import dataclass, replace

import numpy as np

from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.records import Corpus
from beerlike.features.networks import NARROW, PAUSE_STATE, STATES
from beerlike.formats.segments import SILENCE
from beerlike.scoring.units import Confusion, confusion
from beerlike.stages.findings import Findings
from beerlike.stages.stage import Context, Stage
from beerlike.stages.subspaces import HINTS
from beerlike.systems.annotator import Annotations, Rows
from beerlike.systems.draft import TIER
from beerlike.systems.phones import PhoneRecogniser
from beerlike.systems.tempo import mean_pace
from beerlike.systems.tones import ToneMarker

LEAST_SHARE = 0.1
"""A further sound is a unit's hint only if it has this share of the unit's time."""


@dataclass(frozen=True)
class Naming(Stage[Corpus, Findings]):
    """Gives each unit its hints, and makes the drafter a part of the model."""

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        assert found.trained is not None and found.drafter is not None
        model, features, _ = found.trained
        units = model.transcribe(features)
        table = _speech_only(confusion(found.annotations.tiers[TIER], units))
        hints = dict(found.hints)
        for unit, frames in zip(table.units, table.frames.T, strict=True):
            likeliest = np.argsort(-frames, kind="stable")[:HINTS]
            kept = likeliest[: max(1, np.sum(frames[likeliest] >= LEAST_SHARE * frames.sum()))]
            hints[unit] = " ".join(table.phones[place] for place in kept)
        hints = {unit: hints[unit] for unit in model.names if unit in hints}
        names = {unit: hint.split()[0] for unit, hint in hints.items()}
        draft = found.annotations.tiers[TIER]
        drafter = replace(found.drafter, names=names, pace=mean_pace(draft))
        return replace(
            found,
            trained=found.trained._replace(model=model.with_hints(hints)),
            hints=hints,
            embeddings=found.embeddings or _map(table, found.drafter.recogniser),
            annotators=(*found.annotators, drafter),
            annotations=found.annotations | Annotations({model.tier: units}),
        )


@dataclass(frozen=True)
class Tones(Stage[Corpus, Findings]):
    """Makes the model mark each syllable of its draft with one of `levels` tones."""

    levels: int

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        return replace(found, annotators=(*found.annotators, ToneMarker(self.levels)))


def _speech_only(table: Confusion) -> Confusion:
    """Without silence, and the units that never lie under a sound."""
    rows = [place for place, sound in enumerate(table.phones) if sound != SILENCE]
    frames = table.frames[rows]
    columns = [at for at, unit in enumerate(table.units) if unit != SILENCE and frames[:, at].any()]
    sounds, units = [table.phones[at] for at in rows], [table.units[at] for at in columns]
    return Confusion(sounds, units, frames[:, columns])


def _map(table: Confusion, recogniser: PhoneRecogniser) -> Rows:
    """The rows of embeddings.tsv. A unit lies among the sounds that the draft has for it.

    Sounds lie near each other if the network reads them from its features in a like way.
    """
    weights = recogniser.states(np.eye(NARROW)) - recogniser.states(np.zeros((1, NARROW)))
    sounds = weights[:, :PAUSE_STATE].reshape(NARROW, -1, STATES).mean(axis=2).T
    sounds -= sounds.mean(axis=0)
    plane = np.linalg.svd(sounds, full_matrices=False)[2][:2]
    points = sounds[[PHONES.index(sound) for sound in table.phones]] @ plane.T
    placed = {
        "phone": zip(table.phones, points, strict=True),
        "unit": zip(table.units, (table.frames / table.frames.sum(axis=0)).T @ points, strict=True),
    }
    return [
        {"kind": kind, "name": name, "language": "", "x": round(x, 3), "y": round(y, 3)}
        for kind, pairs in placed.items()
        for name, (x, y) in ((name, point.tolist()) for name, point in pairs)
    ]
