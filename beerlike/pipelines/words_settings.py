"""The settings of `beerlike words`, and of the `words:` key of `discover`."""

from beerlike.lexicon.settings import LexiconSettings

TEXT_GRAMMAR = "collocation-syllable"
SPEECH_GRAMMAR = "collocation"


class WordsSettings(LexiconSettings):
    """Lexicon discovery."""

    grammar: str | None = None
    """unigram, morph, collocation, collocation-syllable, or a file; null chooses by the input."""
    vowels: str | None = None
    """A file that lists the vowels, for a grammar that has syllables; null learns them."""
    noisy_channel: bool | None = None
    """Let different pronunciations be one word; null does for speech, and not for text."""
    acoustic_update: bool | None = None
    """Retrain the acoustic model on the lexicon's parses; null does where that is possible."""
