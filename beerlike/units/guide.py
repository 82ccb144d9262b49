"""A subspace model, trained on a sample, as the start of a plain HMM.

A subspace learnt from other languages leads the units to phones, but fits the target loosely.
A plain HMM fits closely, and stays near wherever it starts. The guide takes the best of each.
"""

from dataclasses import dataclass, replace

import numpy as np

from beerlike.core.aligned import UNALIGNED, align_pdfs
from beerlike.core.kernels.graph import Graph
from beerlike.corpus.records import Corpus
from beerlike.features.sampling import random_pieces
from beerlike.progress import log
from beerlike.recognisers.front_end import origin_of
from beerlike.units.findings import Findings
from beerlike.units.loop_stages import SubspaceLoop, TrainedLoop
from beerlike.units.stage import Context, Stage
from beerlike.units.start.frame_labels import FrameLabels
from beerlike.units.subspaces import embedding_map


@dataclass(frozen=True)
class Guide(Stage[Corpus, Findings]):
    """Trains `model` on about `max_frames` frames, and hands on its labels of them."""

    folder = "guide"

    model: SubspaceLoop
    max_frames: int

    def run(self, context: Context[Corpus], found: Findings) -> Findings:
        subspace = self.model.subspace.to(context.device)
        rng = np.random.default_rng(context.seed)
        # A subspace for audio hears the audio, whatever callable gives the HMM its features.
        same_origin = subspace.front_end.origin == origin_of(context.corpus, context.function)
        sample = subspace.extract(
            context.corpus,
            function=context.function if same_origin else None,
            choose=lambda pieces: random_pieces(pieces.without(found.other), rng, self.max_frames),
        )
        guide = self.model.train(context, sample)
        log.info("a plain HMM takes over the guide's units")
        return replace(
            found,
            labels=_speech_labels(guide, rng),
            hints=guide.model.hints,
            embeddings=embedding_map(guide.model, subspace),
        )


def _speech_labels(guide: TrainedLoop, rng: np.random.Generator) -> FrameLabels:
    """The guide's best path through its sample, without the silence unit."""
    loop, blueprint, heard = guide.model.loop, guide.model.blueprint, guide.features
    units, states = blueprint.speech_units, blueprint.loop.speech.states
    graph = loop.weighted(loop.loop_graph())
    assert isinstance(graph, Graph)
    paths = [
        np.where(path < units * states, path, UNALIGNED)
        for path in align_pdfs(graph, loop.emissions.mixtures(), heard, scale=loop.acoustic_scale)
    ]
    return FrameLabels(heard.pieces, heard.frame_shift, paths, units, states, rng)
