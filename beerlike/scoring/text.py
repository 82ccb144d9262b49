"""Character and word error rates of transcripts."""

from collections.abc import Iterable
from typing import NamedTuple

from beerlike.formats.typed import plain_words
from beerlike.scoring.edit_distance import edit_distance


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
        character_edits += edit_distance(" ".join(expected), " ".join(found))
        characters += len(" ".join(expected))
        word_edits += edit_distance(expected, found)
        words += len(expected)
    return TextErrors(character_edits, characters, word_edits, words)
