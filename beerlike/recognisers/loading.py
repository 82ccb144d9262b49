"""From a model's folder to the system that it holds."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from beerlike.core.kernels.modes import plain_torch
from beerlike.core.phone_loop import PhoneLoop
from beerlike.recognisers.kinds import ANNOTATORS, RECOGNISERS, restored
from beerlike.recognisers.recogniser import Recogniser
from beerlike.storage.model_files import MODEL, read_model, reading
from beerlike.voices import Voices

ModelSource: TypeAlias = Recogniser | str | PathLike[str]
"""A trained model, or its folder."""


@plain_torch()
def load_model(
    folder: str | PathLike[str], build: PhoneLoop | Callable[..., Any] | None = None
) -> Recogniser:
    """The model in the output folder of `discover`, `train` or `decode`, or from `save`.

    Loading imports nothing, so parts of your own come back fixed. To train them further, or to
    decode with emissions of your own, give `build`: the function or class that `discover` was
    given; or after `freeze`, a new loop of the same parts, or what makes one. The stored posteriors
    go into it, and it becomes the model's `loop`.
    """
    stored = read_model(Path(folder), MODEL)
    with reading(Path(folder) / f"{MODEL}.json"):
        annotators = tuple(
            restored(ANNOTATORS, stored.part(f"annotator{number}", kind))
            for number, kind in enumerate(stored.description.get("annotators", ()))
        )
        voices = (
            Voices.from_stored(stored.part("voices")) if "voices" in stored.description else None
        )
        model = replace(restored(RECOGNISERS, stored), annotators=annotators, voices=voices)
    return model if build is None else model.rebuilt(build)


def as_model(model: ModelSource) -> Recogniser:
    return model if isinstance(model, Recogniser) else load_model(model)


def model_fingerprint(model: ModelSource) -> str:
    """A folder is known by what its files hold, which no later release's new settings change."""
    if isinstance(model, Recogniser):
        return model.fingerprint()
    return read_model(Path(model), MODEL).fingerprint()
