"""From the settings of `discover` to the stages that it runs."""

from beerlike.corpus.records import Corpus
from beerlike.stages.dpgmm import Dpgmm
from beerlike.stages.findings import Findings
from beerlike.stages.guide import Guide
from beerlike.stages.loop import LoopRecipe, PlainLoop, SubspaceLoop
from beerlike.stages.settings import GuideSettings, Settings
from beerlike.stages.stage import Stage
from beerlike.stages.subspaces import load_subspace, subspace_folder
from beerlike.training.merging import InventorySettings


def plan_discovery(settings: Settings) -> list[Stage[Corpus, Findings]]:
    """The stages in order. settings: as they will be used, after `subspaces.fitted`."""
    plan: list[Stage[Corpus, Findings]] = []
    if settings.guide:
        plan.append(_guide(settings, settings.guide))
    plan.append(_model(settings))
    return plan


def loop_recipe(settings: Settings) -> LoopRecipe:
    """The phone loop that gives the result's units."""
    return LoopRecipe(
        str(settings.model),
        settings.loop,
        settings.inventory,
        settings.adaptation,
        settings.training,
    )


def _model(settings: Settings) -> Stage[Corpus, Findings]:
    recipe = loop_recipe(settings)
    match settings.model:
        case "dpgmm":
            return Dpgmm(recipe, settings.features, settings.dpgmm)
        case "shmm" | "hshmm":
            return SubspaceLoop(recipe, load_subspace(subspace_folder(settings)), settings.subspace)
        case _:
            return PlainLoop(recipe, settings.features)


def _guide(settings: Settings, guide: GuideSettings) -> Guide:
    subspace = load_subspace(subspace_folder(settings))
    recipe = LoopRecipe(
        subspace.model,
        guide.loop.model_copy(update={"speech": subspace.blueprint.loop.speech}),
        InventorySettings(truncation=loop_recipe(settings).starting_units),
        guide.adaptation,
        guide.training,
    )
    return Guide(SubspaceLoop(recipe, subspace, settings.subspace), guide.max_frames)
