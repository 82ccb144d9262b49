"""Transcripts as every command reads them, with the sound to judge by. It loads torch only then."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from beerlike.corpus.load import CorpusSource, Reader
from beerlike.corpus.records import Utterance
from beerlike.corpus.transcripts.load import announced, find_transcripts
from beerlike.corpus.transcripts.records import Fit, Judge, Notice, Passage, Phrase, Transcripts
from beerlike.formats.letters import LetterTable

if TYPE_CHECKING:
    import torch


def heard_transcripts(
    source: CorpusSource,
    reader: Reader,
    *,
    listen: bool = False,
    table: LetterTable | None = None,
    device: "torch.device | None" = None,
) -> Transcripts:
    """`load_transcripts`, with the sound to settle which tiers hold what is said.

    listen: also leave out each file that fits its sound no better than chance, by `table`.
    """
    return announced(noted_transcripts(source, reader, listen=listen, table=table, device=device))


def noted_transcripts(
    source: CorpusSource,
    reader: Reader,
    *,
    listen: bool = False,
    table: LetterTable | None = None,
    device: "torch.device | None" = None,
) -> Transcripts:
    """The same, but what is amiss with a file is only in the notices."""

    def fits(passages: Sequence[Passage], table: LetterTable | None = None) -> list[Fit]:
        from beerlike.transcription.fit import letter_fits

        return letter_fits(passages, table, device)

    # Tiers are settled with no table, since not every command has one, and all must agree.
    transcripts = find_transcripts(source, reader, fits)
    if listen and transcripts.phrases:
        return _without_misfits(transcripts, partial(fits, table=table))
    return transcripts


def _without_misfits(transcripts: Transcripts, judge: Judge) -> Transcripts:
    passages: dict[Path, list[tuple[Utterance, Phrase]]] = {}
    for whole in transcripts.corpus.utterances:
        for phrase in transcripts.phrases.get(whole.id, ()):
            passages.setdefault(phrase.file, []).append((whole, phrase))
    fits = dict(zip(passages, judge(list(passages.values())), strict=True))
    kept = {
        name: own
        for name, phrases in transcripts.phrases.items()
        if (own := [phrase for phrase in phrases if not fits[phrase.file].is_chance])
    }
    cause = (
        "is refused, as its text fits the sound no better than chance. Check that it is of that "
        "recording, that its times are right, and that it is no translation. If its letters have "
        "unusual sounds, give them with --letters."
    )
    refused = [path for path, fit in fits.items() if fit.is_chance]
    notices = [*transcripts.notices, *(Notice(p, f"{p}: {cause}", not kept) for p in refused)]
    files = [
        each._replace(phrases=0) if each.path in refused else each for each in transcripts.files
    ]
    return replace(transcripts, phrases=kept, files=files, notices=notices)
