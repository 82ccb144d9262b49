"""From transcribed source languages to the two encoders that ship."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import torch
from torch import Tensor

from beerlike.corpus.load import Reader
from beerlike.corpus.phone_set import broad
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import ENERGIES
from beerlike.encoders.pretrained import Pretrained, Weights
from beerlike.features.extract import extract_features
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.lexicon import find_lexicon, read_lexicon
from beerlike.progress import log
from beerlike.storage.checkpoints import Checkpoints
from beerlike.units.supervised.training import Pronunciations
from recipes.encoder.distillation import DistillationSettings, train_networks
from recipes.encoder.examples import SourceSpeech
from recipes.encoder.pooled import SourceUtterance, label_sources

_SAMPLED_WINDOWS = 160


@dataclass(frozen=True)
class TaughtSources:
    """The source languages as a large encoder hears them, with their phones.

    voices: (utterances, DIM), the mean of each utterance's frames, which has been taken from them.
    """

    teacher: Pretrained
    languages: Sequence[SourceSpeech]
    voices: Tensor

    @classmethod
    def prepare(
        cls,
        folders: Sequence[Path],
        weights: Weights,
        layer: int | None,
        seed: int,
        checkpoints: Checkpoints,
    ) -> Self:
        """folders: a Kaldi directory for each language. One with no lexicon lends its sound.

        All that learns, here and in `teach`, does so on the device of `weights`.
        """
        corpora = [Reader().corpus(folder) for folder in folders]
        speech = [(corpus, extract_features(corpus, ENERGIES, cut=False)) for corpus in corpora]
        teacher = checkpoints.once(
            "teacher",
            lambda: Pretrained.fit(weights, layer, speech, _SAMPLED_WINDOWS),
            Pretrained.from_stored,
        )
        teacher.to(weights.device)
        languages, voices = [], []
        for folder, (corpus, energies) in zip(folders, speech, strict=True):
            log.info("hearing %s", folder)
            utterances, means = _heard(teacher, corpus, energies, _broad_transcripts(folder))
            languages.append(utterances)
            voices += means
        labelled = label_sources(languages, seed, checkpoints, weights.device)
        return cls(teacher, labelled, torch.from_numpy(np.stack(voices)))

    def teach(self, settings: DistillationSettings, seed: int, checkpoints: Checkpoints) -> Encoder:
        """A phone network on the teacher, or on a student of it if the settings have one."""
        networks, discriminants = train_networks(
            self.languages,
            self.voices,
            settings,
            seed=seed,
            checkpoints=checkpoints,
            device=self.teacher.weights.device,
        )
        return Encoder(networks.student or self.teacher, networks.phones, discriminants)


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
    encoded, utterances, means = Encoder(teacher).encode(corpus, ["middle"], energies), [], []
    for place, piece in enumerate(energies.pieces):
        rows = np.concatenate(encoded.spans(place))
        fine = (2 * rows[:, None] + np.arange(2)).ravel().clip(max=piece.frames - 1)
        frames = encoded.outputs["middle"](place)[rows]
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
