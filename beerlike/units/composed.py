"""A phone loop that was composed from `beerlike.parts`, as a model to save, decode and export."""

import copy
import inspect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch

from beerlike.core.blueprint import Blueprint, LoopSettings
from beerlike.core.parameters.parameter import Parameter
from beerlike.core.phone_loop import Features, Lengths, PhoneLoop
from beerlike.core.trainer import TrainingSettings
from beerlike.core.utterances import Utterances, frames_digest
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.formats.segments import Alignment
from beerlike.progress import log
from beerlike.recognisers.front_end import FeatureFunction, FrontEnd, Origin, check_dim
from beerlike.recognisers.recogniser import Recogniser
from beerlike.settings import merged
from beerlike.storage.model_files import Stored
from beerlike.units.epochs import AdaptationSettings
from beerlike.units.frozen_loop import FrozenLoop, is_gaussian
from beerlike.units.loop import best_units
from beerlike.units.loop_stages import LoopRecipe
from beerlike.units.merging import InventorySettings
from beerlike.units.start.units import Sample, clustered_units

KIND = "composed-loop"

# Frames reach a loop as plain arrays, in lists or padded batches, so only their content can tell
# what made them. This has a number for each piece that `traced` features have handed out.
_front_ends: dict[tuple[int, int], FrontEnd] = {}


def traced(features: FeatureSet, front_end: FrontEnd) -> FeatureSet:
    """The same features, of which `freeze` will know that they came from `front_end`."""
    seen: set[int] = set()

    def read(index: int) -> np.ndarray:
        frames = features[index]
        if index not in seen:
            seen.add(index)
            _front_ends[frames_digest(frames)] = front_end
        return frames

    return replace(features, read_matrix=read)


def starting_loop(
    features: Features,
    units: int = 50,
    *,
    states: int = 3,
    gaussians: int = 4,
    lengths: Lengths = None,
    seed: int = 0,
    **keys: Any,
) -> PhoneLoop:
    """Make the papers' HMM as `discover` starts it: `units` from k-means, and a unit for silence.

    Its emissions have two banks, the speech units' and silence's. keys: any others of `loop`.
    """
    if not isinstance(features, FeatureSet):
        speech = enumerate(Utterances(features, lengths))
        features = FeatureSet.from_arrays({str(at): each for at, each in speech if len(each)})
    if units < 1 or not len(features):
        raise BeerlikeError("starting_loop needs some frames, and at least one unit.")
    keys = merged({"speech": {"states": states, "gaussians": gaussians}}, keys)
    settings, inventory = LoopSettings.parse(keys, "starting_loop"), InventorySettings()
    recipe = LoopRecipe("hmm", settings, inventory, AdaptationSettings(), TrainingSettings())

    def speech_units(_: Blueprint, sample: Sample, rng: np.random.Generator) -> Parameter:
        return clustered_units(sample, units, settings.speech, rng)

    return recipe.start(features, seed, speech_units, units=units).loop


def freeze(
    loop: PhoneLoop, features: FeatureSettings | None = None, *, origin: Origin | None = None
) -> Recogniser:
    """Copy a loop of any parts, with its posteriors, as a model that can be saved and decoded.

    It knows the settings of frames that came from `extract_features`. After any others it takes
    such matrices, and no audio, unless you name the `features` that they were made with and their
    `origin`. `load_model(folder, build)` gives the loop back, to be trained further.
    """
    if features is None and origin is None and loop.heard is None:
        raise BeerlikeError(
            "the loop has not been trained here, so its features are not known. Give `freeze` "
            "their FeatureSettings, or origin='feature matrices'."
        )
    known = _front_ends.get(loop.heard or (0, 0))
    if known is None:
        known = FrontEnd(FeatureSettings(), "audio" if features else "feature matrices")
    elif features not in (None, known.settings):
        log.warning("freeze: the loop was trained on features of other settings than those given")
    front_end = FrontEnd(features or known.settings, origin or known.origin)
    if is_gaussian(loop.emissions):
        return ComposedRecogniser(FrozenLoop.of(loop), front_end)
    return ComposedRecogniser(copy.deepcopy(loop), front_end, loop.heard[0] if loop.heard else None)


@dataclass(frozen=True, eq=False)
class ComposedRecogniser(Recogniser):
    """A phone loop of any shape. dim: of its features, if its emissions do not tell."""

    loop: PhoneLoop
    front_end: FrontEnd
    dim: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.loop.classes

    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        features = self.front_end.extract(corpus, function=front_end)
        if dim := self.loop.emissions.dim if is_gaussian(self.loop.emissions) else self.dim:
            check_dim(corpus, features, dim)
        return features

    def segment(self, features: FeatureSet) -> Alignment:
        return best_units(self.loop, features)

    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        return self.loop.posteriorgrams(features)

    def rebuilt(self, build: Any) -> Self:
        if not isinstance(build, PhoneLoop):
            try:
                inspect.signature(build).bind()
            except TypeError as error:
                raise BeerlikeError(
                    "the model comes from `freeze`, which keeps no starting loop for a `build`. "
                    "In Python, give `load_model` a new loop of the same parts."
                ) from error
            build = build()
        return replace(self, loop=FrozenLoop.of(self.loop).thaw(build))

    def to(self, device: torch.device) -> Self:
        self.loop.to(device)
        self.front_end.to(device)
        return super().to(device)

    def stored(self) -> Stored:
        own, loop = self.front_end.stored(), FrozenLoop.of(self.loop).stored()
        dim = {"dim": self.dim} if self.dim else {}
        return Stored(KIND, own.description | loop.description | dim, own.arrays | loop.arrays)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        dim = int(stored.description.get("dim", 0)) or None
        return cls(FrozenLoop.from_stored(stored), FrontEnd.from_stored(stored), dim)
