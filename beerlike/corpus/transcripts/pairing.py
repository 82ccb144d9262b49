"""Which files may transcribe which recording: by their names, or by an ELAN file's own links."""

import mimetypes
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from beerlike.corpus.paths import in_any_form
from beerlike.corpus.transcripts.documents import SUFFIXES, Document, read_document
from beerlike.formats.elan import Medium
from beerlike.formats.ids import as_id
from beerlike.progress import log

# Sound that was never compressed for video or for the web is the copy to work on.
_BEST_SOUND = (".wav", ".flac", ".aif", ".aiff")
_TRANSCRIPT_FOLDER = re.compile(r"transcri\w*|annotations?|textgrids?|labs?|labels|txt|texts?")


class Pair(NamedTuple):
    """A document of a recording. shift: seconds to add to its times, to get the recording's."""

    document: Document
    shift: float = 0.0


class Pairing(NamedTuple):
    """pairs: by sound file, which may be one that only a link names.

    twins: other media of the same speech that an ELAN file links to, such as its video.
    """

    pairs: dict[Path, list[Pair]]
    twins: set[Path]


def pair_documents(sounds: Sequence[Path], given: Sequence[Path] = ()) -> Pairing:
    """Find the documents beside `sounds`, and those among the files `given` as the input.

    Only those that were given may bring in a sound file that is not among `sounds`.
    """
    index = _Sounds(sounds)
    beside = (path for folder in {each.parent for each in sounds} for path in _listing(folder))
    paths = dict.fromkeys(sorted(beside), False) | dict.fromkeys(given, True)
    pairing, strays = Pairing({}, set()), []
    for path, is_given in paths.items():
        suffix = path.suffix.lower()
        namesake = index.namesake(path, is_given) if suffix in SUFFIXES else None
        if suffix == ".eaf" and (namesake or is_given):
            document = read_document(path)
            linked = [(index.linked(medium, path, is_given), medium) for medium in document.media]
            media = {sound: medium for sound, medium in reversed(linked) if sound}
            found = [sound for sound, _ in linked if sound]
            # A link outranks the name, but not one that leads out of the input.
            sound = next((each for each in found if each in index.known), namesake)
            sound = sound or next(iter(found), None) or index.only(path.stem)
            if sound:
                shift = media[sound].origin - document.media[0].origin if sound in media else 0.0
                pairing.pairs.setdefault(sound, []).append(Pair(document, shift))
                pairing.twins.update(each for each in media.keys() - {sound} if _is_video(each))
                continue
        if namesake:
            pairing.pairs.setdefault(namesake, []).append(Pair(read_document(path)))
        elif is_given and suffix in SUFFIXES[:3]:
            strays.append(path)
    if strays:
        log.warning(
            "no recording was found for %d transcripts, such as %s. Put each beside its "
            "recording, under the same name.",
            *(len(strays), strays[0]),
        )
    return pairing._replace(twins=pairing.twins - pairing.pairs.keys())


class _Sounds:
    """Sound files by the names that their transcripts may have."""

    def __init__(self, sounds: Iterable[Path]) -> None:
        self.known = dict.fromkeys(
            sorted(sounds, key=lambda path: path.suffix.lower() not in _BEST_SOUND)
        )
        self._real = cache(lambda: {os.path.realpath(path): path for path in self.known})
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
        name = document.stem.removesuffix(".annotations")
        for spelt in (as_id, _folded):
            if found := self._beside.get((document.parent, spelt(name))):
                return found
        # A text file in another folder could be anything, unless that folder says what it holds.
        is_plain = document.suffix.lower() == ".txt"
        if is_plain and not any(
            map(_TRANSCRIPT_FOLDER.fullmatch, map(_folded, document.parts[-3:-1]))
        ):
            return None
        return self.only(name) if anywhere and document.suffix.lower() != ".eaf" else None

    def linked(self, medium: Medium, document: Path, may_be_new: bool) -> Path | None:
        """The file of a link, looked for where ELAN looks, and then by its name alone."""
        places = list(_places(medium, document.parent))
        existing = [found for place in places if (found := in_any_form(place)) and found.is_file()]
        for place in existing:
            if known := self._real().get(os.path.realpath(place)):
                return known
        # The folder may be a copy, whose absolute links still lead to the original.
        for place in places:
            if known := self.only(place.name):
                return known
        return Path(os.path.abspath(existing[0])) if existing and may_be_new else None

    def only(self, name: str) -> Path | None:
        found = self._anywhere.get(_folded(name), [])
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


def _is_video(path: Path) -> bool:
    return (mimetypes.guess_type(f"media{path.suffix}")[0] or "").startswith("video/")


def _folded(name: str) -> str:
    return as_id(name).casefold()
