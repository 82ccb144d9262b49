"""Write a published corpus as Kaldi data directories that every command reads."""

import random
from collections.abc import Sequence
from pathlib import Path

from beerlike.corpus.load import Reader
from beerlike.errors import BeerlikeError
from beerlike.formats.kaldi import write_keyed
from beerlike.formats.letters import read_letters
from beerlike.preparation.corpora.commonvoice import read_commonvoice, with_pronunciations
from beerlike.preparation.corpora.kaldi import read_kaldi
from beerlike.preparation.corpora.mboshi import read_mboshi
from beerlike.preparation.corpora.timit import folding_table, read_timit
from beerlike.progress import log
from beerlike.results.output import claim
from beerlike.results.records import Ledger


def prepare(
    layout: str,
    source: Path,
    output: Path,
    *,
    phones: int = 48,
    letters: bool = False,
    alphabet: Path | None = None,
    tiers: Sequence[str] = (),
    sample: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> None:
    """layout: mboshi, timit, commonvoice or kaldi. The audio stays where it is.

    phones: TIMIT's phone set for `text`. letters: write a lexicon of spellings.
    alphabet: the same, by this table of letters. tiers: those that hold the transcripts.
    sample: keep this many utterances, drawn in the same way every time.
    force: replace the files of a data directory that `prepare` did not write.
    """
    if not source.is_dir() and layout != "kaldi":
        raise BeerlikeError(f"{source}: is not a folder. Give the folder of the corpus.")
    if output.resolve() == source.resolve():
        raise BeerlikeError(f"{output}: is the corpus itself. Choose another folder to write.")
    if sample is not None and sample < 1:
        raise BeerlikeError(f"a sample of {sample} utterances is empty. Ask for 1 or more.")
    table_of_letters = read_letters(alphabet) if alphabet else None
    letters = letters or bool(alphabet)
    tables = {}
    if layout == "timit":
        parts = read_timit(source, phones)
        reference = parts["all"].references["phones.ctm"]
        labels = {segment.label for segments in reference.values() for segment in segments}
        tables["to-39.map"] = folding_table(labels)
    elif layout == "commonvoice":
        parts = read_commonvoice(source)
    elif layout == "mboshi" and not (source / "wav.scp").is_file():
        parts = {"": read_mboshi(source)}
    else:
        parts = {"": read_kaldi(source, Reader(None, allow_commands, tiers))}
    if letters and not all(part.transcripts for part in parts.values()):
        raise BeerlikeError(f"{source}: has no transcripts to spell. Leave out --letters.")
    files = [str(Path(name, file)) for name, part in parts.items() for file in part.files]
    # The options are no part of the identity: preparing again is cheap, and replaces our own files.
    ledger = Ledger("prepared.json", "prepare-checkpoints", (*files, *tables))
    with (
        claim(output, {"job": "prepare"}, force=force, ledger=ledger) as claimed,
        claimed.writing_in_place(),
    ):
        for name, table in tables.items():
            write_keyed(output / name, table)
        for name, part in parts.items():
            ids = [utterance.id for utterance in part.corpus.utterances]
            if sample is not None and sample < len(ids):
                part = part.subset(random.Random(0).sample(ids, sample))
            if layout == "commonvoice" and not letters:
                part = with_pronunciations(part, name or source.resolve().name)
            (part.spelt(table_of_letters) if letters else part).write(output / name)
            log.info("wrote %d utterances to %s", len(part.corpus.utterances), output / name)
