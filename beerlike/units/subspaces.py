"""Finding a trained subspace, and what its source phones say about discovered units."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from beerlike.choices import SILENCE
from beerlike.config import Request
from beerlike.core.parameters.links import MixtureLink
from beerlike.core.parameters.subspace import SubspaceParameter
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import SHIPPED
from beerlike.encoders.finding import encoder_identity, find_trained, pinned
from beerlike.errors import BeerlikeError
from beerlike.progress import log
from beerlike.recognisers.learnt_features import PhoneticFeatures
from beerlike.storage.model_files import MODEL, read_model, reading
from beerlike.units.loop import KIND, LoopRecogniser
from beerlike.units.settings import Settings

HINTS = 3


def fitted(settings: Settings, corpus: Corpus, request: Request) -> Settings:
    """The settings as they will be used, given their subspace and the kind of input."""
    path = settings.subspace.path
    subspace = load_subspace(subspace_folder(settings)) if settings.in_subspace else None
    learnt = subspace.front_end.learnt if subspace else None
    used = learnt.encoder if isinstance(learnt, PhoneticFeatures) else None
    settings = settings.model_copy(update={"encoder": pinned(settings.encoder, used)})
    if subspace:
        return _fitted_to(settings, subspace, request.values.get("features", ()))
    if path and settings.guide is None:
        raise BeerlikeError(f"{settings.model} uses no subspace. Leave out '{path}'.")
    if settings.guide and not (path or corpus.has_sound):
        log.info("the shipped subspaces need audio, so these units have no guide")
        return settings.model_copy(update={"guide": None})
    return settings


def subspace_folder(settings: Settings) -> Path:
    """Where the subspace of the model, or of its guide, is stored."""
    if settings.subspace.path:
        return Path(settings.subspace.path)
    features: str = settings.subspace.shipped
    model = settings.model if settings.in_subspace else "shmm"
    if settings.encoder and settings.in_subspace:
        encoder = find_trained(settings.encoder.name, settings.encoder.layer)
        features = (encoder and encoder.shipped) or "this encoder's"
    if not (folder := SHIPPED / f"{features}-{model}").is_dir():
        raise BeerlikeError(
            f"no {model} subspace on {features} features ships with beerlike. "
            "Make one with `beerlike train`, and give it with --subspace."
        )
    return folder


def load_subspace(folder: Path) -> LoopRecogniser:
    """The model of source phones that `folder` holds, which must lie in a subspace."""
    stored = read_model(folder, MODEL)
    with reading(folder / f"{MODEL}.json"):
        if stored.kind == KIND and stored.description["blueprint"].get("subspace"):
            return LoopRecogniser.from_stored(stored)
    raise BeerlikeError(
        f"{folder}: holds no subspace. Give the output of `beerlike train` with --model shmm "
        "or hshmm."
    )


def _fitted_to(
    settings: Settings, subspace: LoopRecogniser, asked_features: Iterable[str]
) -> Settings:
    """`settings` with the subspace's features and states. Refused if they asked for others."""
    name = settings.subspace.path or "the shipped subspace"
    if settings.model != subspace.model:
        raise BeerlikeError(
            f"{name}: is a subspace for {subspace.model}, not {settings.model}. "
            f"Use --model {subspace.model}."
        )
    heard_by = subspace.front_end.learnt
    if settings.encoder and (heard_by and heard_by.identity) != encoder_identity(settings.encoder):
        raise BeerlikeError(
            f"{name}: was not trained with the encoder '{settings.encoder.name}'. Leave out "
            "--encoder, or make a subspace with `beerlike train` and that encoder."
        )
    features, topology = subspace.front_end.settings, subspace.blueprint.loop.speech
    speech = settings.loop.speech
    for section, asked, fixed, keys in (
        ("features", settings.features, features, asked_features),
        ("loop.speech", speech, topology, speech.model_fields_set & {"states", "gaussians"}),
    ):
        for key in sorted(keys):
            if getattr(asked, key) != getattr(fixed, key):
                raise BeerlikeError(
                    f"{name}: was trained with {section}.{key} = {getattr(fixed, key)}, and the "
                    f"settings ask for {getattr(asked, key)}. Remove that setting, train a "
                    "subspace with it, or use --model hmm."
                )
    speech = topology.parse(
        topology.model_dump() | speech.model_dump(exclude_unset=True), "loop.speech"
    )
    loop = settings.loop.model_copy(update={"speech": speech})
    return settings.model_copy(update={"features": features, "loop": loop})


def subspace_units(recogniser: LoopRecogniser) -> SubspaceParameter:
    bank = recogniser.loop.emissions.banks[0]
    assert isinstance(bank, SubspaceParameter)
    return bank


def nearest_phones(found: LoopRecogniser, subspace: LoopRecogniser) -> dict[str, str]:
    """For each unit, the IPA of the source phones that it sounds most like, nearest first."""
    phones = subspace.loop.inventory.names
    distances = torch.cdist(_sounds(found), _sounds(subspace))
    hints = {}
    for unit in _speech_units(found):
        distinct = dict.fromkeys(phones[place] for place in distances[unit].argsort().tolist())
        hints[found.loop.inventory.names[unit]] = " ".join(list(distinct)[:HINTS])
    return hints


def embedding_map(found: LoopRecogniser, subspace: LoopRecogniser) -> list[dict[str, Any]]:
    """The rows of embeddings.tsv: units and source phones in the phones' principal plane."""
    phones = _sounds(subspace)
    centre = phones.mean(0)
    plane = torch.zeros(2, len(centre))
    axes = torch.linalg.svd(phones - centre, full_matrices=False).Vh[:2]
    plane[: len(axes)] = axes
    rows = []
    for kind, model in (("phone", subspace), ("unit", found)):
        points = ((_sounds(model) - centre) @ plane.T).tolist()
        names, languages = model.loop.inventory.names, model.blueprint.languages
        for unit in _speech_units(model):
            x, y = (round(value, 3) for value in points[unit])
            rows.append(
                {"kind": kind, "name": names[unit], "language": languages[unit], "x": x, "y": y}
            )
    return rows


def _speech_units(model: LoopRecogniser) -> list[int]:
    return [unit for unit in model.loop.active_units if model.loop.inventory.names[unit] != SILENCE]


@torch.no_grad()
def _sounds(model: LoopRecogniser) -> Tensor:
    """What each embedding stands for: its states' means, in the corpus's standard deviations.

    Embeddings of two languages lie in two subspaces, and cannot be compared directly.
    """
    units = subspace_units(model)
    assert isinstance(units.link, MixtureLink)
    return units.link.state_means(units.moments()[0]).flatten(1).cpu()
