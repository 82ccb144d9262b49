"""Finding a trained subspace, and what its source phones say about discovered units."""

from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import SILENCE
from beerlike.parameters.links import MixtureLink
from beerlike.parameters.subspace import SubspaceParameter
from beerlike.progress import log
from beerlike.stages.settings import Settings
from beerlike.systems.loop import LoopRecogniser
from beerlike.systems.recogniser import load_model

SHIPPED = Path(__file__).parents[1] / "shipped"
HINTS = 3


def with_subspace(settings: Settings, corpus: Corpus) -> tuple[Settings, LoopRecogniser | None]:
    """The settings as they will be used, and the model whose subspace they need, if any."""
    path = settings.subspace.path
    if settings.model in ("shmm", "hshmm"):
        source = _load(path or _shipped(settings.subspace.shipped, settings.model))
        return fitted_to(settings, source), source
    if settings.guide is None:
        if path:
            raise BeerlikeError(f"{settings.model} uses no subspace. Leave out '{path}'.")
        return settings, None
    if not (path or corpus.has_sound):
        log.info("the shipped subspaces need audio, so these units have no guide")
        return settings.model_copy(update={"guide": None}), None
    return settings, _load(path or _shipped(settings.subspace.shipped, "shmm"))


def _shipped(features: str, model: str) -> Path:
    if not (folder := SHIPPED / f"{features}-{model}").is_dir():
        raise BeerlikeError(
            f"no {model} subspace on {features} features ships with beerlike. "
            "Make one with `beerlike train`, and give it with --subspace."
        )
    return folder


def _load(folder: str | Path) -> LoopRecogniser:
    source = load_model(folder)
    if not isinstance(source, LoopRecogniser) or source.blueprint.subspace is None:
        raise BeerlikeError(
            f"{folder}: holds no subspace. Give the output of `beerlike train` with --model shmm "
            "or hshmm."
        )
    return source


def fitted_to(settings: Settings, source: LoopRecogniser) -> Settings:
    """`settings` with the subspace's features and states. Refused if they asked for others."""
    name = settings.subspace.path or "the shipped subspace"
    if settings.model != source.model:
        raise BeerlikeError(
            f"{name}: is a subspace for {source.model}, not {settings.model}. "
            f"Use --model {source.model}."
        )
    features, topology = source.front.settings, source.blueprint.loop.speech
    speech = settings.loop.speech
    for section, asked, fixed, keys in (
        ("features", settings.features, features, settings.features.model_fields_set),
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


def nearest_phones(found: LoopRecogniser, source: LoopRecogniser) -> dict[str, str]:
    """For each unit, the IPA of the source phones that it sounds most like, nearest first."""
    phones = source.loop.inventory.names
    distances = torch.cdist(_sounds(found), _sounds(source))
    hints = {}
    for unit in _speech_units(found):
        distinct = dict.fromkeys(phones[place] for place in distances[unit].argsort().tolist())
        hints[found.loop.inventory.names[unit]] = " ".join(list(distinct)[:HINTS])
    return hints


def embedding_map(found: LoopRecogniser, source: LoopRecogniser) -> list[dict[str, Any]]:
    """The rows of embeddings.tsv: units and source phones in the phones' principal plane."""
    phones = _sounds(source)
    centre = phones.mean(0)
    plane = torch.zeros(2, len(centre))
    axes = torch.linalg.svd(phones - centre, full_matrices=False).Vh[:2]
    plane[: len(axes)] = axes
    rows = []
    for kind, model in (("phone", source), ("unit", found)):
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
