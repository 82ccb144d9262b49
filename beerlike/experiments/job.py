"""An experiment in one YAML file: every cell and seed of its grid, their scores and its table."""

import json
from collections.abc import Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from beerlike.config import flattened
from beerlike.core import distributed
from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.decoding import decode
from beerlike.errors import BeerlikeError
from beerlike.experiments.grid import Cell, find_path, read_experiment, source_folders
from beerlike.experiments.measures import Reference
from beerlike.experiments.plots import write_plots
from beerlike.experiments.table import Scored, Table, score_rows
from beerlike.formats.text import read_lines
from beerlike.progress import log
from beerlike.results.records import Ledger, Record
from beerlike.results.rows import write_rows
from beerlike.storage.atomic import write_text
from beerlike.units import discover, importing_beside, train
from beerlike.words import find_words

CELL = Ledger("cell.json", "cell-checkpoints")
"""A cell's record of the settings that it asked its jobs for."""
SETTINGS = ("train.settings.", "discover.", "words.")


def run_experiment(
    path: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Run the experiment in the file `path`, write its tables, and return the rows of scores.tsv.

    out: by default exp/NAME. overrides: keys laid over the file's. options: jobs, device, channel,
    allow_commands and force, as for `discover`.
    """
    path = Path(path)
    folder = Path("exp", path.stem) if out is None else Path(out)
    experiment, cells = read_experiment(path, overrides or {})
    # Every path is looked for now, so that a slip does not show only after the training.
    references = [Reference.of(cell.system, path) for cell in cells]
    jobs = _Jobs(path, folder, options)
    for cell in cells:
        jobs.check(cell)

    with distributed.process_group(), importing_beside(path):
        runs = [jobs.run(cell, experiment.seeds) for cell in cells]
        if distributed.rank() > 0:
            return []
    with importing_beside(path):
        scored = [
            jobs.scored(cell, own, reference)
            for cell, own, reference in zip(cells, runs, references, strict=True)
            if reference
        ]
    if not scored:
        return []
    rows, table = score_rows(scored), Table.of(scored, experiment.measures)
    write_rows(folder / "scores.tsv", rows)
    write_text(folder / "table.md", table.markdown())
    write_text(folder / "table.tex", table.tex())
    write_plots(folder, table)
    log.info("wrote %s, and the same in table.tex", folder / "table.md")
    return rows


class _Jobs:
    """Runs the jobs of the cells of the experiment in `file`. Cells share those that are alike."""

    def __init__(self, file: Path, folder: Path, options: Mapping[str, Any]) -> None:
        self.file, self.folder, self.options = file, folder, options
        self._done: dict[str, Path] = {}
        self._read = lru_cache(maxsize=1)(self._read_corpus)

    def check(self, cell: Cell) -> None:
        for written in filter(None, (cell.system.data, cell.system.utterances)):
            find_path(written, self.file)
        source_folders(cell.system, self.file)
        # A job keeps a stored setting that is no longer asked for, and the table would not show it.
        folder = self.folder / cell.folder
        earlier = CELL.result(folder, force=True) if any(folder.glob("*/")) else None
        dropped = earlier and set(earlier.identity["keys"]) - set(_asked(cell))
        if dropped and not self.options.get("force"):
            raise BeerlikeError(
                f"{folder}: was run with {min(dropped)}, which is no longer asked for. Choose "
                "another output folder, or add --force to run it again."
            )

    def corpus(self, cell: Cell) -> Corpus:
        return self._read(cell.system.data, cell.system.utterances)

    def run(self, cell: Cell, seeds: tuple[int, ...]) -> dict[str, Path]:
        """The cell's result folders, by the name of each run."""
        record = self.folder / cell.folder / CELL.record
        asked = Record({"job": "run", "keys": _asked(cell)})
        if distributed.rank() == 0 and not any(record.parent.glob("*/")):
            asked.write(record)
        try:
            results = self._results(cell, seeds)
        except BeerlikeError as error:
            if not cell.name:
                raise
            raise BeerlikeError(f"{self.file}, cell {cell.name}: {error}") from error
        if distributed.rank() == 0:
            asked.write(record)
        return results

    def scored(self, cell: Cell, runs: Mapping[str, Path], reference: Reference) -> Scored:
        # A stored model never imports its own parts, so its posteriorgrams need the file's word.
        is_own = cell.system.discover and cell.system.discover.build
        options = {**self.options, "config": cell.values["discover"] if is_own else None}
        return Scored(cell.place, *reference.score(runs, self.corpus(cell), options))

    def _results(self, cell: Cell, seeds: tuple[int, ...]) -> dict[str, Path]:
        trained = self._train(cell)
        if trained and cell.system.discover is None:
            decoded = self.folder / cell.folder / "decode"
            decode(trained, self.corpus(cell), decoded, **self.options)
            return {decoded.name: self._words(cell, decoded, seeds[0])}
        return {
            f"seed{seed}": self._words(cell, self._discover(cell, trained, seed), seed)
            for seed in seeds
        }

    def _train(self, cell: Cell) -> Path | None:
        if not (sources := source_folders(cell.system, self.file)):
            return None
        config = cell.values["train"].get("settings")
        out, is_new = self._place(cell, "train", sources, config)
        if is_new:
            train(sources, out, config=config, **self.options)
            distributed.wait_for_all()
        return out

    def _discover(self, cell: Cell, trained: Path | None, seed: int) -> Path:
        config, speech = cell.values.get("discover"), (cell.system.data, cell.system.utterances)
        out, is_new = self._place(cell, f"seed{seed}", speech, trained, config)
        if is_new:
            log.info("%s, seed %d", cell.name or self.file.stem, seed)
            corpus = self.corpus(cell)
            discover(corpus, out, config=config, seed=seed, subspace=trained, **self.options)
        return out

    def _words(self, cell: Cell, units: Path, seed: int) -> Path:
        """A result with the cell's words in it, or `units` itself if the cell finds none."""
        if cell.system.words is None:
            return units
        distributed.wait_for_all()
        out = self.folder / cell.folder / f"{units.name}-words"
        options = {key: value for key, value in self.options.items() if key != "channel"}
        find_words(units, out, config=cell.values["words"], seed=seed, **options)
        return out

    def _place(self, cell: Cell, name: str, *asked: object) -> tuple[Path, bool]:
        """The folder of the first cell that `asked` for this job, and whether `cell` is that."""
        own = self.folder / cell.folder / name
        first = self._done.setdefault(json.dumps([name, asked], sort_keys=True, default=str), own)
        return first, first == own

    def _read_corpus(self, data: str, utterances: str | None) -> Corpus:
        reading = {k: v for k, v in self.options.items() if k in ("channel", "allow_commands")}
        corpus = load_corpus(find_path(data, self.file), **reading)
        if utterances is None:
            return corpus
        lines = read_lines(find_path(utterances, self.file))
        return corpus.subset(line.split()[0] for _, line in lines)


def _asked(cell: Cell) -> list[str]:
    return [key for key in flattened(cell.values) if key.startswith(SETTINGS)]
