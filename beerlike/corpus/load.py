"""One way in for everything that can be given as input."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from beerlike.corpus.arrays import is_waveform, read_arrays
from beerlike.corpus.folder import file_utterance, read_folder
from beerlike.corpus.kaldi_directory import read_feats_scp, read_frame_shift, read_wav_scp
from beerlike.corpus.lhotse import MANIFEST_NAME, find_manifest, read_manifest
from beerlike.corpus.paths import locate
from beerlike.corpus.records import Corpus, Utterance
from beerlike.errors import BeerlikeError
from beerlike.formats.ids import as_id

CorpusSource: TypeAlias = str | os.PathLike[str] | tuple[Any, int] | Mapping[str, Any] | Corpus


def load_corpus(
    source: CorpusSource, *, channel: int | None = None, allow_commands: bool = False
) -> Corpus:
    """List the utterances of `source`, in the order of their ids. No sound is decoded yet.

    source: the path of a sound file, a folder, a Kaldi data directory or one of its .scp files,
    or a lhotse manifest; `(waveform, rate)`; or a mapping from ids to such pairs or to
    (frames, dim) feature matrices. channel: counted from 0; None mixes them.
    allow_commands: run the shell commands that a listing gives in place of paths.
    """
    if isinstance(source, Corpus):
        return source
    if channel is not None and channel < 0:
        raise BeerlikeError(f"channel {channel} does not exist. Channels count from 0.")
    origin, frame_shift = "the input", 0.01
    if isinstance(source, str | os.PathLike):
        origin = os.fspath(source)
        path = existing_path(origin)
        utterances = _read_path(path, channel, allow_commands)
        if utterances and not utterances[0].recording.has_sound:
            frame_shift = read_frame_shift(path if path.is_dir() else path.parent)
    elif isinstance(source, Mapping):
        utterances = read_arrays(source, channel)
    elif is_waveform(source):
        utterances = read_arrays({"audio": source}, channel)
    else:
        raise BeerlikeError(
            f"a {type(source).__name__} cannot be the input. Give a path, (waveform, sample_rate), "
            "or a dict from ids to such pairs or to feature matrices."
        )
    if not utterances:
        raise BeerlikeError(f"{origin}: lists no utterances. Check that it is the right input.")
    return Corpus(tuple(sorted(utterances, key=lambda each: each.id)), origin, frame_shift)


class Reader(NamedTuple):
    """The user's choices about reading recordings, which `load_corpus` describes.

    tiers: the names or numbers of the tiers that hold transcripts, a speaker each.
    sift: for a project, as `read_phrases` takes it.
    """

    channel: int | None = None
    allow_commands: bool = False
    tiers: Sequence[str] = ()
    sift: Callable[[Any, Any], Any] | None = None

    def corpus(self, source: CorpusSource) -> Corpus:
        return load_corpus(source, channel=self.channel, allow_commands=self.allow_commands)


def existing_path(written: str) -> Path:
    """The absolute path of the input that the user named."""
    path = Path(os.path.expanduser(written)).absolute()
    if written and not path.exists():
        path = locate(written, Path.cwd())
    if not written or not path.exists():
        raise BeerlikeError(f"{written or repr('')}: does not exist. Check the path.")
    # `..` is resolved as the system would; a link at the end keeps its name, which is the id.
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def find_listing(path: Path) -> Path | None:
    """The .scp file or manifest that `path` is or holds; None for plain files and folders."""
    if not path.is_dir():
        return path if path.suffix == ".scp" or MANIFEST_NAME.fullmatch(path.name) else None
    listings = (path / name for name in ("wav.scp", "feats.scp") if (path / name).is_file())
    return next(listings, None) or find_manifest(path)


def _read_path(path: Path, channel: int | None, allow_commands: bool) -> list[Utterance]:
    listing = find_listing(path)
    if listing is None and path.is_dir():
        return read_folder(path, channel)
    if listing is None:
        return [file_utterance(path, as_id(path.stem), "", channel)]
    if listing.suffix != ".scp":
        return read_manifest(listing, channel, allow_commands=allow_commands)
    if "feats" in listing.name:
        return read_feats_scp(listing)
    return read_wav_scp(listing, channel, allow_commands=allow_commands)
