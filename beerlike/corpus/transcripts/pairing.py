"""Which files may transcribe which recording: by their names, or by an ELAN file's own links."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from beerlike.corpus.paths import in_any_form
from beerlike.corpus.survey import take_of
from beerlike.corpus.transcripts.documents import SHEET_SUFFIXES, SUFFIXES, Document, read_document
from beerlike.corpus.transcripts.layouts import LayoutError
from beerlike.corpus.transcripts.records import Notice
from beerlike.errors import BeerlikeError
from beerlike.formats.elan import Medium
from beerlike.formats.ids import as_id

# Sound that was never compressed for video or for the web is the copy to work on.
_BEST_SOUND = (".wav", ".flac", ".aif", ".aiff")
_TRANSCRIPT_FOLDER = re.compile(r"transcri\w*|annotations?|textgrids?|labs?|labels|txt|texts?")
# Formats that are not read, with their remedies. Files of the later ones may hold anything.
_TRANSCRIPTS = {
    ".cha .trs .flextext": "Import it into ELAN, and save it as an .eaf file.",
    ".exb .flk .fln .trico .antx .xra .stm .mlf .par": "Export it as a TextGrid or an ELAN file.",
    ".sbv .sub .ttml .dfxp .smi .lrc": "Save it as .srt in a subtitle editor.",
    ".tbt .sfm .sht .itx .tab .trans": "Give it the extension .txt.",
}
_DOCUMENTS = {
    ".docx .doc .odt .rtf .pdf .pages .html .htm .md .tex .otr .json .xml .tei .text .epub": (
        "If it is a transcript, save what is said as a .txt of the same name."
    ),
    ".xlsx .xls .ods .numbers": "If it is a transcript, save it as .csv, with headings.",
}
_REMEDIES = {s: text for names, text in (_TRANSCRIPTS | _DOCUMENTS).items() for s in names.split()}
_ONLY_TRANSCRIPTS = {*SUFFIXES, *" ".join(_TRANSCRIPTS).split()} - {".txt", *SHEET_SUFFIXES}
# What may follow a recording's name in its transcript's: `story_transcript.txt`.
_ADDITION = re.compile(r"\.annotations$|[-_. ]+(transcri\w*|text|tx)$", re.IGNORECASE)


class Pair(NamedTuple):
    """A document of a recording. shift: seconds to add to its times, to get the recording's."""

    document: Document
    shift: float = 0.0


class Pairing(NamedTuple):
    """pairs: by sound file, which may be one that only a link names.

    twins: other files of a take that is transcribed, such as its video or a second track.
    """

    pairs: dict[Path, list[Pair]]
    twins: set[Path]
    notices: list[Notice]


def pair_documents(sounds: Sequence[Path], given: Sequence[Path] = ()) -> Pairing:
    """Find the documents beside `sounds`, and those among the files `given` as the input.

    Only those that were given may bring in a sound file that is not among `sounds`.
    """
    index = _Sounds(sounds)
    beside = (path for folder in {each.parent for each in sounds} for path in _listing(folder))
    paths = dict.fromkeys(sorted(beside), False) | dict.fromkeys(given, True)
    pairing, unread = Pairing({}, set(), []), []
    for path, is_given in paths.items():
        suffix = path.suffix.lower()
        if suffix not in SUFFIXES and suffix not in _REMEDIES:
            continue
        sound = index.namesake(path, is_given)
        if suffix in _REMEDIES:
            unread.append((path, sound, is_given))
            continue
        try:
            if suffix == ".eaf" and (sound or is_given):
                sound = _pair_by_links(read_document(path), sound, is_given, index, pairing)
            elif sound:
                pairing.pairs.setdefault(sound, []).append(Pair(read_document(path)))
        except BeerlikeError as error:
            stops = not isinstance(error, LayoutError) and suffix not in SHEET_SUFFIXES
            pairing.notices.append(Notice(path, str(error), stops))
            continue
        if not sound:
            unread.append((path, None, is_given))
    for path, sound, is_given in unread:
        if text := _why_unread(path, sound, is_given, index, pairing):
            pairing.notices.append(Notice(path, f"{path}: {text}"))
    takes = {take_of(sound) for sound in pairing.pairs}
    twins = pairing.twins | {sound for sound in sounds if take_of(sound) in takes}
    return pairing._replace(twins=twins - pairing.pairs.keys())


def _pair_by_links(
    document: Document, namesake: Path | None, is_given: bool, index: "_Sounds", pairing: Pairing
) -> Path | None:
    """A link that leads to a file of the input outranks the name; any other does not."""
    path = document.path
    linked = [(index.linked(medium, path, is_given), medium) for medium in document.media]
    found = [sound for sound, _ in linked if sound]
    known = [each for each in found if each in index.known]
    sound = namesake if namesake in known or not known else known[0]
    if sound is None:
        # The folder may be a copy, or rearranged, so that only the names in its links still hold.
        linked = [(index.called(medium, path) or each, medium) for each, medium in linked]
        found = sorted((each for each, _ in linked if each), key=lambda s: s not in index.known)
        sound = next(iter(found), None) or index.only(path.stem, path)
    if sound is None:
        return None
    media = {each: medium for each, medium in reversed(linked) if each}
    shift = media[sound].origin - document.media[0].origin if sound in media else 0.0
    pairing.pairs.setdefault(sound, []).append(Pair(document, shift))
    if sound in media:
        pairing.twins.update(media)
    if namesake and take_of(namesake) != take_of(sound):
        text = f"{path}: is read for {sound}, to which it links, and not for {namesake}."
        pairing.notices.append(Notice(path, f"{text} If that is wrong, change its link in ELAN."))
    return sound


