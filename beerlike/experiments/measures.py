"""The scores of an experiment's runs: of their units, their posteriorgrams and their words."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Self, TypeAlias

from beerlike.corpus.records import Corpus
from beerlike.decoding import write_posteriors
from beerlike.experiments.grid import find_path
from beerlike.experiments.settings import Scoring, System
from beerlike.formats.phone_map import read_phone_map
from beerlike.scoring.abx import abx
from beerlike.scoring.phone_errors import phone_error_rate
from beerlike.scoring.score import read_pair
from beerlike.scoring.score_words import score_words
from beerlike.scoring.units import score_units, trivial_baseline

Scores: TypeAlias = dict[str, float]

WORD_MEASURES = ("boundary_f", "token_f", "key_terms")


class Reference(NamedTuple):
    """What one cell is scored against. settings: with every path as it was found."""

    settings: Scoring

    @classmethod
    def of(cls, system: System, file: Path) -> Self | None:
        """That of a system of the experiment in `file`, if it is scored."""
        if (settings := system.score) is None:
            return None
        paths = settings.model_dump(include={"reference", "map", "words"})
        paths["utterances"] = settings.utterances or system.utterances
        found = {key: str(find_path(written, file)) for key, written in paths.items() if written}
        return cls(settings.model_copy(update=found))

    def score(
        self, runs: Mapping[str, Path], corpus: Corpus, options: Mapping[str, Any]
    ) -> tuple[dict[str, Scores], Scores]:
        """The scores of each of the named result folders, and those of the trivial baseline.

        options: the keywords of `write_posteriors`.
        """
        settings, table = self.settings, {}
        folding = read_phone_map(Path(settings.map)) if settings.map else None
        for name, run in runs.items():
            phones, units = read_pair(
                settings.reference, run, tier=settings.tier, utterances=settings.utterances
            )
            scores = table[name] = score_units(phones, units, folding, fold_last=settings.fold_last)
            if name == "decode":
                scores["per"] = phone_error_rate(phones, units, folding)
            if settings.abx:
                scores |= self._abx(run, corpus.subset(phones.keys() & units.keys()), options)
            if settings.words:
                words = score_words(settings.words, run, utterances=settings.utterances)
                scores |= {f"word_{key}": words[key] for key in WORD_MEASURES}
        trivial = trivial_baseline(phones)
        return table, score_units(phones, trivial, folding, fold_last=settings.fold_last)

    def _abx(self, run: Path, corpus: Corpus, options: Mapping[str, Any]) -> Scores:
        # Posteriorgrams take a hundred times the room of the rest of a result, so none is kept.
        with TemporaryDirectory(dir=run.parent) as folder:
            write_posteriors([run], corpus, folder, **options)
            errors = abx(
                folder, reference=self.settings.reference, tier=self.settings.tier, distance="kl"
            )
        return {f"abx_{key}": each for key, each in errors._asdict().items() if each is not None}
