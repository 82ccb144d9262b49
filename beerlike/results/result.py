"""The units of a corpus, with the model that found them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any, Self

from beerlike.corpus.recordings_table import Row, read_recordings, write_recordings
from beerlike.formats.ctm import read_ctm, write_ctm
from beerlike.formats.model_files import read_json, reading
from beerlike.formats.segments import Alignment
from beerlike.formats.table import write_table
from beerlike.formats.yaml_files import read_yaml, write_yaml
from beerlike.results.output import RUN, Output
from beerlike.results.reading import read_optional_table
from beerlike.results.report import write_report
from beerlike.systems.recogniser import Recogniser, load_model
from beerlike.training.trainer import EPOCH_COLUMNS

Rows = Sequence[Mapping[str, Any]]


@dataclass(frozen=True, repr=False)
class Result:
    """units: each utterance's segments, in seconds. epochs: the rows of epochs.tsv.
    config: the full settings. The other fields are the files' business, not the API's.
    """

    units: Alignment
    model: Recogniser
    config: Mapping[str, Any]
    recordings: Sequence[Row]
    identity: Mapping[str, Any]
    epochs: Rows = field(default_factory=list)
    embeddings: Rows = field(default_factory=list)

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> None:
        """Write the result folder. One that holds another run is replaced only with `force`."""
        if (output := Output(Path(folder), self.identity, force=force)).is_due:
            self.write(output)

    def write(self, output: Output) -> None:
        with output.writing() as folder:
            self.model.save(folder)
            write_yaml(folder / "config.yaml", dict(self.config))
            write_recordings(folder, self.recordings)
            write_rows(folder / "epochs.tsv", self.epochs, EPOCH_COLUMNS)
            if self.embeddings:
                write_rows(folder / "embeddings.tsv", self.embeddings)
            write_table(
                folder / "units.tsv", ("unit", "count", "mean_duration", "ipa"), self._inventory()
            )
            write_ctm(folder / "confidence.ctm", self.units, confidence=True)
            write_ctm(folder / "units.ctm", self.units)
            write_report(folder, recordings=self.recordings, units=self.units)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """A result that `save`, `discover` or `decode` wrote."""
        folder = Path(folder)
        model = load_model(folder)
        with reading(folder / RUN):
            identity = read_json(folder / RUN)[1]["identity"]
        with reading(folder / "epochs.tsv"):
            epochs = [
                {column: _number(text) for column, text in row.items()}
                for row in read_optional_table(folder / "epochs.tsv")
            ]
        return cls(
            read_ctm(folder / "confidence.ctm"),
            model,
            read_yaml(folder / "config.yaml"),
            read_recordings(folder),
            identity,
            epochs,
            read_optional_table(folder / "embeddings.tsv"),
        )

    def _inventory(self) -> list[tuple[str, int, str, str]]:
        durations = defaultdict(list)
        for segments in self.units.values():
            for segment in segments:
                durations[segment.label].append(segment.end - segment.start)
        return [
            (name, len(seconds), f"{fmean(seconds):.3f}", self.model.hints.get(name, ""))
            for name, seconds in sorted(durations.items(), key=lambda item: -len(item[1]))
        ]


def write_rows(path: Path, rows: Rows, columns: Sequence[str] = ()) -> None:
    """A table of rows that share their keys; `columns` is the header if there are none."""
    write_table(path, list(rows[0] if rows else columns), [list(row.values()) for row in rows])


def _number(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
