"""From what `--encoder` says to an encoder that is ready to run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from pydantic import Field, model_validator

from beerlike.choices import ENCODERS
from beerlike.core.kernels.devices import for_networks
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder, read_encoder, shipped_encoder
from beerlike.encoders.networks import ENERGIES
from beerlike.encoders.pretrained import Pretrained, Weights
from beerlike.errors import BeerlikeError
from beerlike.features.extract import unreviewed_features
from beerlike.settings import Section
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import MODEL

TODAY = {word: names[-1] for word, names in ENCODERS.items()}
"""What each of the two words means in this release. A run's settings keep the longer name."""
# The principal components of somebody else's model come from this many windows of the speech.
_SAMPLED_WINDOWS = 60


class EncoderSettings(Section):
    """The encoder, which gives the line of IPA, and frames that go beside those of `features`."""

    name: str = Field("shipped", min_length=1)
    """`shipped`, `pretrained`, a model's name on Hugging Face, or a folder."""
    layer: int | None = Field(None, ge=1)
    """For a model given by name or folder, the layer to take; null is its middle one."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_alone(cls, values: object) -> object:
        return {"name": values} if isinstance(values, str) else values


def pinned(settings: EncoderSettings | None, used: Encoder | None = None) -> EncoderSettings | None:
    """With a name that will mean the same encoder in every later release.

    used: that of a stored model which the run builds on. A word that once meant it still does.
    """
    if settings is None:
        return None
    name = f"shipped:{used and used.shipped}"
    if name not in ENCODERS.get(settings.name, ()):
        name = TODAY.get(settings.name, settings.name)
    return settings.model_copy(update={"name": name})


def encoder_identity(settings: EncoderSettings | None) -> dict[str, Any]:
    """What a run is known by beside its settings: other weights make another run."""
    if settings is None:
        return {}
    known = find_trained(settings.name, settings.layer)
    return {"encoder": known.fingerprint if known else Weights.find(settings.name).sha256}


def reads_sound(settings: EncoderSettings | None) -> bool:
    """`Encoder.reads_sound`, for a job that has not made its encoder yet."""
    if settings is None:
        return False
    known = find_trained(settings.name, settings.layer)
    return known is None or known.reads_sound


def find_trained(name: str, layer: int | None = None) -> Encoder | None:
    """The encoder that `name` stands for; None for a model that has no phone network."""
    if (exact := TODAY.get(name, name)).startswith("shipped:"):
        if layer is not None:
            raise BeerlikeError(
                f"the encoder '{name}' has its own layer. Remove encoder.layer, or name a model "
                "such as openai/whisper-small."
            )
        return shipped_encoder(exact.removeprefix("shipped:"))
    if ((folder := Path(name).expanduser()) / f"{MODEL}.json").is_file():
        return read_encoder(folder)
    # Whisper's middle layer, however the model is named, has the first of our phone networks.
    weights, ours = Weights.find(name, layer), find_trained(ENCODERS["pretrained"][0])
    assert ours is not None and isinstance(ours.trunk, Pretrained)
    is_ours = weights.sha256 == ours.trunk.weights.sha256 and layer is None
    return ours.found_at(weights.name) if is_ours else None


def ready_encoder(
    settings: EncoderSettings,
    corpora: Sequence[Corpus] = (),
    device: torch.device | None = None,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> Encoder:
    """The encoder that `settings` name, on `device` and with its weights at hand.

    corpora: what it will hear. Somebody else's model has its reduction fitted to them.
    """
    device = device or torch.device("cpu")
    if silent := [corpus.origin for corpus in corpora if not corpus.has_sound]:
        raise BeerlikeError(
            f"{silent[0]}: holds features, and an encoder needs sound. Give the recordings, or "
            "leave out --encoder and --tones."
        )

    def fitted() -> Encoder:
        speech = [(corpus, unreviewed_features(corpus, ENERGIES)) for corpus in corpora]
        weights = Weights.find(settings.name, settings.layer)
        weights.to(for_networks(device))
        return Encoder(Pretrained.fit(weights, settings.layer, speech, _SAMPLED_WINDOWS))

    encoder = find_trained(settings.name, settings.layer) or checkpoints.once(
        "encoder", fitted, Encoder.from_stored
    )
    encoder.to(device)
    if isinstance(encoder.trunk, Pretrained):
        encoder.trunk.weights.folder()  # A download that fails does so before any long work.
    return encoder
