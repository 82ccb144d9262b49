"""From a model's folder to the system that it holds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

from beerlike.formats.model_files import MODEL, Stored, read_model, reading
from beerlike.kernels.modes import plain_torch
from beerlike.systems import composed, dpgmm, draft, loop, tones, transcriber
from beerlike.systems.annotator import Annotator
from beerlike.systems.recogniser import Recogniser
from beerlike.systems.voices import Voices

RECOGNISERS: dict[str, Callable[[Stored], Recogniser]] = {
    loop.KIND: loop.LoopRecogniser.from_stored,
    dpgmm.KIND: dpgmm.DpgmmRecogniser.from_stored,
    composed.KIND: composed.ComposedRecogniser.from_stored,
    transcriber.KIND: transcriber.Transcriber.from_stored,
}
ANNOTATORS: dict[str, Callable[[Stored], Annotator]] = {
    draft.KIND: draft.Drafter.from_stored,
    tones.KIND: tones.ToneMarker.from_stored,
}

ModelSource: TypeAlias = Recogniser | str | PathLike[str]
"""A trained model, or its folder."""

Loaded = TypeVar("Loaded")


@plain_torch()
def load_model(folder: str | PathLike[str]) -> Recogniser:
    """The model in the output folder of `discover`, `train` or `decode`."""
    stored = read_model(Path(folder), MODEL)
    with reading(Path(folder) / f"{MODEL}.json"):
        annotators = tuple(
            _load(ANNOTATORS, stored.part(f"annotator{number}", kind))
            for number, kind in enumerate(stored.description.get("annotators", ()))
        )
        voices = (
            Voices.from_stored(stored.part("voices")) if "voices" in stored.description else None
        )
        return replace(_load(RECOGNISERS, stored), annotators=annotators, voices=voices)


def as_model(model: ModelSource) -> Recogniser:
    return model if isinstance(model, Recogniser) else load_model(model)


def model_fingerprint(model: ModelSource) -> str:
    """A folder is known by what its files hold, which no later release's new settings change."""
    if isinstance(model, Recogniser):
        return model.fingerprint()
    return read_model(Path(model), MODEL).fingerprint()


def _load(loaders: Mapping[str, Callable[[Stored], Loaded]], stored: Stored) -> Loaded:
    if stored.kind not in loaders:
        raise ValueError(f"it holds a model of the unknown kind '{stored.kind}'")
    return loaders[stored.kind](stored)
