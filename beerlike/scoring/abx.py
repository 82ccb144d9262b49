"""ABX discriminability: is X nearer to A, the same triphone, than to B, with another centre?"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from statistics import fmean
from typing import NamedTuple, TypeAlias

import numpy as np

from beerlike.choices import SILENCE
from beerlike.core.kernels.dtw import Distance, embed, frame_distances, pair_distances
from beerlike.corpus.load import load_corpus
from beerlike.errors import BeerlikeError
from beerlike.features.extract import extract_features
from beerlike.formats.abx_items import Item, read_items
from beerlike.formats.kaldi import read_keyed
from beerlike.formats.labels import read_labels
from beerlike.formats.segments import SPOKEN_NOISE, Alignment
from beerlike.progress import log, track
from beerlike.threads import one_blas_thread, ordered_map

MAX_GAP = 0.005
"""Seconds between two phones that still count as neighbours."""

Tokens: TypeAlias = dict[str, dict[str, list[np.ndarray]]]
"""The frames of the tokens in one context, by speaker and centre phone."""


class AbxErrors(NamedTuple):
    """In percent; 50 is chance. None where the speech holds no such triple."""

    within: float | None
    across: float | None


class _Cell(NamedTuple):
    """The error over the triples of one context, one speaker of A and B, and one of X."""

    across: bool
    phones: tuple[str, str]
    speaker: str
    error: float


def triphone_items(reference: Alignment, speakers: Mapping[str, str]) -> list[Item]:
    """Every three phones in a row, with no pause or noise among them."""
    return [
        Item(name, left.start, right.end, centre.label, left.label, right.label, speakers[name])
        for name, segments in reference.items()
        for left, centre, right in zip(segments, segments[1:], segments[2:], strict=False)
        if {left.label, centre.label, right.label}.isdisjoint({SILENCE, SPOKEN_NOISE})
        and max(centre.start - left.end, right.start - centre.end) < MAX_GAP
    ]


def score_abx(
    items: Iterable[Item],
    features: Mapping[str, np.ndarray],
    *,
    distance: Distance = "cosine",
    frame_shift: float = 0.01,
    max_tokens: int | None = 10,
    max_other_speakers: int | None = 5,
    seed: int = 0,
) -> AbxErrors:
    """Average over contexts (and speakers of X), then over speakers, then over pairs of phones.

    features: (frames, dim) by utterance. An item takes the frames whose centres it covers.
    max_tokens: of one triphone by one speaker. max_other_speakers: of X, for one A. Larger cells
    are sampled with `seed`, and None samples nothing.
    """
    contexts = _by_context(items, features, frame_shift)

    def score(numbered: tuple[int, Tokens]) -> list[_Cell]:
        rng = np.random.default_rng([abs(seed), numbered[0]])
        tokens = {
            speaker: {
                phone: [embed(own[index], distance) for index in _some(len(own), max_tokens, rng)]
                for phone, own in phones.items()
            }
            for speaker, phones in numbered[1].items()
        }
        return [
            cell
            for speaker in tokens
            if len(tokens[speaker]) > 1
            for cell in _speaker_cells(tokens, speaker, distance, max_other_speakers, rng)
        ]

    scored = track(ordered_map(score, enumerate(contexts)), "ABX contexts", len(contexts))
    cells = [cell for context in scored for cell in context]
    return AbxErrors(
        within=_average(cell for cell in cells if not cell.across),
        across=_average(cell for cell in cells if cell.across),
    )


def _by_context(
    items: Iterable[Item], features: Mapping[str, np.ndarray], frame_shift: float
) -> list[Tokens]:
    """The contexts in which someone says two different phones."""
    contexts: dict[tuple[str, str], Tokens] = defaultdict(lambda: defaultdict(dict))
    empty = 0
    for item in sorted(items):
        # Rounded, so that a time on a frame's centre falls the same way however it was summed.
        first, last = (round(time / frame_shift - 0.5, 6) for time in (item.onset, item.offset))
        frames = features[item.utterance][max(0, math.ceil(first)) : math.floor(last) + 1]
        if len(frames):
            phones = contexts[item.previous, item.following][item.speaker]
            phones.setdefault(item.phone, []).append(frames)
        else:
            empty += 1
    if empty:
        log.warning("%d items cover no frame and are left out: is the frame shift right?", empty)
    return [tokens for tokens in contexts.values() if max(map(len, tokens.values())) > 1]


def _some(count: int, limit: int | None, rng: np.random.Generator) -> Iterable[int]:
    return range(count) if limit is None or count <= limit else rng.permutation(count)[:limit]


def _speaker_cells(
    tokens: Tokens,
    speaker: str,
    distance: Distance,
    max_other_speakers: int | None,
    rng: np.random.Generator,
) -> Iterator[_Cell]:
    """The cells of one context in which `speaker` says A and B."""
    own = tokens[speaker]
    probes = []  # The speaker and the phone of each group of X.
    for phone in own:
        others = [other for other in tokens if other != speaker and phone in tokens[other]]
        probes += [(others[index], phone) for index in _some(len(others), max_other_speakers, rng)]
        if len(own[phone]) > 1:
            probes.append((speaker, phone))
    if not probes:
        return
    rows = [token for other, phone in probes for token in tokens[other][phone]]
    columns = [token for group in own.values() for token in group]
    distances = pair_distances(
        frame_distances(np.concatenate(rows), np.concatenate(columns), distance),
        np.array([len(token) for token in rows]),
        np.array([len(token) for token in columns]),
    )
    sizes = np.array([len(group) for group in own.values()])
    starts = np.cumsum(sizes) - sizes
    start_of, row = dict(zip(own, starts, strict=True)), 0
    for other, phone in probes:
        from_x = distances[row : row + len(tokens[other][phone])]
        row += len(from_x)
        to_a = from_x[:, start_of[phone] : start_of[phone] + len(own[phone])]
        # (X, A, B): 1 where B is the nearer, -1 where A is, and 0 for a tie.
        wrong = np.sign(to_a[:, :, None] - from_x[:, None, :])
        wrong = wrong[~np.eye(len(to_a), dtype=bool)] if other == speaker else np.vstack(wrong)
        errors = (1 + np.add.reduceat(wrong.sum(axis=0), starts) / (sizes * len(wrong))) / 2
        for rival, error in zip(own, errors.tolist(), strict=True):
            if rival != phone:
                yield _Cell(other != speaker, (phone, rival), speaker, error)


def _average(cells: Iterable[_Cell]) -> float | None:
    errors: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        errors[cell.phones][cell.speaker].append(cell.error)
    by_pair = [fmean(map(fmean, speakers.values())) for speakers in errors.values()]
    return 100 * fmean(by_pair) if by_pair else None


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
    """Measure how well features tell phones apart, as ABX errors within and across speakers.

    It takes the triphones of `reference`, or the `items` of a ZeroSpeech item file.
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
    speakers = {name: entry.value for name, entry in read_keyed(utt2spk).items()}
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
