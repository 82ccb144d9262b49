"""An experiment in one YAML file: data, a model, seeds and scoring."""

from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, Self

from pydantic import Field, model_validator

from beerlike.config import read_config
from beerlike.core import distributed
from beerlike.corpus.load import load_corpus
from beerlike.decoding import decode
from beerlike.errors import BeerlikeError
from beerlike.formats.phone_map import read_phone_map
from beerlike.formats.text import read_lines
from beerlike.progress import log
from beerlike.results.rows import write_rows
from beerlike.scoring.phone_errors import phone_error_rate
from beerlike.scoring.score import read_pair
from beerlike.scoring.units import score_units, trivial_baseline
from beerlike.settings import Section, merged
from beerlike.units import Settings, TrainSettings, discover, train


class Scoring(Section):
    """What to score the units against."""

    reference: str
    """Phones, in any form that `beerlike score` reads."""
    utterances: str | None = None
    """A file of ids, one a line: score only these."""
    map: str | None = None
    """A file that folds the phone set."""
    tier: str | None = None
    """The tier of a TextGrid or ELAN reference."""


class Supervision(Section):
    """A supervised phase, run once before the seeds."""

    sources: tuple[str, ...] = Field(min_length=1)
    """Kaldi directories of one language each."""
    settings: TrainSettings = TrainSettings()
    """As for `beerlike train --config`."""


class Experiment(Section):
    """A file for `beerlike run`."""

    data: str
    """The speech, as for `beerlike discover`."""
    utterances: str | None = None
    """A file of ids, one a line: use only these."""
    seeds: tuple[int, ...] = Field((0,), min_length=1)
    """Discovery runs once with each."""
    train: Supervision | None = None
    """Its subspace serves `discover`. Without `discover`, its model decodes the data."""
    discover: Settings | None = None
    """As for `beerlike discover --config`; by default the default preset."""
    score: Scoring | None = None
    """Without it, nothing is scored."""

    @model_validator(mode="after")
    def _check_seeds(self) -> Self:
        if min(self.seeds) < 0 or len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds must differ from each other, and be at least 0")
        return self


def run_experiment(
    path: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Run the experiment in the file `path`, and return the rows of its scores.tsv.

    out: by default exp/NAME. overrides: keys laid over the file's. options: jobs, device, channel,
    allow_commands and force, as for `discover`.
    """
    path = Path(path)
    folder = Path("exp", path.stem) if out is None else Path(out)
    values = merged(read_config(path)[0], overrides or {})
    experiment = Experiment.parse(values, path)

    # Every path is looked for now, so that a slip does not show only after the training.
    find = partial(_find, beside=path)
    reading = {key: options[key] for key in ("channel", "allow_commands") if key in options}
    corpus = load_corpus(find(experiment.data), **reading)
    if experiment.utterances:
        lines = read_lines(find(experiment.utterances))
        corpus = corpus.subset(line.split()[0] for _, line in lines)
    scoring = experiment.score and experiment.score.model_copy(
        update={
            key: find(written)
            for key, written in {
                "reference": experiment.score.reference,
                "utterances": experiment.score.utterances or experiment.utterances,
                "map": experiment.score.map,
            }.items()
            if written
        }
    )

    with distributed.process_group():
        trained = None
        if experiment.train:
            trained, sources = folder / "train", list(map(find, experiment.train.sources))
            train(sources, trained, config=values["train"].get("settings"), **options)
            distributed.wait_for_all()
        if trained and experiment.discover is None:
            runs = [folder / "decode"]
            decode(trained, corpus, runs[0], **options)
        else:
            runs = [folder / f"seed{seed}" for seed in experiment.seeds]
            for seed, run in zip(experiment.seeds, runs, strict=True):
                log.info("%s, seed %d", path.stem, seed)
                config = values.get("discover")
                discover(corpus, run, config=config, seed=seed, subspace=trained, **options)
        if scoring is None or distributed.rank() > 0:
            return []
    rows = _scores(runs, scoring)
    write_rows(folder / "scores.tsv", rows)
    return rows


def _find(written: str, beside: Path) -> str:
    for candidate in (Path(written).expanduser(), beside.parent / written):
        if candidate.exists():
            return str(candidate)
    raise BeerlikeError(
        f"{beside}: '{written}' does not exist, from here or from that file's folder. "
        "Correct it there, or give another with --set KEY=PATH."
    )


def _scores(runs: list[Path], scoring: Scoring) -> list[dict[str, Any]]:
    """A row for each run, their mean and sample deviation, and the trivial baseline."""
    folding = read_phone_map(Path(scoring.map)) if scoring.map else None
    table: dict[str, Mapping[str, float]] = {}
    for run in runs:
        phones, units = read_pair(
            scoring.reference, run, tier=scoring.tier, utterances=scoring.utterances
        )
        table[run.name] = score_units(phones, units, folding)
        if run.name == "decode":
            table[run.name] = {**table[run.name], "per": phone_error_rate(phones, units, folding)}
    measures = list(table[runs[0].name])
    if len(runs) > 1:
        for name, summary in (("mean", fmean), ("deviation", stdev)):
            table[name] = {key: summary([table[run.name][key] for run in runs]) for key in measures}
    table["baseline"] = score_units(phones, trivial_baseline(phones), folding)
    return [
        {"run": name} | {key: round(row[key], 2) if key in row else "" for key in measures}
        for name, row in table.items()
    ]
