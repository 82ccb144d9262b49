"""The stages of discovery that use the line of IPA: it starts the units, and then names them."""

from dataclasses import dataclass, replace

import numpy as np

from beerlike.choices import SILENCE
from beerlike.core.aligned import UNALIGNED
from beerlike.core.selection import draw
from beerlike.corpus.phone_set import PHONES
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Heard
from beerlike.encoders.finding import EncoderSettings, ready_encoder
from beerlike.encoders.networks import NARROW, PAUSE_STATE, STATES
from beerlike.formats.segments import silenced
from beerlike.ipa import IPA_TIER, IpaDecoder, WordList, kept_to, mean_pace, narrowed
from beerlike.other import OtherMarker
from beerlike.progress import log
from beerlike.recognisers.learnt_features import PhoneticFeatures
from beerlike.results.annotations import Annotations, Rows
from beerlike.results.files import OTHER
from beerlike.scoring.units import Confusion, confusion
from beerlike.tones import ToneMarker
from beerlike.units.findings import Findings
from beerlike.units.stage import Context, Stage
from beerlike.units.start.frame_labels import FrameLabels
from beerlike.units.start.splitting import split_sounds
from beerlike.units.subspaces import HINTS

NARROWING_FRAMES = 150_000
START_FRAMES = 400_000
_CLUSTERED_DIMENSIONS = 26
# These encoders tell the phones apart in fewer discriminants, which leaves the boundaries sharper.
_DISCRIMINANTS = {"student-2": 13, "whisper-small-8": 13}


@dataclass(frozen=True)
class DecodeIpa(Stage[Corpus, Findings]):
    """Hears the corpus, and hands on a decoder of IPA for it.

    beside: whether the encoder's frames are to go beside the features of the next phone loop.
    They never go beside those of the user's own callable.
    mark_other: whether to find, first, what is not speech in the language.
    """

    folder = "draft"

    settings: EncoderSettings
    beside: bool
    mark_other: bool

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        corpora, device = [context.corpus], context.device
        encoder = drafting = ready_encoder(self.settings, corpora, device, context.checkpoints)
        if encoder.network is None:
            log.info("%s has no phone network, so the shipped one drafts", self.settings.name)
            drafting = ready_encoder(EncoderSettings(), corpora, device)
        beside = self.beside and context.function is None
        if self.mark_other:
            marker, other = OtherMarker.learn(drafting, context.corpus, {})
            marks = found.annotations | Annotations({OTHER.name: other})
            found = replace(found, annotators=(*found.annotators, marker), annotations=marks)
        drafter = narrowed(drafting, _sample(drafting.hear(context.corpus), found))
        dim = _DISCRIMINANTS.get(encoder.shipped or "", PhoneticFeatures.dim)
        learnt = PhoneticFeatures(encoder, dim) if beside else None
        return replace(found, learnt=learnt, drafter=drafter)


@dataclass(frozen=True)
class WriteIpa(Stage[Corpus, Findings]):
    """Hands on the line of IPA, in the sounds of `words` if there are any."""

    words: WordList | None

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        drafter = found.drafter
        assert drafter is not None
        heard = drafter.encoder.hear(context.corpus)
        if self.words:
            drafter = kept_to(self.words, drafter.encoder, _sample(heard, found))
        log.info("the IPA has %d sounds: %s", len(drafter.sounds), " ".join(drafter.sounds))
        line = Annotations({IPA_TIER: drafter.alignment(heard, drafter.decode(heard))})
        return replace(found, drafter=drafter, annotations=found.annotations | line)


def _sample(heard: Heard, found: Findings) -> Heard:
    # No seed goes in, so that one recording has one line of IPA.
    places = draw(heard.frames.lengths, NARROWING_FRAMES, np.random.default_rng(0))
    return heard.subset(places.tolist()).without(found.other)


