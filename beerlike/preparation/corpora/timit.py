"""TIMIT (Garofolo et al., 1993), with its 61 phones folded to Lee and Hon's 48 and 39."""

from pathlib import Path

from beerlike.choices import SILENCE
from beerlike.corpus.folder import file_utterance
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id, visible_files
from beerlike.formats.segments import Alignment, Segment
from beerlike.formats.timit import read_phn
from beerlike.preparation.corpora.directory import DataDirectory

# fmt: off
_TO_48 = {
    "ax-h": "ax", "axr": "er", "em": "m", "eng": "ng", "hv": "hh", "nx": "n", "ux": "uw",
    "bcl": "vcl", "dcl": "vcl", "gcl": "vcl", "kcl": "cl", "pcl": "cl", "tcl": "cl", "pau": SILENCE,
}
_TO_39 = {
    "ao": "aa", "ax": "ah", "el": "l", "en": "n", "ix": "ih", "zh": "sh",
    "cl": SILENCE, "vcl": SILENCE, "epi": SILENCE,
}
_CORE_TEST_SPEAKERS = {
    "felc0", "mdab0", "mwbt0", "fpas0", "mtas1", "mwew0", "fpkt0", "mjmp0", "mlnt0", "fjlm0",
    "mlll0", "mtls0", "fnlp0", "mbpm0", "mklt0", "fmgd0", "mcmj0", "mjdh0", "fdhc0", "mgrt0",
    "mnjm0", "fmld0", "mjln0", "mpam0",
}
# fmt: on
_GLOTTAL_STOP = "q"


def fold(phone: str, size: int) -> str | None:
    """A phone of the 61 in the set of 61, 48 or 39; None for q, which the smaller sets drop."""
    phone = SILENCE if phone == "h#" else phone
    if size == 61:
        return phone
    if phone == _GLOTTAL_STOP:
        return None
    phone = _TO_48.get(phone, phone)
    return _TO_39.get(phone, phone) if size == 39 else phone


def folding_table(phones: set[str]) -> dict[str, str]:
    """For `score --map`: each of these phones, and each of the 48, in the set of 39."""
    return {phone: fold(phone, 39) or "" for phone in phones | {*_TO_48, *_TO_48.values(), *_TO_39}}


def read_timit(root: Path, size: int) -> dict[str, DataDirectory]:
    """The parts `train`, `test` and `core-test`, without the SA sentences, and `all` with them.

    root: holds TRAIN and TEST, in either case. size: the phone set of the transcripts.
    """
    files = {str(path).lower(): path.absolute() for path in visible_files(root)}
    utterances, halves = [], {}
    phones: Alignment = {}
    words: Alignment = {}
    for lower, path in files.items():
        if not lower.endswith(".phn") or len(path.parts) < 5:
            continue
        stem = lower.removesuffix(".phn")
        speaker = as_id(path.parent.name.lower())
        name = f"{speaker}_{as_id(path.stem.lower())}"
        if name in phones:
            raise BeerlikeError(f"{path}: is a second copy of '{name}'. Give one copy of TIMIT.")
        audio = files.get(f"{stem}.wav") or files.get(f"{stem}.wav.wav") or path.with_suffix(".WAV")
        utterances.append(file_utterance(audio, name, speaker, None))
        halves[name], phones[name] = path.parts[-4].lower(), read_phn(path)
        if word_file := files.get(f"{stem}.wrd"):
            words[name] = _without_overlaps(read_phn(word_file))
    if not {"train", "test"} & set(halves.values()):
        raise BeerlikeError(
            f"{root}: holds no files like TRAIN/DR1/FCJF0/SA1.PHN. Give the folder of TIMIT."
        )
    folded = {n: {name: _folded(each, n) for name, each in phones.items()} for n in (61, 48, 39)}
    whole = DataDirectory(
        Corpus(tuple(sorted(utterances, key=lambda each: each.id)), str(root)),
        {name: [segment.label for segment in each] for name, each in folded[size].items()},
        {},
        {
            "phones.ctm": folded[61],
            "phones-48.ctm": folded[48],
            "phones-39.ctm": folded[39],
            "words.ctm": words,
        },
    )
    # Every speaker reads the two SA sentences, which would flatter a recogniser.
    unshared = [each for each in utterances if not each.id.endswith(("_sa1", "_sa2"))]
    test = [each for each in unshared if halves[each.id] == "test"]
    parts = {
        "train": [each for each in unshared if halves[each.id] == "train"],
        "test": test,
        "core-test": [each for each in test if each.speaker in _CORE_TEST_SPEAKERS],
    }
    return {"all": whole} | {
        part: whole.subset(each.id for each in members)
        for part, members in parts.items()
        if members
    }


def _folded(segments: list[Segment], size: int) -> list[Segment]:
    """A dropped phone's time goes to the phone after it."""
    folded: list[Segment] = []
    start = None
    for segment in segments:
        start = segment.start if start is None else start
        if (label := fold(segment.label, size)) is not None:
            folded.append(Segment(start, segment.end, label))
            start = None
    return folded


def _without_overlaps(words: list[Segment]) -> list[Segment]:
    """Two words may share a phone, as in "gas station"; it goes to the first."""
    kept: list[Segment] = []
    for word in words:
        start = max(word.start, kept[-1].end) if kept else word.start
        if word.end > start:
            kept.append(word._replace(start=start))
    return kept
