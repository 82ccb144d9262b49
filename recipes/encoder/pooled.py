"""Align the source languages with one HMM for all, whose states the networks then learn.

Most sources have a few minutes of speech, too little for a model of their own. One model also
puts the edge between two phones at the same place in every language.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from beerlike.core.aligned import UNALIGNED
from beerlike.core.blueprint import Blueprint, LoopSettings
from beerlike.core.graphs.compiler import NONE
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.expectation import best_paths
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.trainer import TrainingSettings
from beerlike.corpus.phone_set import PHONES
from beerlike.encoders.networks import PAUSE_STATE, STATES
from beerlike.features.cepstra import mfcc
from beerlike.features.feature_set import PAUSE, FeatureSet, Piece
from beerlike.features.splice import add_deltas
from beerlike.storage.checkpoints import Checkpoints
from beerlike.units.start.frame_labels import FrameLabels
from beerlike.units.start.units import silence_units
from beerlike.units.supervised.training import Pronunciations, SupervisedPhase, Transcribed
from recipes.encoder.examples import UNLABELLED, SourceSpeech

FRAME_SHIFT = 0.01
CEPSTRA = 13
COMPONENTS = 32
LOOP = LoopSettings(speech=Topology(states=STATES, gaussians=12), phonotactics="flat")
EPOCHS = TrainingSettings(epochs=3, batch_frames=150_000, first_rate=0.9)
# Some transcripts are not what was said, and some pronunciations are predicted wrongly.
MISFIT_SHARE = 0.08


class SourceUtterance(NamedTuple):
    """What the encoder heard of one utterance.

    energies: (frames, bins). pauses: (frames,) bool. encoded: (frames / 2, width), less its mean.
    words: the pronunciations of each, in PHONES; none if it has no transcript.
    """

    energies: np.ndarray
    pauses: np.ndarray
    encoded: np.ndarray
    words: Sequence[Pronunciations]


class _Labels(NamedTuple):
    """states, tokens: as in SourceSpeech."""

    states: np.ndarray
    tokens: np.ndarray


def label_sources(
    languages: Sequence[Sequence[SourceUtterance]],
    seed: int,
    checkpoints: Checkpoints,
    device: torch.device,
) -> list[SourceSpeech]:
    """Each language end to end, with the state of each frame that a transcript fits well."""
    transcribed = [each for language in languages for each in language if each.words]
    # Cepstra alone place the edges, since the encoder's frames hear a phone before it begins.
    sharp = _phase(transcribed, _cepstra, seed)
    loop = sharp.flat_start().to(device)
    sharp.trainer(loop, EPOCHS).run(checkpoints, "cepstra")
    rich = _phase(transcribed, _cepstra_and_components, seed)
    loop = _started_from(_forced(sharp, loop)[1], rich).to(device)
    rich.trainer(loop, EPOCHS.model_copy(update={"epochs": 2})).run(checkpoints, "encoded")
    scores, labels = _forced(rich, loop)
    misfits = _misfits(rich, loop, scores)
    found = {
        id(utterance): own
        for utterance, own, misfit in zip(transcribed, labels, misfits, strict=True)
        if not misfit
    }
    return [_joined(language, [found.get(id(each)) for each in language]) for language in languages]


def _cepstra(utterance: SourceUtterance) -> np.ndarray:
    return add_deltas(mfcc(utterance.energies.astype(np.float32), CEPSTRA), 2)


def _cepstra_and_components(utterance: SourceUtterance) -> np.ndarray:
    return np.hstack([_cepstra(utterance), utterance.encoded[:, :COMPONENTS].repeat(2, axis=0)])


def _phase(
    utterances: Sequence[SourceUtterance],
    frames_of: Callable[[SourceUtterance], np.ndarray],
    seed: int,
) -> SupervisedPhase:
    features = FeatureSet(
        [Piece(str(at), "", 0, len(each.pauses)) for at, each in enumerate(utterances)],
        FRAME_SHIFT,
        (),
        False,
        lambda at: np.ascontiguousarray(frames_of(utterances[at]), np.float32),
        lambda at: (utterances[at].pauses * PAUSE).astype(np.uint8),
    ).materialise()
    pooled = Transcribed(features, [each.words for each in utterances], True)
    blueprint = Blueprint(loop=LOOP, dim=features.dim, units={"": PHONES})
    return SupervisedPhase({"": pooled}, blueprint, seed)


def _forced(phase: SupervisedPhase, loop: PhoneLoop) -> tuple[np.ndarray, list[_Labels | None]]:
    """Each utterance's score under its transcript, and its labels if a path fits."""
    graphs, scores, labels = phase.graphs[""], [], []
    paths = best_paths(loop.weighted(graphs), loop.emissions.mixtures(), phase.features)
    for graph, (score, nodes, arcs) in zip(graphs, paths, strict=True):
        scores.append(score)
        tokens = graph.tokens(np.asarray(nodes), np.asarray(arcs))
        numbers = [(NONE if each.tag == NONE else at, each.tag) for at, each in enumerate(tokens)]
        durations = [token.end - token.start for token in tokens]
        states = graph.graph.pdfs.numpy()[nodes].clip(max=PAUSE_STATE)
        labels.append(_Labels(states, np.repeat(numbers, durations, axis=0)) if tokens else None)
    return np.array(scores), labels


def _started_from(labels: Sequence[_Labels | None], phase: SupervisedPhase) -> PhoneLoop:
    """A loop on the phase's features, fitted to the labels of a part of the utterances."""
    features = phase.languages[""].features
    step = max(1, int(features.lengths.sum()) // 1_000_000)
    chosen = [(piece, own) for piece, own in zip(features.pieces, labels, strict=True) if own]
    pieces = [piece for piece, _ in chosen[::step]]
    paths = [np.where(own.states < PAUSE_STATE, own.states, UNALIGNED) for _, own in chosen[::step]]
    start = FrameLabels(pieces, FRAME_SHIFT, paths, len(PHONES), STATES, phase.rng)
    speech = start.start(features, LOOP.speech)
    assert speech is not None
    return phase.blueprint.assemble(speech, silence_units(phase.samples, LOOP.silence, phase.rng))


def _misfits(phase: SupervisedPhase, loop: PhoneLoop, forced: np.ndarray) -> np.ndarray:
    """(utterances,) bool: those that free phones fit far better than their transcript does."""
    paths = best_paths(loop.weighted(loop.loop_graph()), loop.emissions.mixtures(), phase.features)
    losses = (np.array([score for score, *_ in paths]) - forced) / phase.lengths
    return losses > np.quantile(losses, 1 - MISFIT_SHARE, method="higher")


def _joined(
    utterances: Sequence[SourceUtterance], labels: Sequence[_Labels | None]
) -> SourceSpeech:
    filled = [
        own or _Labels(np.full(len(each.pauses), UNLABELLED), np.full((len(each.pauses), 2), NONE))
        for each, own in zip(utterances, labels, strict=True)
    ]
    columns = (
        np.concatenate([each.energies for each in utterances]),
        np.concatenate([each.encoded for each in utterances]),
        *(np.concatenate(column).astype(np.int16) for column in zip(*filled, strict=True)),
    )
    return SourceSpeech(*map(torch.from_numpy, (*columns, columns[0][:, :0])))
