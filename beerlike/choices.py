"""The names that users choose between. The command line reads them without loading anything."""

from typing import Literal, TypeAlias, get_args

LoopModel: TypeAlias = Literal["hmm", "shmm", "hshmm"]
"""The models that are a phone loop, which `train` makes too."""
Model: TypeAlias = Literal[LoopModel, "dpgmm", "vae-hmm", "vqvae"]
Preset: TypeAlias = Literal["fast", "default", "best", "paper"]

LOOP_MODELS: tuple[str, ...] = get_args(LoopModel)
MODELS: tuple[str, ...] = get_args(Model)
PRESETS: tuple[str, ...] = get_args(Preset)

ENCODERS = {
    "shipped": ("shipped:student", "shipped:student-2"),
    "pretrained": ("shipped:whisper-small", "shipped:whisper-small-8"),
}
"""What each of the two words of `--encoder` has meant, with today's meaning last."""

SILENCE = "sil"
"""The label of the unit that takes the pauses."""