def _why_unread(
    path: Path, sound: Path | None, is_given: bool, index: "_Sounds", pairing: Pairing
) -> str:
    """Nothing, for a file that shows no sign of being a transcript that anyone will miss."""
    suffix = path.suffix.lower()
    near = sound or index.resembled(path) or (index.only(path.stem, path) if is_given else None)
    is_missed = near is not None and near not in pairing.pairs
    if not (is_missed or (is_given and suffix in _ONLY_TRANSCRIPTS and not sound)):
        return ""
    if suffix in _REMEDIES:
        return f"is not read, as beerlike does not know its format. {_REMEDIES[suffix]}"
    name = f"as {near.stem}{path.suffix}" if near else "under the same name"
    return f"no recording was found for it. If it is a transcript, put it beside one, {name}."


class _Sounds:
    """Sound files by the names that their transcripts may have."""

    def __init__(self, sounds: Iterable[Path]) -> None:
        self.known = dict.fromkeys(
            sorted(sounds, key=lambda path: path.suffix.lower() not in _BEST_SOUND)
        )
        self._real = cache(lambda: {os.path.realpath(path): path for path in self.known})
        self._folders = {path.parent for path in self.known}
        self._beside: dict[tuple[Path, str], Path] = {}
        self._anywhere: dict[str, list[Path]] = {}
        for spelt in (as_id, _folded):
            for path in self.known:
                for name in (path.name, path.stem):
                    self._beside.setdefault((path.parent, spelt(name)), path)
        for path in self.known:
            for name in {_folded(path.name), _folded(path.stem)}:
                self._anywhere.setdefault(name, []).append(path)

    def namesake(self, document: Path, anywhere: bool) -> Path | None:
        """The sound of `X.eaf`, `X.wav.eaf` or SayMore's `X.wav.annotations.eaf`.

        anywhere: failing one beside it, the only one of that name, as in `audio/` beside `texts/`.
        """
        names = dict.fromkeys([document.stem, _ADDITION.sub("", document.stem)])
        for name, spelt in product(names, (as_id, _folded)):
            if found := self._beside.get((document.parent, spelt(name))):
                return found
        # A text file in another folder could be anything, unless that folder says what it holds.
        suffix, folders = document.suffix.lower(), map(_folded, document.parts[-3:-1])
        is_known = suffix in _ONLY_TRANSCRIPTS or any(map(_TRANSCRIPT_FOLDER.fullmatch, folders))
        if anywhere and is_known and suffix != ".eaf":
            return next(filter(None, (self.only(name, document) for name in names)), None)
        return None

    def resembled(self, document: Path) -> Path | None:
        """The sound beside it whose name its own begins with, as `story final.txt` does."""
        ends = [each.start() for each in re.finditer(r"[-_. (]", document.stem)]
        keys = ((document.parent, _folded(document.stem[:end])) for end in reversed(ends))
        return next(filter(None, map(self._beside.get, keys)), None)

    def linked(self, medium: Medium, document: Path, may_be_new: bool) -> Path | None:
        """The file of a link, looked for where ELAN looks."""
        places = _places(medium, document.parent)
        existing = [found for place in places if (found := in_any_form(place)) and found.is_file()]
        for place in existing:
            if known := self._real().get(os.path.realpath(place)):
                return known
        return Path(os.path.abspath(existing[0])) if existing and may_be_new else None

    def called(self, medium: Medium, document: Path) -> Path | None:
        """The file that has the name in a link, be it converted to another format since."""
        places = list(_places(medium, document.parent))
        names = [*(place.name for place in places), *(place.stem for place in places)]
        return next(filter(None, (self.only(name, document) for name in names)), None)

    def only(self, name: str, document: Path) -> Path | None:
        """Recorders use a name again, so a document among recordings looks in no other folder."""
        found, folder = self._anywhere.get(_folded(name), []), document.parent
        if folder in self._folders:
            found = [path for path in found if path.is_relative_to(folder)]
            found = [path for path in found if path.parent == folder] or found
        return found[0] if len({path.parent for path in found}) == 1 else None


def _places(medium: Medium, folder: Path) -> Iterator[Path]:
    # ELAN writes a name as it is; other programs, and our first release, escape it as in a URL.
    for link in dict.fromkeys(each for raw in medium.links for each in (raw, unquote(raw))):
        path = re.sub(r"^file:(/+(?=\.|[A-Za-z]:)|//(?=/))?", "", link.replace("\\", "/"))
        # A share is never opened on a file's say-so: only its name is looked for.
        if not path.startswith("//") and "\0" not in path:
            yield folder / path
        if "\0" not in (name := PurePosixPath(path).name):
            yield from (folder / place / name for place in ("", "../Media", "../media"))


def _listing(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if not path.name.startswith(".")]
    except (OSError, ValueError):
        return []


def _folded(name: str) -> str:
    return as_id(name).casefold()
