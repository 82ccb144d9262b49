"""Write an input's features, for other programs to read."""

from collections.abc import Mapping
from pathlib import Path

from beerlike.config import read_config
from beerlike.corpus.identity import input_identity
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.encoders.layer_features import front_end_of
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features
from beerlike.features.settings import FeatureSettings
from beerlike.formats.matrix_folder import MatrixFormat, write_matrices
from beerlike.progress import log
from beerlike.results.output import claim, matrices_ledger
from beerlike.settings import merged


def write_features(
    source: CorpusSource,
    folder: Path,
    settings: FeatureSettings,
    reader: Reader,
    *,
    form: MatrixFormat = "npy",
    force: bool = False,
) -> None:
    """Write each utterance's features, uncut, so that row k is always frame k."""
    corpus = reader.corpus(source)
    identity = {"job": "features", "settings": settings, "format": form, **input_identity(corpus)}
    with claim(folder, identity, force=force, ledger=matrices_ledger(folder, corpus)) as output:
        if output.finished:
            log.info("%s already holds these features; add --force to write them again", folder)
            return
        front_end = front_end_of(corpus, settings)
        features = extract_features(corpus, settings, front_end=front_end, cut=False)
        with output.writing_in_place():
            count = write_matrices(
                folder,
                features.by_utterance(features),
                frame_shift=features.frame_shift,
                speakers={row.id: row.speaker for row in features.recordings},
                form=form,
            )
    log.info("wrote %d matrices of %d columns to %s", count, features.dim, folder)


def feature_settings(config: Path | None, kind: str | None) -> FeatureSettings:
    """The `features` section of any configuration file, or a file that holds only its keys."""
    values, _ = read_config(config)
    if _is_whole_configuration(values):
        values = values.get("features") or {}
    if not isinstance(values, Mapping):
        raise BeerlikeError(f"{config}: expected 'key: value' lines under 'features'.")
    return FeatureSettings.parse(merged(values, {"kind": kind} if kind else {}), config or "--kind")


def _is_whole_configuration(values: Mapping[str, object]) -> bool:
    if "features" in values:
        return True
    if values.keys() <= FeatureSettings.model_fields.keys():
        return False
    from beerlike.units import Settings  # It loads torch, which takes seconds.

    return values.keys() <= Settings.model_fields.keys()
