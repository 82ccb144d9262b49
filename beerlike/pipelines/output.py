"""An output folder belongs to one run, which can stop at any moment and go on later."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from beerlike.errors import BeerlikeError
from beerlike.formats.atomic import PARTIAL_SUFFIX
from beerlike.formats.model_files import read_json, write_json
from beerlike.training import distributed

RUN = "run.json"
CHECKPOINTS = "checkpoints"
# All that any job writes. A new result removes the rest of an old one, and nothing else.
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
    "words.json",
    "words.txt",
    "words.yaml",
)
RESULT_FILES = (
    "config.yaml",
    "confidence.ctm",
    "embeddings.tsv",
    "epochs.tsv",
    "left_out.tsv",
    "model.json",
    "model.safetensors",
    "phones.ctm",
    "recordings.tsv",
    "report.html",
    "sources.json",
    "units.ctm",
    "units.tsv",
    *WORD_FILES,
)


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
        files: Sequence[str] = RESULT_FILES,
        checkpoints: str = CHECKPOINTS,
    ) -> None:
        self.folder = folder
        self.identity = dict(identity)
        self.checkpoints = folder / checkpoints
        self._record = folder / record
        self._files = [folder / name for name in files]
        if folder.exists() and not folder.is_dir():
            raise BeerlikeError(f"{folder}: is a file. Give a folder for the output.")
        earlier = _read_record(self._record, force)
        own = earlier.get("identity") == self.identity
        self.finished = own and bool(earlier.get("finished")) and not force
        self._resumes = _read_record(self.checkpoints / RUN, force).get("identity") == self.identity
        if force:
            return
        if not own and any(path.exists() for path in (self._record, *self._files)):
            raise BeerlikeError(
                f"{folder}: holds the result of another run{self._difference(earlier)}. "
                "Choose another output folder, or add --force to replace it."
            )
        if not self.finished and not self._resumes and any(self.checkpoints.rglob("*.safetensors")):
            raise BeerlikeError(
                f"{folder}: holds the checkpoint of another run that has not finished. Run that "
                "command again to finish it, choose another folder, or add --force to replace it."
            )

    def begin(self) -> Path:
        """The folder for this run's checkpoints, with those of an earlier try."""
        distributed.wait_for_all()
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
        write_json(self._record, "run", record | {"finished": False})
        for path in self._files:
            path.unlink(missing_ok=True)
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


def _read_record(path: Path, force: bool) -> dict[str, Any]:
    try:
        return read_json(path)[1] if path.is_file() else {}
    except BeerlikeError:
        if force:
            return {}
        raise
