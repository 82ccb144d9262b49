"""From the settings of `discover` to the stages that it runs."""

from beerlike.corpus.records import Corpus
from beerlike.encoders.finding import EncoderSettings
from beerlike.ipa import WordList
from beerlike.units.autoencoders.stages import VaeHmmStage, VqVaeStage
from beerlike.units.building import Builder
from beerlike.units.dpgmm.stages import Dpgmm
from beerlike.units.findings import Findings
from beerlike.units.guide import Guide
from beerlike.units.ipa_stages import DecodeIpa, Naming, SplitSounds, Tones, WriteIpa
from beerlike.units.loop_stages import LoopRecipe, PlainLoop, SubspaceLoop
from beerlike.units.merging import InventorySettings
from beerlike.units.settings import GuideSettings, Settings
from beerlike.units.stage import Stage
from beerlike.units.subspaces import load_subspace, subspace_folder


def plan_discovery(
    settings: Settings, builder: Builder | None = None, words: WordList | None = None
) -> list[Stage[Corpus, Findings]]:
    """The stages in order. settings: as they will be used, after `subspaces.fitted`.

    words: those of `--text`.
    """
    plan: list[Stage[Corpus, Findings]] = []
    through_encoder = settings.encoder is not None and settings.model == "hmm"
    drafts = bool(settings.encoder or settings.tones or words)
    if drafts:
        beside = through_encoder and settings.features.kind != "ssl"
        plan.append(DecodeIpa(settings.encoder or EncoderSettings(), beside, settings.mark_other))
    if settings.guide:
        plan.append(_guide(settings, settings.guide))
    elif through_encoder:
        exactly = settings.inventory.units is not None
        plan.append(SplitSounds(loop_recipe(settings).starting_units, exactly))
    plan.append(_model(settings, builder))
    if drafts:
        plan += [WriteIpa(words), Naming()]
    if settings.tones:
        plan.append(Tones(settings.tones))
    return plan


def loop_recipe(settings: Settings, builder: Builder | None = None) -> LoopRecipe:
    """The phone loop that gives the result's units."""
    inventory = settings.inventory
    if settings.build:
        # Merging reads the statistics of our own banks, so this has its number from the start.
        inventory = InventorySettings(truncation=inventory.units or inventory.truncation)
    name = settings.build or str(settings.model)
    return LoopRecipe(
        name, settings.loop, inventory, settings.adaptation, settings.training, builder
    )


def _model(settings: Settings, builder: Builder | None) -> Stage[Corpus, Findings]:
    recipe = loop_recipe(settings, builder)
    match settings.model:
        case "dpgmm":
            return Dpgmm(recipe, settings.features, settings.dpgmm)
        case "vae-hmm":
            return VaeHmmStage(recipe, settings.features, settings.vae_hmm)
        case "vqvae":
            return VqVaeStage(settings.codes, settings.training, settings.features, settings.vqvae)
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
