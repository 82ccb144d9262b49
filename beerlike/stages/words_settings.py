"""The settings of `beerlike words`, and of the `words:` key of `discover`."""

from beerlike.lexicon.settings import LexiconSettings

TEXT_DEFAULTS = {"grammar": "syllable", "noisy_channel": False}
SPEECH_DEFAULTS = {"grammar": "open-syllable", "noisy_channel": True, "sweeps": 20}


class WordsSettings(LexiconSettings):
    """Lexicon discovery."""

    grammar: str | None = None
    """A shipped grammar, or a file; null is syllable for text, and open-syllable for speech."""
    vowels: str | None = None
    """A file that lists the vowels, for a grammar that has syllables; null learns them."""
    noisy_channel: bool | None = None
    """Let different pronunciations be one word; null does for speech, and not for text."""
    acoustic_update: bool | None = None
    """Retrain the acoustic model on the lexicon's parses; null does where that is possible."""
