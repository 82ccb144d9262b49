"""Draw an H-SHMM's language embeddings, and test whether related languages lie together.

python recipes/subspace/languages.py beerlike/shipped/multilingual-hshmm docs/languages.svg
"""

import argparse
from html import escape
from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist

from beerlike.core.parameters.subspace import SubspaceParameter
from beerlike.storage.atomic import write_text
from beerlike.units.subspaces import load_subspace, subspace_units

# Common Voice's languages go by their codes, and the other corpora by their names.
GROUPS = {
    "Romance": "ca es fr it pt ro french italian spanish",
    "Germanic": "de en nl sv-SE dutch english",
    "Slavic": "cs pl ru sl czech russian",
    "Baltic": "lt lv",
    "Celtic": "cy ga-IE",
    "Indo-Aryan": "as hi or pa-IN",
    "Uralic": "et fi hu",
    "Turkic": "ky tr tt",
    "Semitic": "ar mt amharic",
    "Bantu": "lg rw swahili",
}
GROUP_OF = {language: group for group, members in GROUPS.items() for language in members.split()}
PALETTE = "#d62728 #1f77b4 #2ca02c #17becf #9a9a00 #ff7f0e #9467bd #8c564b #e377c2 #000000"
COLOURS = dict(zip(GROUPS, PALETTE.split(), strict=True)) | {"Other": "#999999"}
SHUFFLES = 9999
WIDTH, HEIGHT, MARGIN, LEGEND = 900, 600, 45, 170
LETTER, LINE = 7, 13


def is_common_voice(language: str) -> bool:
    return len(language.partition("-")[0]) <= 3


def by_effect(units: SubspaceParameter) -> np.ndarray:
    """The languages' embeddings, on axes along which a step changes the phones equally much.

    Any linear map of the embeddings can be undone in the bases, so their own axes mean nothing.
    """
    phones = np.pad(units.embeddings.mean.numpy(), ((0, 0), (0, 1)), constant_values=1)
    changes = np.stack(
        [(basis @ phones.T).ravel() for basis in units.subspace.bases.mean[1:].numpy()]
    )
    return units.languages.mean.numpy() @ np.linalg.cholesky(changes @ changes.T)


def permutation_test(points: np.ndarray, groups: np.ndarray) -> tuple[float, float]:
    """The mean distance within groups over that between them, and its p-value."""
    distances, (first, second) = pdist(points), np.triu_indices(len(points), 1)

    def ratio(labels: np.ndarray) -> float:
        same = labels[first] == labels[second]
        return distances[same].mean() / distances[~same].mean()

    rng, found = np.random.default_rng(0), ratio(groups)
    as_low = sum(ratio(rng.permutation(groups)) <= found for _ in range(SHUFFLES))
    return found, (as_low + 1) / (SHUFFLES + 1)


def picture(languages: list[str], embeddings: np.ndarray) -> str:
    """An SVG image of the embeddings' first two principal components."""
    left, sizes, _ = np.linalg.svd(embeddings - embeddings.mean(0), full_matrices=False)
    plane, shares = left[:, :2], 100 * sizes**2 / (sizes**2).sum()
    room = np.array([WIDTH - LEGEND - 3 * MARGIN, HEIGHT - 2 * MARGIN])
    points = MARGIN + room * (plane - plane.min(0)) / np.ptp(plane, axis=0)
    marks = []
    taken = [(x - 5, y - 5, x + 5, y + 5) for x, y in points]
    for language, (x, y) in zip(languages, points, strict=True):
        colour = COLOURS[GROUP_OF.get(language, "Other")]
        marks.append(_dot(x, y, colour, filled=is_common_voice(language)))
        taken.append(box := _freest_box(x, y, LETTER * len(language), np.array(taken)))
        marks.append(_text(box[0], box[3] - 2, language, colour))
    key = [(group, colour, True) for group, colour in COLOURS.items()]
    key += [("Common Voice", "#444444", True), ("Another corpus", "#444444", False)]
    for row, (name, colour, filled) in enumerate(key):
        x, y = WIDTH - LEGEND + 20, MARGIN + 22 * (row + (row >= len(COLOURS)))
        marks += [_dot(x, y, colour, filled=filled), _text(x + 12, y + 4, name, colour)]
    caption = (
        f"Across: the first principal component ({shares[0]:.0f}% of the variance). "
        f"Down: the second ({shares[1]:.0f}%)."
    )
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
            'font-family="sans-serif" font-size="13">',
            f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>',
            *marks,
            _text(MARGIN, HEIGHT - 10, caption, "#444444"),
            "</svg>\n",
        ]
    )


def _freest_box(x: float, y: float, width: float, taken: np.ndarray) -> tuple[float, ...]:
    """Of the places beside a dot, the one where its label covers the least of the `taken` boxes."""
    middle, top = x - width / 2, y - LINE / 2
    corners = np.array([(x + 7, top), (x - 7 - width, top), (middle, top - 12), (middle, top + 12)])
    boxes = np.hstack([corners, corners + np.array([width, LINE])])[:, None]
    overlaps = np.minimum(boxes[..., 2:], taken[:, 2:]) - np.maximum(boxes[..., :2], taken[:, :2])
    return tuple(boxes[overlaps.clip(min=0).prod(2).sum(1).argmin(), 0])


def _dot(x: float, y: float, colour: str, *, filled: bool) -> str:
    paint = f'fill="{colour if filled else "white"}" stroke="{colour}" stroke-width="2"'
    return f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" {paint}/>'


def _text(x: float, y: float, text: str, colour: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" fill="{colour}">{escape(text)}</text>'


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="the folder of an H-SHMM")
    parser.add_argument("picture", type=Path, help="the SVG file to write")
    arguments = parser.parse_args()
    model = load_subspace(arguments.model)
    languages = list(model.blueprint.units)
    units = subspace_units(model)
    if min(len(languages) - 1, units.subspace.language_dim) < 2:
        parser.error("a picture needs an H-SHMM of three languages and two dimensions, or more")
    embeddings = by_effect(units)
    write_text(arguments.picture, picture(languages, embeddings))

    # One corpus alone, so that no language counts twice and the way of recording is the same.
    tested = [at for at, name in enumerate(languages) if name in GROUP_OF and is_common_voice(name)]
    groups = np.array([GROUP_OF[languages[at]] for at in tested])
    if 1 < len(set(groups)) < len(groups):
        ratio, chance = permutation_test(embeddings[tested], groups)
        print(
            f"{len(tested)} languages in {len(set(groups))} groups: the distance within groups "
            f"is {ratio:.2f} of that between them, p = {chance:.4f}"
        )


if __name__ == "__main__":
    main()