@dataclass(frozen=True)
class SplitSounds(Stage[Corpus, Findings]):
    """Hands on labels for at most `units` units, by splitting the draft's commoner sounds.

    A unit can then stand for a contrast that the draft's symbols lack, such as aspiration.
    exactly: whether there must be that many, even of little speech.
    """

    units: int
    exactly: bool

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        drafter, rng = found.drafter, np.random.default_rng(context.seed)
        assert drafter is not None and drafter.encoder.discriminants is not None
        heard = drafter.encoder.hear(context.corpus)
        heard = heard.subset(draw(heard.frames.lengths, START_FRAMES, rng).tolist())
        heard = heard.without(found.other)
        spoken = [
            [token for token in tokens if token.unit < len(drafter.sounds)]
            for tokens in drafter.decode(heard)
        ]
        means = [
            frames[token.start : token.end].mean(axis=0)
            for frames, tokens in zip(heard.frames, spoken, strict=True)
            for token in tokens
        ]
        if not means:
            return found
        vectors = drafter.encoder.discriminants(np.stack(means))[:, :_CLUSTERED_DIMENSIONS]
        sounds = np.array([token.unit for tokens in spoken for token in tokens])
        units = split_sounds(sounds, vectors, self.units, rng, exactly=self.exactly)
        paths, of_token = [], iter(units.tolist())
        for piece, tokens in zip(heard.frames.pieces, spoken, strict=True):
            paths.append(np.full(piece.frames, UNALIGNED))
            for (start, end, *_), unit in zip(tokens, of_token, strict=False):
                if unit >= 0:
                    steps = np.arange(end - start) * STATES // (end - start)
                    paths[-1][start:end] = STATES * unit + steps
        pieces, shift, count = heard.frames.pieces, heard.frames.frame_shift, int(units.max()) + 1
        return replace(found, labels=FrameLabels(pieces, shift, paths, count, STATES, rng))


LEAST_HINT_SHARE = 0.1
"""A further sound is a unit's hint only if it has this share of the unit's time."""


@dataclass(frozen=True)
class Naming(Stage[Corpus, Findings]):
    """Gives each unit its hints, and makes the drafter a part of the model."""

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        assert found.trained is not None and found.drafter is not None
        model, features, _ = found.trained
        units = model.segment(features)
        draft = silenced(found.annotations.tiers[IPA_TIER], found.other)
        table = _speech_only(confusion(draft, units))
        hints = dict(found.hints)
        for unit, frames in zip(table.units, table.frames.T, strict=True):
            likeliest = np.argsort(-frames, kind="stable")[:HINTS]
            kept = likeliest[: max(1, np.sum(frames[likeliest] >= LEAST_HINT_SHARE * frames.sum()))]
            hints[unit] = " ".join(table.phones[place] for place in kept)
        hints = {unit: hints[unit] for unit in model.names if unit in hints}
        names = {unit: hint.split()[0] for unit, hint in hints.items()}
        drafter = replace(found.drafter, names=names, pace=mean_pace(draft))
        return replace(
            found,
            trained=found.trained._replace(model=model.with_hints(hints)),
            hints=hints,
            embeddings=found.embeddings or _map(table, drafter),
            annotators=(*found.annotators, drafter),
            annotations=found.annotations | Annotations({model.tier: units}),
        )


@dataclass(frozen=True)
class Tones(Stage[Corpus, Findings]):
    """Makes the model mark each syllable of its draft with one of `levels` tones."""

    levels: int

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        assert found.drafter is not None
        marker = ToneMarker(self.levels, found.drafter.vowels)
        return replace(found, annotators=(*found.annotators, marker))


def _speech_only(table: Confusion) -> Confusion:
    """Without silence, and the units that never lie under a sound."""
    rows = [place for place, sound in enumerate(table.phones) if sound != SILENCE]
    frames = table.frames[rows]
    columns = [at for at, unit in enumerate(table.units) if unit != SILENCE and frames[:, at].any()]
    sounds, units = [table.phones[at] for at in rows], [table.units[at] for at in columns]
    return Confusion(sounds, units, frames[:, columns])


def _map(table: Confusion, drafter: IpaDecoder) -> Rows:
    """The rows of embeddings.tsv. A unit lies among the sounds that the draft has for it.

    Sounds lie near each other if the network reads them from its features in a like way.
    """
    encoder, phones = drafter.encoder, [drafter.listed.get(each, each) for each in table.phones]
    weights = encoder.states(np.eye(NARROW)) - encoder.states(np.zeros((1, NARROW)))
    sounds = weights[:, :PAUSE_STATE].reshape(NARROW, -1, STATES).mean(axis=2).T
    sounds -= sounds.mean(axis=0)
    plane = np.linalg.svd(sounds, full_matrices=False)[2][:2]
    points = sounds[[PHONES.index(phone) for phone in phones]] @ plane.T
    placed = {
        "phone": zip(table.phones, points, strict=True),
        "unit": zip(table.units, (table.frames / table.frames.sum(axis=0)).T @ points, strict=True),
    }
    return [
        {"kind": kind, "name": name, "language": "", "x": round(x, 3), "y": round(y, 3)}
        for kind, pairs in placed.items()
        for name, (x, y) in ((name, point.tolist()) for name, point in pairs)
    ]
