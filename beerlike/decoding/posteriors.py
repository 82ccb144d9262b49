"""Write the posteriorgrams of a trained model, or the combination of several models'."""

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from beerlike.corpus.identity import input_identity
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.errors import BeerlikeError
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.matrix_folder import CLASSES, MatrixFormat, write_matrices
from beerlike.progress import log
from beerlike.recognisers.job import start_job
from beerlike.recognisers.loading import ModelSource, as_model, model_fingerprint
from beerlike.results.output import matrices_ledger
from beerlike.settings import Config
from beerlike.storage.atomic import write_text
from beerlike.units import combine, match_classes, with_own_parts


def write_posteriors(
    models: Sequence[ModelSource],
    source: CorpusSource,
    out: str | PathLike[str],
    *,
    form: MatrixFormat = "npy",
    config: Config | None = None,
    jobs: int | None = None,
    device: str = "cpu",
    channel: int | None = None,
    allow_commands: bool = False,
    force: bool = False,
) -> None:
    """Write a (frames, classes) matrix for each utterance, and the classes' names in classes.txt.

    models: trained ones or their folders. Several are combined in the classes of the first.
    config: the settings that trained the first, if it is a model of your own.
    """
    with start_job(jobs, device, force) as job:
        first, *others = map(as_model, models)
        recognisers = [each.to(job.device) for each in (with_own_parts(first, config), *others)]
        corpus = Reader(channel, allow_commands).corpus(source)
        identity = {
            "job": "posteriors",
            "model": [model_fingerprint(model) for model in models],
            "format": form,
            **input_identity(corpus),
        }
        output = job.claim(out, identity, matrices_ledger(Path(out), corpus))
        if output.finished:
            log.info("%s already holds these posteriorgrams; add --force to write them again", out)
            return
        prepared = [recogniser.prepare(corpus) for recogniser in recognisers]
        for model, features in zip(models, prepared, strict=True):
            if _framing(features) != _framing(prepared[0]):
                raise BeerlikeError(
                    f"{model}: has other frames than {models[0]}, so their posteriorgrams cannot "
                    "be combined. Choose models whose front ends have one frame rate."
                )

        def together() -> Iterator[tuple[str, list[np.ndarray]]]:
            streams = (
                features.by_utterance(recogniser.posteriorgrams(features))
                for recogniser, features in zip(recognisers, prepared, strict=True)
            )
            for pairs in zip(*streams, strict=True):
                yield pairs[0][0], [matrix for _, matrix in pairs]

        maps = match_classes(systems for _, systems in together()) if len(models) > 1 else []
        names = recognisers[0].names
        with output.writing_in_place() as folder:
            count = write_matrices(
                folder,
                ((name, combine(systems, maps)) for name, systems in together()),
                frame_shift=prepared[0].frame_shift,
                speakers={row.id: row.speaker for row in prepared[0].recordings},
                form=form,
            )
            write_text(folder / CLASSES, "".join(f"{name}\n" for name in names))
    log.info("wrote %d posteriorgrams over %d classes to %s", count, len(names), out)


def _framing(features: FeatureSet) -> tuple[float, set[str]]:
    return features.frame_shift, {piece.utterance for piece in features.pieces}
