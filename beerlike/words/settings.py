"""The settings of `beerlike words`, and of the `words:` key of `discover`."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from pydantic import Field

from beerlike.config import Request, given, read_config
from beerlike.settings import Config
from beerlike.words.lexicon.settings import MAX_LONGEST, LexiconSettings

Input: TypeAlias = Literal["text", "speech", "draft"]
"""A draft is the speech of a result that has an encoder, in IPA or in the user's names."""

DEFAULTS: dict[Input, dict[str, Any]] = {
    "text": {"grammar": "syllable", "noisy_channel": False},
    "speech": {"grammar": "open-syllable", "noisy_channel": False, "sweeps": 20},
    "draft": {"grammar": "spoken", "noisy_channel": False, "sweeps": 20, "redraws": 4},
}
WORD_LENGTH = 4


class WordsSettings(LexiconSettings):
    """Lexicon discovery."""

    grammar: str | None = None
    """A shipped grammar or a file; null is syllable (text), spoken (drafts) or open-syllable."""
    vowels: str | None = None
    """A file that lists the vowels, for a grammar with syllables; null knows or learns them."""
    word_length: float | None = Field(None, ge=1, le=MAX_LONGEST)
    """The usual sounds in a draft's word; null is 4, or with a grammar of your choice, up to it."""
    noisy_channel: bool | None = None
    """Let different pronunciations be one word; null does not."""
    acoustic_update: bool | None = None
    """Find the words in the model's units, and retrain those on the parses; null does not."""


def words_request(config: Config | None, flags: Mapping[str, Any]) -> Request:
    """A configuration of `words`, or one of `discover` for its `words:` key, under the flags."""
    values, origin = read_config(config)
    if isinstance(values.get("words"), Mapping):
        values = values["words"]
    return Request({**given(values), **flags}, origin)


def resolve_words_settings(request: Request, kind: Input) -> WordsSettings:
    """The request, laid over the defaults for this kind of input."""
    values = {**DEFAULTS[kind], **request.values}
    if kind == "draft" and values["grammar"] == DEFAULTS[kind]["grammar"]:
        values.setdefault("word_length", WORD_LENGTH)
    return WordsSettings.parse(values, request.origin)
