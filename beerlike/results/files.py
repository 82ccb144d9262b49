"""The names of an output folder's files, and which job writes which."""

from typing import NamedTuple

from beerlike.corpus.recordings_table import RECORDINGS, SOURCES
from beerlike.formats.drafts import PHRASES
from beerlike.storage.model_files import MODEL


class TierKind(NamedTuple):
    """One kind of timed labels, which a result keeps in NAME.ctm.

    covering: its rows span every utterance from start to end, so a cut in its file shows.
    confidences: a second file, with the same rows and a confidence for each.
    """

    name: str
    covering: bool = True
    confidences: str | None = None

    @property
    def file(self) -> str:
        return f"{self.name}.ctm"


UNITS = TierKind("units", confidences="confidence.ctm")
PHONES = TierKind("phones")
NAMES = TierKind("names")
IPA = TierKind("ipa")
TONES = TierKind("tones", covering=False)
WORDS = TierKind("words")
SPEAKERS = TierKind("speakers")
OTHER = TierKind("other", covering=False)
TIERS = {tier.name: tier for tier in (UNITS, PHONES, NAMES, IPA, TONES, WORDS, SPEAKERS, OTHER)}
"""In the order of an export. The first that a result has is the one that its report is about."""

CONFIG = "config.yaml"
EMBEDDINGS = "embeddings.tsv"
EPOCHS = "epochs.tsv"
LEFT_OUT = "left_out.tsv"
GIVEN_NAMES = "names.json"
BACKUPS = "backups"
REPORT = "report.html"
UNITS_TABLE = "units.tsv"

INVENTORY = "inventory"
TEXT = "text"
# The tables of `transcribe`, each NAME.tsv.
VOCABULARY = "vocabulary"
QUALITY, HELD_OUT, NEXT, MISFITS = "quality", "held_out", "next", "misfits"
ESTIMATES = "estimates"
COLUMNS = {
    PHRASES: ("id", "start", "end", "speaker", "text", "confidence", "origin"),
    VOCABULARY: ("word", "checked", "drafted"),
    INVENTORY: ("ipa", "count", "units"),
    ESTIMATES: ("recording", "drafts", "characters", "draft_cer"),
    HELD_OUT: ("id", "start", "end", "speaker", "text", "draft"),
    NEXT: ("id", "start", "end", "speaker", "text", "confidence"),
    MISFITS: ("id", "start", "end", "speaker", "text", "confidence", "draft"),
}
"""The header of each table that may have no rows."""

JOINT = "joint"
LEXICON = "lexicon"
LEXICON_TABLE = "lexicon.tsv"
KALDI_LEXICON = "lexicon.txt"
WORD_CLASSES = "words.classes"
WORDS_CONFIG = "words.yaml"
WORDS_TEXT = "words.txt"


def _stored_model(name: str) -> tuple[str, str]:
    return f"{name}.json", f"{name}.safetensors"


_MODEL_FILES = (CONFIG, EPOCHS, *_stored_model(MODEL))
_UNIT_FILES = (str(UNITS.confidences), EMBEDDINGS, REPORT, UNITS.file, UNITS_TABLE)
RESULT_FILES = (*_MODEL_FILES, RECORDINGS, SOURCES, *_UNIT_FILES)
JOB_FILES = {
    "discover": RESULT_FILES,
    "decode": RESULT_FILES,
    "words": RESULT_FILES,
    "train": (*_MODEL_FILES, LEFT_OUT),
    "align": (RECORDINGS, SOURCES, LEFT_OUT, PHONES.file, WORDS.file),
    "transcribe": (*_MODEL_FILES, RECORDINGS, SOURCES, REPORT, PHONES.file, WORDS.file, TEXT),
}
"""What each job may be expected to write. A run's record lists what it did write, and needs no
entry here for a further tier or table; but the records of release 0.1.0 have no such list."""

WORD_FILES = (
    *_stored_model(f"{JOINT}/{MODEL}"),
    f"{JOINT}/{UNITS.file}",
    *_stored_model(LEXICON),
    *(LEXICON_TABLE, KALDI_LEXICON, WORD_CLASSES, WORDS.file, WORDS_TEXT, WORDS_CONFIG),
)
