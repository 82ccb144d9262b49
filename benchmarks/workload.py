"""The model and the speech that are timed: `discover --model hmm`, after its second epoch."""

import copy
import time
from functools import cached_property
from pathlib import Path

import numpy as np

from beerlike import threads
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.trainer import Trainer
from beerlike.corpus.load import load_corpus
from beerlike.experiments.drawn_speech import DrawnSpeaker
from beerlike.features.extract import extract_features
from beerlike.features.feature_set import FeatureSet
from beerlike.units.findings import Findings
from beerlike.units.loop_stages import PlainLoop
from beerlike.units.plan import loop_recipe
from beerlike.units.presets import discovery_request, resolve_settings

DRAWN_UTTERANCES = 800
UNITS = 100


class Workload:
    def __init__(self, corpus: Path | None) -> None:
        self.corpus = corpus
        # One thread can be timed by the CPU's clock, which other programs hardly disturb.
        self.clock = time.process_time if threads.jobs() == 1 else time.perf_counter
        arguments = {"model": "hmm", "inventory": {"truncation": UNITS}}
        self.settings = resolve_settings(discovery_request(None, arguments))

    @cached_property
    def features(self) -> FeatureSet:
        if self.corpus:
            return extract_features(load_corpus(self.corpus), self.settings.features)
        voice = DrawnSpeaker(UNITS, np.random.default_rng(0))
        drawn = {str(number): voice.say(42)[1] for number in range(DRAWN_UTTERANCES)}
        return FeatureSet.from_arrays(drawn)

    @cached_property
    def loop(self) -> PhoneLoop:
        stage = PlainLoop(loop_recipe(self.settings), self.settings.features)
        start = stage.start(self.features, self.settings.seed, Findings())
        trainer = self.trainer(self.features, start.loop)
        for number in 1, 2:
            trainer.epoch(number)
        return trainer.loop

    def trainer(self, features: FeatureSet, loop: PhoneLoop | None = None) -> Trainer:
        """Of a copy of the model, unless one is given."""
        loop = copy.deepcopy(self.loop) if loop is None else loop
        return Trainer(loop, features, self.settings.training)

    def sample(self, utterances: int) -> FeatureSet:
        """At most that many, from all over the corpus."""
        return self.features[:: -(-len(self.features) // utterances)]
