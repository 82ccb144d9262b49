"""The ABX errors of a folder of features or posteriorgrams."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features
from beerlike.formats.abx_items import Item, read_items
from beerlike.formats.kaldi import read_table
from beerlike.formats.labels import read_labels
from beerlike.kernels.dtw import Distance
from beerlike.progress import log
from beerlike.scoring.abx import AbxErrors, score_abx, triphone_items
from beerlike.threads import one_blas_thread


def abx(
    folder: Path | str,
    *,
    reference: Path | str | None = None,
    speakers: Path | str | None = None,
    items: Path | str | None = None,
    tier: str | None = None,
    distance: Distance = "cosine",
    seed: int = 0,
) -> AbxErrors:
    """Score the triphones of `reference`, or the `items` of a ZeroSpeech item file.

    folder: `<id>.npy` files or a feats.scp, 10 ms a frame unless it has a `frame_shift` file.
    speakers: an utt2spk file; by default the folder's own.
    """
    corpus = load_corpus(folder)
    if corpus.has_sound:
        raise BeerlikeError(
            f"{folder}: holds sound, not features. Make them with `beerlike features` or "
            "`beerlike posteriors`."
        )
    ids = {utterance.id for utterance in corpus.utterances}
    if items and not (reference or speakers or tier):
        tokens = read_items(Path(items))
    elif reference and not items:
        tokens = _triphones(reference, tier, Path(speakers or Path(folder) / "utt2spk"), ids)
    else:
        raise BeerlikeError("give either --reference with --speakers, or --items alone.")
    origin, wanted = items or reference, {item.utterance for item in tokens}
    if wanted.isdisjoint(ids):
        raise BeerlikeError(
            f"{origin}: has no triphone in any utterance of {folder}, whose ids are like "
            f"'{min(ids)}'. Check that it holds phones, and that the ids agree."
        )
    features = extract_features(corpus.subset(wanted & ids))
    matrices = dict(features.by_utterance(features))
    _warn_of_missing(folder, wanted - set(matrices))
    if distance == "kl":
        _check_probabilities(folder, matrices)
    with one_blas_thread():
        errors = score_abx(
            [item for item in tokens if item.utterance in matrices],
            matrices,
            distance=distance,
            frame_shift=features.frame_shift,
            seed=seed,
        )
    if errors == (None, None):
        raise BeerlikeError(
            f"{origin}: has no minimal pair to test: one speaker must say two phones between the "
            "same neighbours, and one of them must be said again. Give more speech."
        )
    return errors


def _triphones(
    reference: Path | str, tier: str | None, utt2spk: Path, ids: Collection[str]
) -> list[Item]:
    alignment = read_labels(reference, tier, ids=ids)
    if not utt2spk.exists():
        raise BeerlikeError(f"{utt2spk}: does not exist. Give an utt2spk file with --speakers.")
    speakers = {name: entry.value for name, entry in read_table(utt2spk).items()}
    if unnamed := [name for name in alignment if name in ids and name not in speakers]:
        raise BeerlikeError(f"{utt2spk}: has no speaker for '{unnamed[0]}'. Add a line for it.")
    # Utterances without features need no speaker; their items only count them as missing.
    return triphone_items(alignment, dict.fromkeys(alignment, "") | speakers)


def _warn_of_missing(folder: Path | str, missing: Collection[str]) -> None:
    if missing:
        log.warning(
            f"{folder} lacks {len(missing)} of the utterances to score, such as "
            f"'{min(missing)}'; they are left out"
        )


def _check_probabilities(folder: Path | str, matrices: dict[str, np.ndarray]) -> None:
    for name, matrix in matrices.items():
        if matrix.min() < 0 or not np.allclose(matrix.sum(axis=1), 1, atol=0.05):
            raise BeerlikeError(
                f"{folder}: the frames of '{name}' are not probabilities that sum to 1, which "
                "the distance 'kl' needs. Use 'cosine'."
            )
