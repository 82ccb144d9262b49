"""From transcribed source languages to the two encoders that ship."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
import torch
from pydantic import Field
from torch import Tensor

from beerlike.corpus.load import Reader
from beerlike.corpus.phone_set import broad
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import DIM, ENERGIES, PhoneNetwork
from beerlike.encoders.pretrained import Pretrained, Weights
from beerlike.features.extract import extract_features
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import find_lexicon, read_lexicon
from beerlike.progress import log
from beerlike.settings import Section
from beerlike.storage.checkpoints import Checkpoints
from beerlike.units.supervised.training import Pronunciations
from recipes.encoder.distillation import DistillationSettings, train_networks
from recipes.encoder.examples import SourceSpeech
from recipes.encoder.pooled import SourceUtterance, label_sources

_SAMPLED_WINDOWS = 160
_STEPS_AT_ONCE = 3000


class Layers(Section):
    """What is taken from the large encoder. A layer of null is its middle one."""

    middle: int | None = None
    """The layer that its own phone network reads."""
    dim: int = Field(DIM, ge=1)
    """The values that are kept of that."""
    imitated: int | None = None
    """The layer that a student learns to give."""


@dataclass(frozen=True)
class TaughtSources:
    """The source languages as a large encoder hears them, with their phones.

    Their frames are the DIM values that a student imitates, and then the teacher's `middle`.
    voices: (utterances, width), each utterance's mean frame, which has been taken from its frames.
    """

    teacher: Pretrained
    languages: Sequence[SourceSpeech]
    voices: Tensor

    @classmethod
    def prepare(
        cls,
        folders: Sequence[Path],
        weights: Weights,
        layers: Layers,
        seed: int,
        checkpoints: Checkpoints,
    ) -> Self:
        """folders: a Kaldi directory for each language. One with no lexicon lends its sound.

        All that learns, here and in `teach`, does so on the device of `weights`.
        """
        corpora = [Reader().corpus(folder) for folder in folders]
        speech = [(corpus, extract_features(corpus, ENERGIES, cut=False)) for corpus in corpora]

        def fitted(name: str, layer: int | None, dim: int) -> Pretrained:
            fit = partial(Pretrained.fit, weights, layer, speech, _SAMPLED_WINDOWS, dim)
            return checkpoints.once(name, fit, Pretrained.from_stored)

        imitated = fitted("imitated", layers.imitated, DIM).layers["middle"]
        teacher = fitted("teacher", layers.middle, layers.dim)
        teacher.to(weights.device)
        both = replace(teacher, layers={"imitated": imitated, **teacher.layers})
        languages, voices = [], []
        for folder, (corpus, energies) in zip(folders, speech, strict=True):
            log.info("hearing %s", folder)
            utterances, means = _heard(both, corpus, energies, _broad_transcripts(folder))
            languages.append(utterances)
            voices += means
        labelled = label_sources(languages, seed, checkpoints, weights.device)
        return cls(teacher, labelled, torch.from_numpy(np.stack(voices)))

    def teach(
        self,
        settings: DistillationSettings,
        seed: int,
        checkpoints: Checkpoints,
        guide: PhoneNetwork | None = None,
    ) -> Encoder:
        """A phone network on the teacher, or on a student of it if the settings have one.

        guide: a phone network on the teacher, whose guesses are learnt beside the transcripts.
        """
        own = slice(DIM) if settings.student else slice(DIM, None)
        languages = [
            each._replace(
                encoded=each.encoded[:, own],
                features=self._features(guide, each) if guide else each.features,
            )
            for each in self.languages
        ]
        networks, discriminants = train_networks(
            languages,
            self.voices[:, own],
            settings,
            seed=seed,
            teacher=guide.states if guide else None,
            checkpoints=checkpoints,
            device=self.teacher.weights.device,
        )
        return Encoder(networks.student or self.teacher, networks.phones, discriminants)

    @torch.inference_mode()
    def _features(self, guide: PhoneNetwork, speech: SourceSpeech) -> Tensor:
        """(frames, NARROW), as if one voice had said everything."""
        like, voice, found = guide.states.weight, self.voices[:, DIM:].mean(0), []
        parts = speech.encoded.split(_STEPS_AT_ONCE), speech.energies.split(2 * _STEPS_AT_ONCE)
        for encoded, energies in zip(*parts, strict=True):
            inputs = encoded[:, DIM:] + voice, energies
            found.append(guide.features(*(each[None].to(like) for each in inputs))[0].half().cpu())
        return torch.cat(found)


def _broad_transcripts(folder: Path) -> dict[str, list[Pronunciations]]:
    """The utterances whose words can all be said in the broad phone set."""
    if not (path := find_lexicon(folder)):
        return {}
    lexicon = {
        word: [phones for each in variants if (phones := broad(each, folder.resolve().name))]
        for word, variants in read_lexicon(path).items()
    }
    return {
        name: [lexicon[word] for word in words]
        for name, words in read_transcripts(folder / "text").items()
        if all(map(lexicon.get, words))
    }


def _heard(
    teacher: Pretrained,
    corpus: Corpus,
    energies: FeatureSet,
    transcripts: dict[str, list[Pronunciations]],
) -> tuple[list[SourceUtterance], list[np.ndarray]]:
    """Each utterance without its long pauses, and the mean of its frames."""
    encoded = Encoder(teacher).encode(corpus, list(teacher.layers), energies)
    utterances, means = [], []
    for place, piece in enumerate(energies.pieces):
        rows = np.concatenate(encoded.spans(place))
        fine = (2 * rows[:, None] + np.arange(2)).ravel().clip(max=piece.frames - 1)
        frames = np.hstack([read(place)[rows] for read in encoded.outputs.values()])
        means.append(frames.mean(axis=0))
        utterances.append(
            SourceUtterance(
                energies[place][fine].astype(np.float16),
                energies.pauses(place)[fine],
                (frames - means[-1]).astype(np.float16),
                transcripts.get(piece.utterance, ()),
            )
        )
    return utterances, means
