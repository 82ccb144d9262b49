"""A result folder, as every command reads and changes one. Nothing here loads torch."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from pathlib import Path
from typing import Self

from beerlike.corpus.recordings_table import SOURCES, Row, corpus_of, read_recordings
from beerlike.corpus.records import UNKNOWN_SPEAKER, Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.segments import Alignment
from beerlike.formats.table import read_table
from beerlike.formats.text import read_text
from beerlike.results import files
from beerlike.results.annotations import Annotations, speaker_turns
from beerlike.results.files import IPA, NAMES, PHONES, SPEAKERS, TIERS, UNITS, WORDS, TierKind
from beerlike.results.names import Names, masked
from beerlike.results.records import MAIN, WORDS_LEDGER, Record
from beerlike.results.rows import Cells, write_rows
from beerlike.results.tiers import incomplete, is_cut, read_tier_file, write_tiers
from beerlike.storage.atomic import files_in, replacing_files, write_text
from beerlike.storage.lock import locked
from beerlike.storage.model_files import (
    MODEL,
    Stored,
    read_json,
    read_model,
    reading,
    stored_file,
    write_json,
)


@dataclass(frozen=True)
class ResultFolder:
    """The result in the folder `path`. Each question is answered from its files as they are now.

    allow_commands: its recordings may be shell commands.
    staging: a hidden folder of files that are about to join it. They are written there, and are
    read in place of the folder's own. is_new: they are the whole result, so no other is read.
    """

    path: Path
    allow_commands: bool = False
    staging: Path | None = None
    is_new: bool = False

    def file(self, name: str) -> Path:
        """Where to read the file of this name, which need not exist."""
        if self.staging and (self.is_new or (self.staging / name).exists()):
            return self.staging / name
        return self.path / name

    def destination(self, name: str = "") -> Path:
        """Where to write the file of this name."""
        return (self.staging or self.path) / name

    def record(self) -> Record:
        """The run that made it."""
        stored_file(self.path, MAIN.record)
        record = MAIN.result(self.path)
        assert record is not None
        return record

    def recordings(self) -> list[Row]:
        """Its utterances, each on the channel that it was made from."""
        return read_recordings(self.path, allow_commands=self.allow_commands)

    def corpus(self, recordings: Sequence[Row]) -> Corpus:
        """These of its utterances, to read again with the voices that were found in them."""
        corpus, tier = corpus_of(recordings, self.path), self._found_voices()
        turns = {
            each.id: tier[each.id]
            for each in corpus.utterances
            if any(turn.label != each.speaker for turn in tier.get(each.id, ()))
        }
        # As they were read at first, so that a model knows the corpus that it has adapted to.
        utterances = (
            each._replace(speaker=UNKNOWN_SPEAKER) if each.id in turns else each
            for each in corpus.utterances
        )
        return replace(corpus, utterances=tuple(utterances), turns=turns)

    def table(self, name: str, *columns: str) -> list[dict[str, str]]:
        """The rows of a file that must have these `columns`; none if there is no such file."""
        return read_table(self.file(name), columns) if self.file(name).is_file() else []

    def has(self, tier: TierKind) -> bool:
        """Whether a run wrote this tier."""
        return tier in self._written()

    def tier(self, tier: TierKind) -> Alignment:
        """One tier. It is an error if it is missing or cut short, but not if it was edited."""
        return self._read([tier])[tier.name]

    def tiers(self, *, without: Collection[TierKind] = ()) -> dict[str, Alignment]:
        """Every tier that it has, by name, in the order of TIERS. There is at least one."""
        written = self._written()
        # Such a file that no run wrote belongs to a corpus that shares the folder.
        others = PHONES, NAMES, SPEAKERS, files.OTHER
        present = [
            tier
            for tier in TIERS.values()
            if tier in written or (tier not in others and self.file(tier.file).is_file())
        ]
        # Words alone are no result: they need the sounds that they are made of.
        if not set(present) - {WORDS}:
            present.insert(0, UNITS)
        return self._read([tier for tier in present if tier not in without])

    def check_whole(self, *, without: Collection[TierKind] = ()) -> None:
        """Refuse a result of which a tier is missing or cut short."""
        self._read([tier for tier in self._written() if tier not in without])

    def turns(self, recordings: Sequence[Row]) -> Alignment:
        """Who speaks when: the voices that were found, or else the input's own speakers."""
        return speaker_turns(self._found_voices(), recordings)

    @property
    def is_transcribed(self) -> bool:
        """Whether its words come from transcripts and their drafts, and were not discovered."""
        record = MAIN.result(self.path)
        return record is not None and {PHONES.file, WORDS.file} <= set(MAIN.files_of(record))

    def transcript(self, recordings: Sequence[Row]) -> Alignment:
        """Its words, with `spn` for those that its names have set aside."""
        return masked(self.tier(WORDS), self.unwanted(recordings))

    def names(self) -> Names:
        """The names that it has been given. A folder with no record has whatever lie in it."""
        path = self.file(files.GIVEN_NAMES)
        is_recorded = path.parent == self.path and self.file(MAIN.record).is_file()
        if not (self.has(NAMES) if is_recorded else path.is_file()):
            return Names()
        remedy = "Run `beerlike name` again."
        stored = read_json(path, remedy)[1]
        with reading(path, remedy):
            units, voices = (
                {str(key): str(name) for key, name in stored[kind].items()}
                for kind in ("units", "voices")
            )
        return Names(units, voices)

    def unwanted(self, recordings: Sequence[Row]) -> Alignment:
        """The stretches that its names have set aside."""
        return self.names().unwanted(self.tiers(), recordings) if self.has(NAMES) else {}

    def model_key(self) -> str:
        """What tells its model's units from any other's, whatever voices it has met since."""
        if not self.file(f"{MODEL}.json").is_file():
            return ""
        arrays = read_model(self.file(f"{MODEL}.json").parent, MODEL).arrays
        own = {name: each for name, each in arrays.items() if not name.startswith("voices.")}
        # A spreadsheet would take bare digits for a number.
        return f"m{Stored('', {}, own).fingerprint()[:12]}"

    def hints(self) -> dict[str, str]:
        """The nearest source phones of each unit that has any."""
        rows = self.table(files.UNITS_TABLE, "unit")
        return {row["unit"]: row["ipa"] for row in rows if row.get("ipa")}

    def typed_cells(self, hints: Mapping[str, str]) -> Cells:
        """What someone has typed into units.tsv: an `ipa` other than `hints`, or more columns."""
        typed: dict[str, dict[str, str]] = {}
        for row in self.table(files.UNITS_TABLE, "unit"):
            for column, text in row.items():
                written = hints.get(row["unit"], "") if column == "ipa" else ""
                if column not in (None, "unit", "count", "mean_duration") and text != written:
                    typed.setdefault(row["unit"], {})[column] = text
        return typed

    @contextmanager
    def amending(self) -> Iterator[Self]:
        """Hold a finished result, and yield it for writes that join it in one step at the end.

        It stays the result of the run that made it, and the new files go whenever that run's do.
        """
        stored_file(self.path, MAIN.record)
        with locked(self.path):
            record = self.record()
            own = [name for name in MAIN.files_of(record) if (self.path / name).is_file()]
            sizes = {name: (self.path / name).stat().st_size for name in own}
            with replacing_files(self.path, ()) as staging:
                yield replace(self, staging=staging)
                for name in files_in(staging):
                    if name not in own and (self.path / name).exists():
                        raise BeerlikeError(
                            f"{self.path / name}: is not this result's, which needs that name. "
                            "Move it."
                        )
                    sizes[name] = (staging / name).stat().st_size
                record = record._replace(files=tuple(sizes), sizes=tuple(sizes.values()))
                record.write(staging / MAIN.record)

    def write(self, found: Annotations) -> None:
        """Write each tier as NAME.ctm, and each table as NAME.tsv."""
        write_tiers(self.destination(), found.tiers)
        for name, rows in found.tables.items():
            write_rows(self.destination(f"{name}.tsv"), rows, files.COLUMNS.get(name, ()))

    def append(self, tiers: Mapping[str, Alignment]) -> None:
        """While amending, put these rows after those that each tier's file has of other ids."""
        self.write(Annotations(tiers))
        for tier in (TIERS[name] for name in tiers if self.has(TIERS[name])):
            for name in filter(None, (tier.file, tier.confidences)):
                earlier, path = self.path / name, self.destination(name)
                old = read_text(earlier, normalise=False) if earlier.is_file() else ""
                ids = tiers[tier.name].keys()
                kept = (
                    line for line in old.split("\n") if line and ids.isdisjoint(line.split()[:1])
                )
                write_text(path, "".join(f"{line}\n" for line in kept) + path.read_text("utf-8"))

    def write_names(self, names: Names, tiers: Mapping[str, Alignment]) -> None:
        """Write the names, and any inventory as they make it. tiers: all, with that of names."""
        write_json(self.destination(files.GIVEN_NAMES), "names", asdict(names))
        if IPA.name in tiers and self.file(f"{files.INVENTORY}.tsv").is_file():
            self.write(Annotations(tables={files.INVENTORY: names.inventory(tiers, self.hints())}))

    def _found_voices(self) -> Alignment:
        return self.tier(SPEAKERS) if self.has(SPEAKERS) else {}

    def _written(self) -> dict[TierKind, int | None]:
        """The tiers that the folder's records say were written, with their sizes where known."""
        sizes: dict[str, int | None] = {}
        for ledger in (MAIN, WORDS_LEDGER):
            record = ledger.result(self.path, force=True)
            if record and record.files is not None:
                sizes |= zip_longest(record.files, record.sizes or ())
            # Release 0.1.0 listed no files, and the words of a text have no tiers.
            elif record and not (self.path / files.WORDS_TEXT).is_file():
                sizes |= dict.fromkeys(ledger.files_of(record))
        return {tier: sizes[tier.file] for tier in TIERS.values() if tier.file in sizes}

    def _read(self, tiers: Sequence[TierKind]) -> dict[str, Alignment]:
        read, written = {}, self._written()
        for tier in tiers:
            path = self.file(tier.file)
            if tier in written and not path.is_file():
                raise incomplete(self.path, f"{tier.file} is missing")
            read[tier.name] = read_tier_file(path.parent, tier)
            changed = tier in written and written[tier] != path.stat().st_size
            if changed and tier.covering and is_cut(read[tier.name], rows := self._labelled()):
                raise incomplete(self.path, f"{tier.file} stops before the end of '{rows[-1].id}'")
        return read

    def _labelled(self) -> list[Row]:
        """The utterances that a covering tier has, in its order; none if that is not known."""
        left_out = {row["id"] for row in self.table(files.LEFT_OUT, "id")}
        rows = self.recordings() if (self.path / SOURCES).is_file() else []
        return [row for row in rows if row.kept and row.id not in left_out]
