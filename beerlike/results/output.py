"""An output folder belongs to one run, which can stop at any moment and go on later."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.atomic import PARTIAL_SUFFIX
from beerlike.formats.matrix_folder import folder_files
from beerlike.formats.model_files import read_json, write_json
from beerlike.training import distributed

RUN = "run.json"
WORDS_RUN = "words.json"
CHECKPOINTS = "checkpoints"
WORD_FILES = (
    "joint/model.json",
    "joint/model.safetensors",
    "joint/units.ctm",
    "lexicon.json",
    "lexicon.safetensors",
    "lexicon.tsv",
    "lexicon.txt",
    "words.classes",
    "words.ctm",
    WORDS_RUN,
    "words.txt",
    "words.yaml",
)
_MODEL_FILES = ("config.yaml", "epochs.tsv", "model.json", "model.safetensors")
_AUDIO_FILES = ("recordings.tsv", "sources.json")
_UNIT_FILES = ("confidence.ctm", "embeddings.tsv", "report.html", "units.ctm", "units.tsv")
_RESULT_FILES = (*_MODEL_FILES, *_AUDIO_FILES, *_UNIT_FILES)
# What each job writes. A new result removes those of the job before it, and nothing else.
JOB_FILES = {
    "discover": _RESULT_FILES,
    "decode": _RESULT_FILES,
    "words": _RESULT_FILES,
    "train": (*_MODEL_FILES, "left_out.tsv"),
    "align": (*_AUDIO_FILES, "left_out.tsv", "phones.ctm", "words.ctm"),
}


class Output:
    """The folder of the run that `identity` describes: its job, its input and its settings.

    An earlier result stays whole until the new one is ready to be written. A job that adds to
    another's result gives its own `record`, `files` and `checkpoints`.
    """

    def __init__(
        self,
        folder: Path,
        identity: Mapping[str, Any],
        *,
        force: bool = False,
        record: str = RUN,
        files: Sequence[str] | None = None,
        checkpoints: str = CHECKPOINTS,
    ) -> None:
        self.folder = folder
        self.identity = dict(identity)
        self.checkpoints = folder / checkpoints
        self._record = folder / record
        if folder.exists() and not folder.is_dir():
            raise BeerlikeError(f"{folder}: is a file. Give a folder for the output.")
        earlier = _read_record(self._record, force)
        self._earlier = earlier
        self._stale = list(files or _files_of(folder, earlier)) if earlier else []
        own = earlier.get("identity") == self.identity
        self.finished = own and bool(earlier.get("finished")) and not force
        self._resumes = _read_record(self.checkpoints / RUN, force).get("identity") == self.identity
        # No rank may change the folder before all have looked at it.
        distributed.wait_for_all()
        if force:
            return
        names = files or JOB_FILES[self.identity["job"]]
        if not earlier and (taken := [name for name in names if (folder / name).exists()]):
            some = ", ".join(taken[:3]) + (f" and {len(taken) - 3} more" if taken[3:] else "")
            raise BeerlikeError(
                f"{folder}: already has {some}, which this run would replace. "
                "Choose another output folder, or add --force to replace them."
            )
        if earlier and not own:
            raise BeerlikeError(
                f"{folder}: holds the result of another run{self._difference(earlier)}. "
                "Choose another output folder, or add --force to replace it."
            )
        if not self.finished and not self._resumes and any(self.checkpoints.rglob("*.safetensors")):
            raise BeerlikeError(
                f"{folder}: holds the checkpoint of another run that has not finished. Run that "
                "command again to finish it, choose another folder, or add --force to replace it."
            )

    @property
    def is_due(self) -> bool:
        """Whether this process is to write the result: there is none yet, and it is rank 0."""
        return not self.finished and distributed.rank() == 0

    def begin(self) -> Path:
        """The folder for this run's checkpoints, with those of an earlier try."""
        if not self._resumes and distributed.rank() == 0:
            self._remove_checkpoints()
            write_json(self.checkpoints / RUN, "run", {"identity": self.identity})
        self._resumes = True
        distributed.wait_for_all()
        return self.checkpoints

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Write the result inside this block. Only its end marks the run as finished."""
        record = {"identity": self.identity}
        if self._earlier:
            write_json(self._record, "run", self._earlier | {"finished": False})
        for name in self._stale:
            (self.folder / name).unlink(missing_ok=True)
        write_json(self._record, "run", record | {"finished": False})
        yield self.folder
        write_json(self._record, "run", record | {"finished": True})
        self._remove_checkpoints()
        for leftover in self.folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink(missing_ok=True)

    def _remove_checkpoints(self) -> None:
        # A folder of this name that lacks our record is somebody else's.
        if (self.checkpoints / RUN).exists():
            shutil.rmtree(self.checkpoints)
        elif self.checkpoints.exists() and any(self.checkpoints.glob("[!.]*")):
            raise BeerlikeError(
                f"{self.checkpoints}: is not beerlike's, which needs that name. "
                "Move it, or choose another output folder."
            )

    def _difference(self, record: Mapping[str, Any]) -> str:
        other = record.get("identity")
        if not isinstance(other, dict):
            return ""
        keys = [key for key, value in self.identity.items() if other.get(key) != value]
        return f" (they differ in {' and '.join(keys[:1] if 'job' in keys else keys)})"


def matrix_output(
    folder: Path, identity: Mapping[str, Any], corpus: Corpus, *, force: bool
) -> Output:
    """The folder for a matrix of each utterance of `corpus`. It may also be another job's."""
    if (folder / "wav.scp").exists():
        raise BeerlikeError(
            f"{folder}: is a Kaldi data directory, whose files would be replaced. "
            "Choose another folder for the output."
        )
    inputs = (each.recording for each in corpus.utterances if not each.recording.has_sound)
    places = {recording.path.parent for recording in inputs if recording.path}
    if folder.resolve() in map(Path.resolve, places):
        raise BeerlikeError(f"{folder}: holds the input. Choose another folder for the output.")
    return Output(
        folder,
        {**identity, "input": corpus.fingerprint()},
        force=force,
        record="matrices.json",
        files=folder_files(folder, (each.id for each in corpus.utterances)),
        checkpoints="matrices-checkpoints",
    )


def _files_of(folder: Path, record: Mapping[str, Any]) -> tuple[str, ...]:
    """The files of the run in `record`, and of any words that were found in its units."""
    identity = record.get("identity")
    names = JOB_FILES.get(str(identity.get("job")), ()) if isinstance(identity, dict) else ()
    if not (folder / WORDS_RUN).exists():
        return names
    # The words' record goes last, so that a removal that is cut short is taken up again.
    return (*names, *(name for name in WORD_FILES if name != WORDS_RUN), WORDS_RUN)


def _read_record(path: Path, force: bool) -> dict[str, Any]:
    try:
        return read_json(path)[1] if path.is_file() else {}
    except BeerlikeError:
        if force:
            return {}
        raise
