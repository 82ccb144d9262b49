"""From units or text to words, and a first dictionary."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from beerlike.config import Request, given
from beerlike.core import distributed
from beerlike.corpus.load import Reader
from beerlike.corpus.phone_set import VOWELS
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import write_ctm
from beerlike.formats.lexicon_table import LexiconEntry, read_lexicon_table
from beerlike.formats.yaml_files import write_yaml
from beerlike.ipa import IpaDecoder
from beerlike.progress import log
from beerlike.recognisers.job import Job, start_job
from beerlike.recognisers.recogniser import Recogniser
from beerlike.recognisers.result import Result
from beerlike.report import renew_report
from beerlike.results import files
from beerlike.results.folder import ResultFolder
from beerlike.results.output import Output
from beerlike.results.records import WORDS_LEDGER, Identity, recall
from beerlike.settings import Config
from beerlike.storage.model_files import write_model
from beerlike.words.adaptor_grammar import AdaptorGrammar
from beerlike.words.input import WordsInput, read_input
from beerlike.words.joint import Acoustics, train_jointly
from beerlike.words.lexicon.confidence import confidences
from beerlike.words.lexicon.cues import edge_cues, to_grammar_scale
from beerlike.words.lexicon.entries import collect_entries
from beerlike.words.lexicon.model import Lexicon
from beerlike.words.lexicon.spoken import Spoken
from beerlike.words.lexicon.start import load_grammar, read_vowels, start_lexicon, with_likeness
from beerlike.words.lexicon.storage import to_stored
from beerlike.words.lexicon.stretches import Stretch, from_lines
from beerlike.words.lexicon.strings import NO_CUES
from beerlike.words.lexicon.variants import join_variants
from beerlike.words.output import write_words
from beerlike.words.settings import Input, WordsSettings, resolve_words_settings, words_request
from beerlike.words.speech import load_acoustics, load_decoder, load_spoken

_SURE_CUE = 10.0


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
    tier: str | None = None,
    config: Config | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    allow_commands: bool = False,
    force: bool = False,
) -> list[LexiconEntry]:
    """Cut `source` into words, write them to `out`, and return the rows of its lexicon.tsv.

    source: a result folder, which may be `out` itself, timed labels or a text file.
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
    with start_job(jobs, device, force) as job:
        request = words_request(config, flags)
        saved = None if lexicon is None else AdaptorGrammar.load(lexicon).lexicon
        heard = read_input(
            Path(source), tokens=tokens, tier=tier, draft=_takes_draft(request, saved)
        )
        identity: dict[str, Any] = {"job": "words", "input": heard.fingerprint(), "seed": seed or 0}
        kind: Input = "draft" if heard.is_drafted else "text" if heard.units is None else "speech"
        settings = resolve_words_settings(request, kind)
        if not force:
            settings = recall(Path(out), identity, request, settings, WORDS_LEDGER) or settings
        reader = Reader(allow_commands=allow_commands)
        recogniser = acoustics = None
        if saved is None and settings.acoustic_update:
            recogniser, acoustics = _acoustics(heard, job.device, reader)
        settings = settings.model_copy(update={"acoustic_update": acoustics is not None})
        decoder = _decoder(heard)
        model = saved or _start(heard, settings, recogniser, decoder.vowels if decoder else VOWELS)
        identity |= {"settings": settings, "lexicon": _fingerprint(model)}
        whole, output = _outputs(job, heard, Path(out), identity)
        if output.finished:
            ResultFolder(output.folder).check_whole()
            log.info("%s already holds these words; add --force to find them again", out)
            return read_lexicon_table(output.folder / files.LEXICON_TABLE)

        checkpoints = output.begin()
        spoken = _spoken(heard, job.device, reader)
        cues = edge_cues(spoken) if spoken else NO_CUES
        if lexicon is None and heard.stretches:
            listed, uncut = _listed(decoder.words if decoder else (), model.alphabet)
            model, stretches = train_jointly(
                with_likeness(model, heard.stretches, spoken),
                [*heard.stretches, *listed],
                settings,
                cues=to_grammar_scale(np.append(cues, uncut) if spoken else cues),
                acoustics=acoustics,
                seed=seed or 0,
                checkpoints=checkpoints,
            )
            if acoustics:
                heard = replace(heard, stretches=stretches, units=acoustics.units)
        found = model.segment(heard.stretches, to_grammar_scale(cues))
        if spoken:
            found = join_variants(found, spoken)
        joiner = "" if heard.units is None else "_"
        entries = collect_entries(found, joiner, confidences(found, spoken, cues), _letters(heard))

        if output.is_due:
            with whole.writing(output) if whole else output.writing() as staging:
                if lexicon is None:
                    write_yaml(staging / files.WORDS_CONFIG, settings.dump())
                write_model(staging, files.LEXICON, to_stored(model))
                write_words(staging, entries, found, heard.units, heard.lines)
                write_units = _write_units if whole else _write_beside_units
                write_units(staging, output.folder, heard, recogniser)
        distributed.wait_for_all()
        entries = read_lexicon_table(output.folder / files.LEXICON_TABLE)
        log.info("wrote %s: %d tokens of %d words", out, len(found), len(entries))
        return entries


