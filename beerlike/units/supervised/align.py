"""Force a transcript onto its audio with a trained model."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from beerlike.choices import SILENCE
from beerlike.core.graphs.compiler import NONE, Token
from beerlike.corpus.identity import piped_identity
from beerlike.corpus.load import Reader
from beerlike.corpus.pronouncing import alike_phones
from beerlike.corpus.recordings_table import write_recordings
from beerlike.corpus.transcripts.joining import joined_phrases
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Alignment
from beerlike.progress import log, track
from beerlike.recognisers.job import start_job
from beerlike.recognisers.loading import ModelSource, as_model, model_fingerprint
from beerlike.report import renew_report
from beerlike.results.annotations import Annotations
from beerlike.results.folder import ResultFolder
from beerlike.results.rows import write_left_out
from beerlike.transcription import cut_by_model
from beerlike.units.supervised.languages import Language, LeftOut, long_phrases_of


class Aligned(NamedTuple):
    """Each utterance's phones and words, in seconds, with pauses as `sil`."""

    phones: Alignment
    words: Alignment


def align(
    model: ModelSource,
    data: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    language: str | None = None,
    tiers: Sequence[str] = (),
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> Aligned:
    """Align the transcribed speech in `data`, and write phones.ctm and words.ctm to `out` if given.

    language: which of the model's to use; by default the one that knows most of the phones.
    tiers: those of the ELAN files or TextGrids that hold what is said.
    """
    with start_job(jobs, device, force) as job:
        aligner = as_model(model).to(job.device).aligner
        if aligner is None:
            raise BeerlikeError(f"{model}: cannot align. Give a model from `beerlike train`.")
        blueprint, loop = aligner.blueprint, aligner.loop
        speech = Language.read(Path(data), Reader(channel, allow_commands, tiers))
        language = _likeliest_language(blueprint.units, speech) if language is None else language
        aligner.check_language(language)
        identity = {
            "job": "align",
            "input": speech.fingerprint(),
            **piped_identity([speech.corpus]),
            "model": [model_fingerprint(model), language],
        }
        output = None if out is None else job.claim(out, identity)
        if output and output.finished:
            ResultFolder(output.folder).check_whole()

        if long := long_phrases_of(speech, aligner.front_end.settings):
            speech = speech.recut(cut_by_model(speech.transcripts, long, aligner, language))
        extracted = aligner.extract(speech.corpus, cut=False)
        known = {*blueprint.units[language], SILENCE}
        speech = speech.in_phones(known)
        transcribed, left_out = speech.transcribed(extracted, blueprint.loop.speech, known)
        features = transcribed.features
        paths = loop.best_tokens(features, transcribed.graphs(blueprint, language))
        tokens = list(track(paths, "aligning", len(features)))
        left_out += [
            LeftOut(speech.name, piece.utterance, "cannot be aligned: no path fits")
            for piece, path in zip(features.pieces, tokens, strict=True)
            if not path
        ]
        features = features.subset(place for place, path in enumerate(tokens) if path)
        tokens = [path for path in tokens if path]
        by_phrase = (
            features.alignment(
                [(token.start, loop.inventory.names[token.unit], None) for token in path]
                for path in tokens
            ),
            features.alignment(
                _words(path, [word.text for word in speech.words[piece.utterance]])
                for piece, path in zip(features.pieces, tokens, strict=True)
            ),
        )
        rows, joined = joined_phrases(speech.transcripts, extracted.recordings, by_phrase)
        aligned = Aligned(*joined)
        if output and output.is_due:
            with output.writing() as staging:
                result = ResultFolder(output.folder, staging=staging, is_new=True)
                result.write(Annotations(aligned._asdict()))
                write_recordings(staging, rows, output.folder)
                write_left_out(staging, left_out)
                renew_report(result, aligned._asdict(), rows)
            log.info("wrote phones.ctm, words.ctm and report.html in %s", out)
        return aligned


def _likeliest_language(units: Mapping[str, Sequence[str]], speech: Language) -> str:
    if speech.name in units:
        return speech.name
    phones = speech.phones

    def covered(known: Sequence[str]) -> int:
        return sum(phones[phone] for phone in [*known, *alike_phones(phones, known)])

    # Of languages that cover the phones equally well, the smallest has the fewest to spare.
    language = max(units, key=lambda name: (covered(units[name]), -len(units[name])))
    if len(units) > 1:
        log.info("aligning with the phones of %s; --language picks another", language)
    return language


def _words(path: list[Token], words: list[str]) -> list[tuple[int, str, None]]:
    return [
        (next(tokens).start, SILENCE if place == NONE else words[place], None)
        for place, tokens in groupby(path, lambda token: token.tag)
    ]
