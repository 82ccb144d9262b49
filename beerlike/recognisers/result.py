"""The units and other tiers of a corpus, with the model that found them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from beerlike.core.trainer import EPOCH_COLUMNS
from beerlike.corpus.recordings_table import Row, write_recordings
from beerlike.formats.drafts import PHRASES
from beerlike.formats.segments import Alignment
from beerlike.formats.yaml_files import read_yaml, write_yaml
from beerlike.recognisers.loading import load_model
from beerlike.recognisers.recogniser import Recogniser
from beerlike.report import renew_report
from beerlike.results import files
from beerlike.results.annotations import Annotations, Rows
from beerlike.results.files import NAMES, UNITS
from beerlike.results.folder import ResultFolder
from beerlike.results.names import Names
from beerlike.results.output import Output, claim
from beerlike.results.phrases import write_phrases
from beerlike.results.records import MAIN, Identity, plain
from beerlike.results.rows import Cells, write_rows, write_units_table
from beerlike.results.tokens import Tokens, bitrate, tokens_of
from beerlike.storage.model_files import reading


@dataclass(frozen=True, repr=False)
class Result:
    """What a model found in a corpus, and all that a result folder is written from.

    units: each utterance's segments, in seconds; empty if the model gives only other tiers.
    config: the full settings. epochs: the rows of epochs.tsv. tiers: any others, by name.
    The other fields are the files' business, not the API's.
    """

    units: Alignment
    model: Recogniser
    config: Mapping[str, Any]
    recordings: Sequence[Row]
    identity: Mapping[str, Any]
    epochs: Rows = field(default_factory=list)
    embeddings: Rows = field(default_factory=list)
    tiers: Mapping[str, Alignment] = field(default_factory=dict)
    tables: Mapping[str, Rows] = field(default_factory=dict)
    names: Names = field(default_factory=Names)
    typed: Cells = field(default_factory=dict)

    @classmethod
    def of(cls, found: Annotations, model: Recogniser, identity: Identity, **fields: Any) -> Self:
        """The result with the tiers and tables of `found`. fields: the remaining ones."""
        tiers = dict(found.tiers)
        units = tiers.pop(UNITS.name, {})
        return cls(
            units, model, identity=plain(identity), tiers=tiers, tables=found.tables, **fields
        )

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write the result folder. One that holds another run is replaced only with `force`."""
        with claim(Path(folder), self.identity, force=force) as output:
            if output.is_due:
                self.write(output)

    def write(self, output: Output, *, report: bool = True) -> None:
        """Write the result folder that has been claimed."""
        with output.writing() as staging:
            self.write_files(staging, output.folder, report=report)

    def write_files(self, staging: Path, home: Path, *, report: bool = True) -> None:
        """Write every file into `staging`, from where they will be moved to `home`.

        The report comes last, and takes in any words that are in `staging` by then.
        """
        folder, tiers = ResultFolder(home, staging=staging, is_new=True), self.all_tiers
        self.model.save(staging)
        write_yaml(staging / files.CONFIG, dict(self.config))
        write_recordings(staging, self.recordings, home)
        write_rows(staging / files.EPOCHS, self.epochs, EPOCH_COLUMNS)
        if self.embeddings:
            write_rows(staging / files.EMBEDDINGS, self.embeddings)
        folder.write(Annotations(tiers, self.tables))
        if PHRASES in self.tables:
            write_phrases(staging, self.tables[PHRASES], self.recordings)
        if self.units:
            write_units_table(staging, self.units, self.model.hints, self.typed)
        if NAMES.name in self.tiers:
            folder.write_names(self.names, tiers)
        if report:
            renew_report(folder, tiers, self.recordings)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """A result that `save`, `discover` or `decode` wrote, with any edits to its tiers."""
        stored = ResultFolder(Path(folder))
        model, record = load_model(stored.path), stored.record()
        own = MAIN.files_of(record)
        # Words that another job added are that job's, and not part of this result.
        others = [tier for tier in files.TIERS.values() if tier.file not in own]
        tables = {
            name.removesuffix(".tsv"): stored.table(name)
            for name in own
            if name.endswith(".tsv") and name not in files.RESULT_FILES and name == Path(name).name
        }
        with reading(stored.file(files.EPOCHS)):
            epochs = [
                {column: _number(text) for column, text in row.items()}
                for row in stored.table(files.EPOCHS)
            ]
        return cls.of(
            Annotations(stored.tiers(without=others), tables),
            model,
            record.identity,
            config=read_yaml(stored.file(files.CONFIG)),
            recordings=stored.recordings(),
            epochs=epochs,
            embeddings=stored.table(files.EMBEDDINGS),
            names=stored.names(),
            typed=stored.typed_cells(model.hints),
        )

    def tokens(self) -> dict[str, Tokens]:
        """Each utterance's `units` without repeats, and their `durations` in steps of 10 ms."""
        return tokens_of(self.units)

    def bitrate(self, *, durations: bool = False) -> float:
        """The bits a second of those tokens, without their durations or with them."""
        return bitrate(self.tokens(), durations=durations)

    def named(self, names: Names) -> Self:
        """With these names, and the tier that they make."""
        hints = {unit: cells["ipa"] for unit, cells in self.typed.items() if "ipa" in cells}
        tier = names.tier(self.all_tiers, self.recordings, {**self.model.hints, **hints})
        return replace(self, names=names, tiers={**self.tiers, NAMES.name: tier})

    @property
    def all_tiers(self) -> dict[str, Alignment]:
        """`tiers` with the units, in the order of TIERS."""
        tiers = {**self.tiers, UNITS.name: self.units} if self.units else self.tiers
        return {name: tiers[name] for name in files.TIERS if name in tiers}


def _number(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
