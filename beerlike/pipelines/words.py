"""From units or text to words, and a first dictionary."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import torch

from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import write_ctm
from beerlike.formats.lexicon_table import Entry, read_lexicon_table
from beerlike.formats.model_files import read_model, reading, write_model
from beerlike.formats.yaml_files import write_yaml
from beerlike.lexicon.model import Lexicon
from beerlike.lexicon.start import load_grammar, read_vowels, start_lexicon
from beerlike.lexicon.storage import from_stored, to_stored
from beerlike.pipelines.job import job
from beerlike.pipelines.words_input import WordsInput, load_acoustics, read_input
from beerlike.progress import log
from beerlike.results.output import WORD_FILES, Output
from beerlike.results.report import write_report
from beerlike.results.result import Result
from beerlike.results.words import write_words
from beerlike.settings import Config
from beerlike.stages.config import given, read_config
from beerlike.stages.words_settings import SPEECH_DEFAULTS, TEXT_DEFAULTS, WordsSettings
from beerlike.systems.recogniser import Recogniser
from beerlike.training.joint.acoustics import Acoustics
from beerlike.training.joint.rounds import train_jointly

LEXICON = "lexicon"


def find_words(
    source: str | PathLike[str],
    out: str | PathLike[str],
    *,
    grammar: str | PathLike[str] | None = None,
    vowels: str | PathLike[str] | None = None,
    noisy_channel: bool | None = None,
    acoustic_update: bool | None = None,
    lexicon: str | PathLike[str] | None = None,
    tokens: bool = False,
    config: Config | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    allow_commands: bool = False,
    force: bool = False,
) -> list[Entry]:
    """Cut `source` into words, write them to `out`, and return the rows of its lexicon.tsv.

    source: a result folder, which may be `out` itself, a CTM file or a text file.
    lexicon: the output folder of an earlier run, to use as it is in place of learning.
    The other arguments are the flags of `beerlike words`.
    """
    flags = given(
        {
            "grammar": grammar and str(grammar),
            "vowels": vowels and str(vowels),
            "noisy_channel": noisy_channel,
            "acoustic_update": acoustic_update,
        }
    )
    if lexicon is not None and (flags or config):
        raise BeerlikeError(f"{lexicon}: is used as it was trained. Leave out the other settings.")
    if seed is not None and seed < 0:
        raise BeerlikeError(f"the seed must be at least 0, not {seed}.")
    with job(jobs, device) as resolved:
        heard = read_input(Path(source), tokens=tokens)
        settings = _settle(config, flags, text=heard.units is None)
        recogniser = acoustics = None
        if lexicon is None and (settings.acoustic_update or heard.is_result):
            recogniser, acoustics = _acoustics(heard, settings, resolved, allow_commands)
        settings = settings.model_copy(update={"acoustic_update": acoustics is not None})
        model = _start(heard, settings, recogniser) if lexicon is None else _load(Path(lexicon))
        identity = {
            "job": "words",
            "input": heard.fingerprint(),
            "settings": settings.model_dump(mode="json"),
            "seed": seed or 0,
            "lexicon": _fingerprint(model),
        }
        result_output, output = _outputs(heard, Path(out), identity, force)
        if output.finished:
            log.info("%s already holds these words; add --force to find them again", out)
            return read_lexicon_table(output.folder / "lexicon.tsv")

        checkpoints = output.begin()
        if lexicon is None and heard.stretches:
            model, stretches = train_jointly(
                model,
                heard.stretches,
                settings,
                acoustics=acoustics,
                seed=seed or 0,
                checkpoints=checkpoints,
            )
            heard = replace(
                heard, stretches=stretches, units=acoustics.units if acoustics else heard.units
            )
        found = model.segment(heard.stretches)

        if result_output:
            _write_units(result_output, heard, recogniser)
        with output.writing() as folder:
            if recogniser and not result_output:
                recogniser.save(folder / "joint")
                write_ctm(folder / "joint" / "units.ctm", heard.units or {})
            if lexicon is None:
                write_yaml(folder / "words.yaml", settings.model_dump(mode="json"))
            write_model(folder, LEXICON, to_stored(model))
            write_words(folder, found, heard.units, heard.lines)
            if heard.units is not None and (folder / "report.html").is_file():
                write_report(folder)
        entries = read_lexicon_table(folder / "lexicon.tsv")
        log.info("wrote %s: %d tokens of %d words", out, len(found), len(entries))
        return entries


def _settle(config: Config | None, flags: Mapping[str, Any], *, text: bool) -> WordsSettings:
    values, origin = read_config(config)
    if isinstance(values.get("words"), Mapping):  # The settings of `discover`.
        values = values["words"]
    defaults = TEXT_DEFAULTS if text else SPEECH_DEFAULTS
    return WordsSettings.parse({**defaults, **given(values), **flags}, origin)


def _acoustics(
    heard: WordsInput, settings: WordsSettings, device: torch.device, allow_commands: bool
) -> tuple[Recogniser | None, Acoustics | None]:
    if settings.acoustic_update is False or not heard.stretches:
        return None, None
    try:
        return load_acoustics(heard, device, allow_commands=allow_commands)
    except BeerlikeError as error:
        if settings.acoustic_update:
            raise BeerlikeError(f"{error} Mend that, or turn the acoustic update off.") from error
        log.warning("going on without the acoustic update: %s", error)
        return None, None


def _start(heard: WordsInput, settings: WordsSettings, recogniser: Recogniser | None) -> Lexicon:
    vowels = read_vowels(Path(settings.vowels)) if settings.vowels else None
    model = start_lexicon(
        heard.stretches,
        load_grammar(str(settings.grammar)),
        settings,
        noisy=bool(settings.noisy_channel),
        speech=heard.units is not None,
        vowels=vowels,
        more_units=recogniser.names if recogniser else (),
    )
    if vowels is not None and not set(vowels) & set(model.alphabet):
        raise BeerlikeError(
            f"{settings.vowels}: names no symbol of {heard.path}. List the vowels as they are "
            "written there, with spaces between them."
        )
    return model


def _load(folder: Path) -> Lexicon:
    stored = read_model(folder, LEXICON)
    with reading(folder / f"{LEXICON}.json"):
        return from_stored(stored)


def _fingerprint(model: Lexicon) -> str:
    _, description, arrays = to_stored(model)
    content = [repr(description).encode(), *(array.tobytes() for array in arrays.values())]
    return hashlib.sha256(b"".join(content)).hexdigest()


def _outputs(
    heard: WordsInput, out: Path, identity: Mapping[str, Any], force: bool
) -> tuple[Output | None, Output]:
    """The whole folder, unless it is the input's own, and the word files in it."""
    source, folder = heard.path.resolve(), out.resolve()
    if source in [folder / name for name in WORD_FILES]:
        raise BeerlikeError(f"{heard.path}: would be overwritten. Choose another output folder.")
    whole = None if folder in (source, source.parent) else Output(out, identity, force=force)
    words = Output(
        out,
        identity,
        force=force,
        record="words.json",
        files=WORD_FILES,
        checkpoints="word-checkpoints",
    )
    return whole, words


def _write_units(output: Output, heard: WordsInput, recogniser: Recogniser | None) -> None:
    """Make the folder a whole result, with the units that its words are made of."""
    if heard.is_result and heard.units is not None:
        result = Result.load(heard.path)
        model = recogniser or result.model
        replace(result, units=heard.units, model=model, identity=output.identity).write(output)
        return
    with output.writing() as folder:
        if heard.units is not None:
            write_ctm(folder / "units.ctm", heard.units)