def renew_words(folder: Path, reader: Reader) -> None:
    """Find a result's words again with the settings that they had, if `words` has given it any."""
    record = WORDS_LEDGER.result(folder, force=True)
    if record is None or not (folder / files.WORDS.file).is_file():
        return
    log.info("finding the words again")
    learnt = (folder / files.WORDS_CONFIG).is_file()
    try:
        find_words(
            folder,
            folder,
            config=record.identity["settings"] if learnt else None,
            lexicon=None if learnt else folder,
            seed=record.identity.get("seed"),
            allow_commands=reader.allow_commands,
            force=True,
        )
    except BeerlikeError as error:
        raise BeerlikeError(
            f"{error} Only the words of {folder} are out of date: renew them with "
            "`beerlike words` and --force."
        ) from error


def _takes_draft(request: Request, saved: Lexicon | None) -> bool:
    """The acoustic update needs the model's own units, and so does a lexicon made of them."""
    if saved:
        return not any(re.fullmatch(r"u\d+", symbol) for symbol in saved.alphabet)
    return not resolve_words_settings(request, "speech").acoustic_update


def _acoustics(
    heard: WordsInput, device: torch.device, reader: Reader
) -> tuple[Recogniser | None, Acoustics | None]:
    if not heard.stretches:
        return None, None
    if heard.tier == files.NAMES:
        log.warning("no acoustic update: it would change the units that have been named")
        return None, None
    try:
        return load_acoustics(heard, device, reader)
    except BeerlikeError as error:
        raise BeerlikeError(f"{error} Mend that, or turn the acoustic update off.") from error


def _decoder(heard: WordsInput) -> IpaDecoder | None:
    """What wrote the input, if that is a line of IPA. `_spoken` warns of a model that is lost."""
    with suppress(BeerlikeError):
        return load_decoder(heard) if heard.tier == files.IPA else None
    return None


def _listed(
    words: Sequence[Sequence[str]], alphabet: Sequence[str]
) -> tuple[list[Stretch], np.ndarray]:
    """The words of `--text` as if each had been said alone, and cues that keep them whole."""
    stretches = from_lines([list(word) for word in words if set(word) <= set(alphabet)])
    starts = [unit.start == 0 for stretch in stretches for unit in stretch.units]
    return stretches, np.where(starts, 0, -_SURE_CUE)


def _spoken(heard: WordsInput, device: torch.device, reader: Reader) -> Spoken | None:
    if not (heard.is_drafted and heard.stretches):
        return None
    try:
        return load_spoken(heard, device, reader)
    except BeerlikeError as error:
        log.warning("going on with the symbols alone, which finds fewer words: %s", error)
        return None


def _letters(heard: WordsInput) -> dict[str, str]:
    """How each symbol is spelt, if not as itself: a discovered unit by its nearest sound."""
    of_units = heard.is_result and heard.tier == files.UNITS
    hints = ResultFolder(heard.path).hints() if of_units else {}
    return {unit: hint.split()[0] for unit, hint in hints.items() if hint.strip()}


def _start(
    heard: WordsInput, settings: WordsSettings, recogniser: Recogniser | None, in_ipa: Sequence[str]
) -> Lexicon:
    vowels = read_vowels(Path(settings.vowels)) if settings.vowels else None
    known = in_ipa if heard.tier == files.IPA else None
    model = start_lexicon(
        heard.stretches,
        load_grammar(str(settings.grammar)),
        settings,
        noisy=bool(settings.noisy_channel),
        speech=heard.units is not None,
        vowels=known if vowels is None else vowels,
        more_units=recogniser.names if recogniser else (),
    )
    if vowels is not None and not set(vowels) & set(model.alphabet):
        raise BeerlikeError(
            f"{settings.vowels}: names no symbol of {heard.path}. List the vowels as they are "
            "written there, with spaces between them."
        )
    return replace(model, word_length=settings.word_length if heard.is_drafted else None)


def _fingerprint(model: Lexicon) -> str:
    _, description, arrays = to_stored(model)
    content = [repr(description).encode(), *(array.tobytes() for array in arrays.values())]
    return hashlib.sha256(b"".join(content)).hexdigest()


def _outputs(
    job: Job, heard: WordsInput, out: Path, identity: Identity
) -> tuple[Output | None, Output]:
    """The whole folder, unless it is the input's own, and the word files in it."""
    source, folder = heard.path.resolve(), out.resolve()
    if source in [folder / name for name in files.WORD_FILES]:
        raise BeerlikeError(f"{heard.path}: would be overwritten. Choose another output folder.")
    whole = None if folder in (source, source.parent) else job.claim(out, identity)
    return whole, job.claim(out, identity, WORDS_LEDGER)


def _write_units(
    staging: Path, folder: Path, heard: WordsInput, recogniser: Recogniser | None
) -> None:
    """Make the folder a whole result, with the units that its words are made of."""
    if heard.units is None:
        return
    if heard.is_result:
        result = Result.load(heard.path)
        if heard.tier == files.UNITS:
            result = replace(result, units=heard.units, model=recogniser or result.model)
        result.write_files(staging, folder)
    else:
        write_ctm(staging / files.UNITS.file, heard.units)


def _write_beside_units(
    staging: Path, folder: Path, heard: WordsInput, recogniser: Recogniser | None
) -> None:
    """Leave the folder's own model and units as they are, and bring its report up to date."""
    if heard.units is None:
        return
    if recogniser:
        recogniser.save(staging / files.JOINT)
        write_ctm(staging / files.JOINT / files.UNITS.file, heard.units)
    if (folder / files.REPORT).is_file():
        result = ResultFolder(folder, staging=staging)
        renew_report(result, result.tiers(without=[files.WORDS]), result.recordings())
