"""The settings of `beerlike discover`."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from beerlike.choices import Model, Preset
from beerlike.core.blueprint import MAX_GAUSSIANS, LoopSettings, check_gaussians
from beerlike.core.trainer import TrainingSettings
from beerlike.encoders.finding import EncoderSettings
from beerlike.features.settings import FeatureSettings
from beerlike.settings import Section
from beerlike.units.adaptation.fmllr import FmllrSettings
from beerlike.units.autoencoders.vae_hmm import VaeHmmSettings
from beerlike.units.autoencoders.vqvae import VqVaeSettings
from beerlike.units.building import is_import_path
from beerlike.units.dpgmm.settings import DpgmmSettings
from beerlike.units.epochs import AdaptationSettings
from beerlike.units.merging import InventorySettings
from beerlike.voices import VoicesSettings
from beerlike.words import WordsSettings

AUTOENCODER_SECTIONS = {"vae-hmm": "vae_hmm", "vqvae": "vqvae"}
MERGING = ("inventory.merge_epochs", "inventory.merge_below", "inventory.prune_below")
IGNORED_BY_VQVAE = ("loop", "adaptation", "training.tolerance", "training.rounding", *MERGING)


class SubspaceSettings(Section):
    """The subspace of `shmm` and `hshmm`, or of a guide."""

    path: str | None = None
    """The output folder of `beerlike train`; null takes a shipped subspace."""
    shipped: Literal["mfcc", "bottleneck", "multilingual"] = "multilingual"
    """The shipped subspace: of nine languages on MFCCs or bottleneck features, or `multilingual`,
    of 42 languages of Common Voice and those nine, on MFCCs."""
    start: Literal["random", "common", "prior"] = "common"
    """Start the units at random source phones, at the means of those that languages share, or at
    the prior, N(0, I)."""
    finetune: bool = False
    """Go on training the subspace on the target speech."""
    samples: int = Field(0, ge=0, le=1000)
    """Draws for each expectation over the subspace; 0 uses the closed form, which is cheaper."""

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if self.start == "prior" and not self.samples:
            raise ValueError("at the prior only draws part the units; set samples to 1 or more")
        return self


class GuideSettings(Section):
    """A subspace model, trained on a sample of the speech, whose units a plain HMM starts from."""

    max_frames: int = Field(400_000, ge=1)
    """About this many frames are sampled."""
    loop: LoopSettings = LoopSettings(
        acoustic_scale=0.35, phonotactics="bigram", learn_durations=True
    )
    """Its phone loop; `speech` is always the subspace's own."""
    adaptation: AdaptationSettings = AdaptationSettings(epochs=(2, 3, 5))
    """Its own adaptation to speakers."""
    training: TrainingSettings = TrainingSettings(
        epochs=6, batch_frames=80_000, first_rate=0.9, forgetting=0.3, adam_steps=20, bigram_from=3
    )
    """Its epochs, which `--epochs` and epochs.tsv do not count."""


class Settings(Section):
    """Discovery. By default, a plain HMM whose units start from an encoder's IPA."""

    preset: Preset | None = None
    """The settings to start from; `default`, unless `model` is given. `paper` is those that the
    papers give for `hmm`, `shmm` and `hshmm`."""
    model: Model | None = None
    """Alone, a paper's model with its own settings; with `preset`, that preset's training on it."""
    build: str | None = Field(None, pattern=r"[.:]")
    """A model of your own, as `module:name` or `file.py:name`: a function or class that takes the
    starting loop and gives the one to train. `model: module:name` is short for this with `hmm`."""
    options: Mapping[str, JsonValue] = Field({})
    """Keywords for that `build`."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The seed of every random choice."""
    features: FeatureSettings = FeatureSettings(bins=64, normalise_on="speech")
    """The front end. A subspace brings its own, and refuses any other."""
    voices: VoicesSettings = VoicesSettings()
    encoder: EncoderSettings | None = EncoderSettings()
    mark_other: bool = True
    """With an encoder, mark music and other languages in other.ctm, and do not learn from them."""
    tones: int | None = Field(None, ge=2, le=9)
    """Write tones.ctm, with this many levels of tone."""
    subspace: SubspaceSettings = SubspaceSettings()
    loop: LoopSettings = LoopSettings(
        acoustic_scale=0.25, phonotactics="bigram", learn_durations=True
    )
    inventory: InventorySettings = InventorySettings(truncation=80)
    adaptation: AdaptationSettings = AdaptationSettings(
        epochs=(2, 3), fmllr=FmllrSettings(block=13)
    )
    training: TrainingSettings = TrainingSettings(
        max_epochs=4, epoch_frames=800_000, bigram_from=2, rounding=True
    )
    max_gaussians: int = Field(MAX_GAUSSIANS, ge=1)
    """A model with more Gaussians than this, over all its units and states, is refused."""
    guide: GuideSettings | None = None
    dpgmm: DpgmmSettings = DpgmmSettings()
    vae_hmm: VaeHmmSettings = VaeHmmSettings()
    vqvae: VqVaeSettings = VqVaeSettings()
    words: WordsSettings = WordsSettings(sweeps=20)

    @model_validator(mode="before")
    @classmethod
    def _a_model_of_ones_own(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and is_import_path(values.get("model")):
            return {**values, "model": "hmm", "build": values["model"]}
        return values

    @property
    def in_subspace(self) -> bool:
        """Whether the model's own units lie in a subspace."""
        return self.model in ("shmm", "hshmm")

    @property
    def codes(self) -> int:
        """How many of a VQ-VAE's codes are for speech."""
        return self.inventory.units or self.inventory.truncation

    def check_size(self) -> None:
        if self.model == "vqvae":
            return
        units = self.inventory.starting_units(self.training.last_epoch)
        if self.model == "dpgmm":
            # Its states are tied, however many units its clusters turn out to be.
            units = -(-self.dpgmm.tied_states // self.loop.speech.states)
        check_gaussians(self.max_gaussians, self.loop, units)
        if self.guide:
            loop = self.guide.loop.model_copy(update={"speech": LoopSettings().speech})
            check_gaussians(self.max_gaussians, loop, units)

    def ignored_keys(self) -> list[str]:
        """The keys and sections that have no effect on the chosen model."""
        keys = ["inventory.truncation" if self.model == "dpgmm" else "dpgmm"]
        keys += [key for model, key in AUTOENCODER_SECTIONS.items() if model != self.model]
        if self.model in AUTOENCODER_SECTIONS:
            keys += ["training.adam_steps", "training.bigram_from", "training.stochastic_epochs"]
        elif not (self.in_subspace or self.build):
            keys += ["training.adam_steps", "training.learning_rate"]
        keys += MERGING if self.build else ["options"]
        if self.model == "vqvae":
            keys += IGNORED_BY_VQVAE
        if self.guide and self.guide.loop.speech != LoopSettings().speech:
            keys.append("guide.loop.speech")
        if not (self.in_subspace or self.guide):
            keys.append("subspace")
        return keys
