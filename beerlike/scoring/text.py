"""Character and word error rates of transcripts."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from rapidfuzz.distance import Levenshtein

from beerlike.corpus.transcripts.load import TEXT
from beerlike.errors import BeerlikeError
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.labels import SUFFIXES
from beerlike.formats.typed import plain_words
from beerlike.scoring.score import judged


class TextErrors(NamedTuple):
    """The edits that turn references into hypotheses, and the references' lengths."""

    character_edits: int
    characters: int
    word_edits: int
    words: int

    @property
    def cer(self) -> float:
        """Edits over the references' code points, spaces included, in percent."""
        return 100 * self.character_edits / max(self.characters, 1)

    @property
    def wer(self) -> float:
        return 100 * self.word_edits / max(self.words, 1)


def text_errors(pairs: Iterable[tuple[str, str]]) -> TextErrors:
    """The errors in pairs of a reference and a hypothesis, both read as their `plain_words`."""
    character_edits = characters = word_edits = words = 0
    for reference, hypothesis in pairs:
        expected, found = plain_words(reference), plain_words(hypothesis)
        character_edits += Levenshtein.distance(" ".join(expected), " ".join(found))
        characters += len(" ".join(expected))
        word_edits += Levenshtein.distance(expected, found)
        words += len(expected)
    return TextErrors(character_edits, characters, word_edits, words)


def score_text(
    reference: Path | str, hypothesis: Path | str, *, utterances: Path | str | None = None
) -> dict[str, Any]:
    """`cer` and `wer` in percent, and under "missing" the ids that the hypothesis lacks.

    reference, hypothesis: each a Kaldi `text` file, or a folder that holds one.
    utterances: a file that lists the ids to judge, one a line.
    """
    expected, found = _read(Path(reference)), _read(Path(hypothesis))
    expected = judged(expected, found, (reference, hypothesis), utterances, "empty")
    errors = text_errors((text, found.get(name, "")) for name, text in expected.items())
    if not errors.words:
        raise BeerlikeError(
            f"{reference}: has no words to judge. Write each id and then its words."
        )
    missing = [name for name in expected if name not in found]
    return {"cer": errors.cer, "wer": errors.wer, "missing": missing}


def _read(path: Path) -> dict[str, str]:
    if path.suffix.lower() in SUFFIXES or (path.is_dir() and not (path / TEXT).is_file()):
        raise BeerlikeError(
            f"{path}: is not a Kaldi `text` file, nor a folder with one. `beerlike prepare kaldi` "
            "makes one from other transcripts."
        )
    lines = read_transcripts(path / TEXT if path.is_dir() else path)
    if not lines:
        raise BeerlikeError(f"{path}: holds no utterances. Write each id and then its words.")
    return {name: " ".join(tokens) for name, tokens in lines.items()}
