"""The keys of an experiment's file."""

from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from beerlike.settings import Section
from beerlike.units import Settings, TrainSettings
from beerlike.words import WordsSettings

Measure: TypeAlias = Literal[
    "nmi",
    "speech_nmi",
    "pnmi",
    "boundary_precision",
    "boundary_recall",
    "boundary_f",
    "r_value",
    "equivalent_per",
    "units",
    "per",
    "abx_within",
    "abx_across",
    "word_boundary_f",
    "word_token_f",
    "word_key_terms",
]


class Scoring(Section):
    """What to score against."""

    reference: str
    """Phones, in any form that `beerlike score` reads."""
    utterances: str | None = None
    """A file of ids, one a line: score only these."""
    map: str | None = None
    """A file that folds the phone set."""
    fold_last: bool = False
    """Match the units with phones before `map` folds them, as `beerlike score --fold-last` does."""
    tier: str | None = None
    """The tier of a TextGrid or ELAN reference."""
    abx: bool = False
    """Add the ABX errors of the model's posteriorgrams."""
    words: str | None = None
    """Words with their times, against which those of `words` are scored."""


class Supervision(Section):
    """A supervised phase, run once before the seeds."""

    sources: tuple[str, ...] | None = Field(None, min_length=1)
    """Kaldi directories of one language each, by path or by name in `sources`; null is all."""
    first: int | None = Field(None, ge=1)
    """Use only this many of them."""
    settings: TrainSettings = TrainSettings()
    """As for `beerlike train --config`."""

    @field_validator("sources", mode="before")
    @classmethod
    def _one_alone(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value


class System(Section):
    """What one row of an experiment's table runs."""

    data: str
    """The speech, as for `beerlike discover`."""
    utterances: str | None = None
    """A file of ids, one a line: use only these."""
    sources: str | None = None
    """A folder with a Kaldi directory for each transcribed language."""
    train: Supervision | None = None
    """Its subspace serves `discover`. Without `discover`, its model decodes the data."""
    discover: Settings | None = None
    """As for `beerlike discover --config`; by default the default preset."""
    words: WordsSettings | None = None
    """Find words in each run's units, as with `beerlike words --config`."""
    score: Scoring | None = None
    """Without it, nothing is scored."""

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        if self.train and not (self.train.sources or self.sources):
            raise ValueError("train needs speech to learn from; give sources or train.sources")
        if self.score and self.score.words and not self.words:
            raise ValueError("score.words needs words to score; add `words: {}`")
        return self


class Experiment(System):
    """A file for `beerlike run`."""

    seeds: tuple[int, ...] = Field((0,), min_length=1)
    """Discovery runs once with each."""
    grid: dict[str, list[Any] | Literal["each"]] | None = None
    """Dotted keys, each with a list of values; every mix of them runs. `train.sources: each` takes
    one language at a time."""
    rows: dict[str, dict[str, Any] | None] | None = None
    """Named systems, each as the dotted keys in which it differs. One may have its own `grid`."""
    only: tuple[str, ...] | None = Field(None, min_length=1)
    """Run only the `rows` of these names."""
    measures: tuple[Measure, ...] | None = Field(None, min_length=1)
    """The columns of scores.tsv to put in the tables and plots; null takes the main ones."""

    @field_validator("seeds")
    @classmethod
    def _check_seeds(cls, seeds: tuple[int, ...]) -> tuple[int, ...]:
        if min(seeds) < 0 or len(set(seeds)) < len(seeds):
            raise ValueError("they must differ from each other, and be at least 0")
        return seeds
