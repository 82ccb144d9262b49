"""FLEx's interlinear texts, in the form in which SayMore hands it transcribed speech."""

import uuid
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from beerlike.formats.elan import elan_text

# FLEx asks which writing systems these are. `qaa` is the code of a language that has no other.
_VERNACULAR, _ANALYSIS = "qaa", "en"


class Sentence(NamedTuple):
    """A phrase of a text, with its times in seconds. Its speaker and its note may be empty."""

    start: float
    end: float
    speaker: str
    text: str
    translation: str
    note: str


def format_flextext(title: str, media: str, sentences: Sequence[Sentence]) -> str:
    """A paragraph for each sentence. media: the link to its recording."""
    guid = str(uuid.uuid5(uuid.NAMESPACE_URL, f"{title}/{media}"))
    root = Element("document", version="2")
    text = SubElement(root, "interlinear-text")
    SubElement(text, "item", type="title", lang=_ANALYSIS).text = title
    paragraphs = SubElement(text, "paragraphs")
    for number, (start, end, speaker, said, translation, note) in enumerate(sentences, 1):
        times = {"begin-time-offset": f"{1000 * start:.0f}", "end-time-offset": f"{1000 * end:.0f}"}
        attributes = times | {"media-file": guid} | ({"speaker": speaker} if speaker else {})
        phrase = SubElement(
            SubElement(SubElement(paragraphs, "paragraph"), "phrases"), "phrase", attributes
        )
        SubElement(phrase, "item", type="segnum", lang=_ANALYSIS).text = str(number)
        SubElement(phrase, "item", type="txt", lang=_VERNACULAR).text = said
        SubElement(phrase, "words")
        for kind, value in (("gls", translation), ("note", note)):
            if value:
                SubElement(phrase, "item", type=kind, lang=_ANALYSIS).text = value
    languages = SubElement(text, "languages")
    SubElement(languages, "language", lang=_VERNACULAR, vernacular="true")
    SubElement(languages, "language", lang=_ANALYSIS)
    SubElement(
        SubElement(text, "media-files", {"offset-type": ""}), "media", guid=guid, location=media
    )
    return elan_text(root)
