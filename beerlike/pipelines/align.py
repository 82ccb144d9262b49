"""Force a transcript onto its audio with a trained model."""

from collections import Counter
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from beerlike.corpus.recordings_table import write_recordings
from beerlike.errors import BeerlikeError
from beerlike.formats.ctm import write_ctm
from beerlike.formats.segments import SILENCE, Alignment
from beerlike.graphs.compiler import NONE, Token
from beerlike.pipelines.job import job
from beerlike.progress import log, track
from beerlike.results.output import Output
from beerlike.stages.languages import Language, LeftOut, write_left_out
from beerlike.systems.loop import LoopRecogniser
from beerlike.systems.recogniser import Recogniser, as_model


class Aligned(NamedTuple):
    """Each utterance's phones and words, in seconds, with pauses as `sil`."""

    phones: Alignment
    words: Alignment


def align(
    model: Recogniser | str | PathLike[str],
    data: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    language: str | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Aligned:
    """Align the Kaldi directory `data`, and write phones.ctm and words.ctm to `out` if given.

    language: which of the model's to use; by default the one that knows most of the phones.
    """
    with job(jobs, device) as resolved:
        recogniser = as_model(model).to(resolved)
        if not isinstance(recogniser, LoopRecogniser):
            raise BeerlikeError(f"{model}: cannot align. Give a model from `beerlike train`.")
        source = Language.read(Path(data), channel=channel, allow_commands=allow_commands)
        language = _likeliest_language(recogniser, source) if language is None else language
        recogniser.check_language(language)
        identity = {
            "job": "align",
            "input": source.fingerprint(),
            "model": [recogniser.fingerprint(), language],
        }
        output = None if out is None else Output(Path(out), identity, force=force)

        blueprint, loop = recogniser.blueprint, recogniser.loop
        extracted = recogniser.extract(source.corpus, cut=False)
        known = {*blueprint.units[language], SILENCE}
        transcribed, left_out = source.transcribed(extracted, blueprint.loop.speech, known)
        features = transcribed.features
        paths = loop.best_tokens(features, transcribed.graphs(blueprint, language))
        tokens = list(track(paths, "aligning", len(features)))
        left_out += [
            LeftOut(source.name, piece.utterance, "cannot be aligned: no path fits")
            for piece, path in zip(features.pieces, tokens, strict=True)
            if not path
        ]
        features = features.subset(place for place, path in enumerate(tokens) if path)
        tokens = [path for path in tokens if path]
        aligned = Aligned(
            features.alignment(
                [(token.start, loop.inventory.names[token.unit], None) for token in path]
                for path in tokens
            ),
            features.alignment(
                _words(path, source.text[piece.utterance])
                for piece, path in zip(features.pieces, tokens, strict=True)
            ),
        )
        if output and output.is_due:
            with output.writing() as folder:
                write_ctm(folder / "phones.ctm", aligned.phones)
                write_ctm(folder / "words.ctm", aligned.words)
                write_recordings(folder, extracted.recordings)
                write_left_out(folder, left_out)
            log.info("wrote phones.ctm and words.ctm in %s", out)
        return aligned


def _likeliest_language(recogniser: LoopRecogniser, source: Language) -> str:
    units = recogniser.blueprint.units
    if source.name in units:
        return source.name
    phones = Counter(
        phone
        for words in source.text.values()
        for word in words
        for variant in source.pronunciations(word)
        for phone in variant
    )
    # Of languages that cover the phones equally well, the smallest has the fewest to spare.
    language = max(units, key=lambda name: (sum(phones[p] for p in units[name]), -len(units[name])))
    if len(units) > 1:
        log.info("aligning with the phones of %s; --language picks another", language)
    return language


def _words(path: list[Token], words: list[str]) -> list[tuple[int, str, None]]:
    return [
        (next(tokens).start, SILENCE if place == NONE else words[place], None)
        for place, tokens in groupby(path, lambda token: token.tag)
    ]
