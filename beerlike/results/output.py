"""An output folder belongs to one run, which can stop at any moment and go on later."""

import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from itertools import count
from pathlib import Path

from beerlike.core import distributed
from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.formats.matrix_folder import folder_files
from beerlike.progress import log
from beerlike.results.files import BACKUPS, GIVEN_NAMES, REPORT
from beerlike.results.records import ADDITIONS, MAIN, RUN, Identity, Ledger, Record
from beerlike.storage.atomic import (
    PARTIAL_SUFFIX,
    files_in,
    remove_files,
    replacing_files,
    write_bytes,
)
from beerlike.storage.checkpoints import Checkpoints
from beerlike.storage.lock import locked

NAMES_SHOWN = 3


@contextmanager
def claim(
    folder: Path,
    identity: Identity,
    *,
    force: bool = False,
    ledger: Ledger = MAIN,
    renews: Collection[str] = (),
) -> Iterator["Output"]:
    """Hold `folder` for the run that `identity` describes, or refuse if it is another's.

    force: take it from a run that has ended or stopped. One that still lives always keeps it.
    renews: take it also from a run that differs in no other keys than these.
    """
    if folder.exists() and not folder.is_dir():
        raise BeerlikeError(f"{folder}: is a file. Give a folder for the output.")
    with locked(folder) if distributed.rank() == 0 else nullcontext():
        yield Output(folder, identity, force, ledger, renews)


def keep_copy(path: Path) -> Path:
    """Copy a file that is about to be replaced into the backups beside it, unless it is there."""
    content = path.read_bytes()
    copies = (path.parent / BACKUPS / f"{path.name}.{number}.bak" for number in count(1))
    copy = next(each for each in copies if not each.exists() or each.read_bytes() == content)
    write_bytes(copy, content)
    return copy


class Output:
    """A folder that `claim` has given to a run. An earlier result stays until the new one is whole.

    finished: the folder already holds this run's result, and `force` is off.
    """

    def __init__(
        self,
        folder: Path,
        identity: Identity,
        force: bool,
        ledger: Ledger,
        renews: Collection[str] = (),
    ) -> None:
        self.folder = folder
        self.identity = identity
        self._force, self._ledger = force, ledger
        self._checkpoints = folder / ledger.checkpoints
        self._earlier = earlier = ledger.result(folder, force=force)
        unfinished = ledger.unfinished(folder, force=force)
        self._resumes = unfinished is not None and not unfinished.differences(identity)
        differences = earlier.differences(identity) if earlier else []
        self.finished = bool(earlier and earlier.finished and not differences and not force)
        # No rank may change the folder before all have looked at it.
        distributed.wait_for_all()
        if force:
            return
        if earlier is None:
            self._spare(ledger.expected_files(identity))
        if differences := [key for key in differences if key not in renews]:
            keys = " and ".join(["job"] if "job" in differences else differences)
            raise BeerlikeError(
                f"{folder}: holds the result of another run (they differ in {keys}). "
                "Choose another output folder, or add --force to replace it."
            )
        is_own = unfinished is not None and set(unfinished.differences(identity)) <= set(renews)
        if not (self.finished or is_own) and Checkpoints(self._checkpoints).snapshots():
            raise BeerlikeError(
                f"{folder}: holds the checkpoint of another run that has not finished. Run that "
                "command again to finish it, choose another folder, or add --force to replace it."
            )

    @property
    def is_due(self) -> bool:
        """Whether this process is to write the result: there is none yet, and it is rank 0."""
        return not self.finished and distributed.rank() == 0

    def begin(self) -> Checkpoints:
        """This run's checkpoints, with those of an earlier try."""
        if not self._resumes and distributed.rank() == 0:
            self._remove_checkpoints()
            Record(self.identity).write(self._checkpoints / RUN)
        self._resumes = True
        distributed.wait_for_all()
        return Checkpoints(self._checkpoints, read_only=distributed.rank() > 0)

    @contextmanager
    def writing(self, *additions: "Output") -> Iterator[Path]:
        """Yield a hidden folder for the result, which replaces the old one in one step at the end.

        additions: other claims on the same folder, whose files are written in the same block.
        """
        outputs = self, *additions
        outdated = [name for output in outputs for name in output._outdated()]
        with replacing_files(self.folder, outdated) as staging:
            yield staging
            added = {name for output in additions for name in output._ledger.files or ()}
            written = files_in(staging)
            for output in outputs:
                names = output._ledger.files or set(written) - added
                own = tuple(name for name in written if name in names)
                output._spare(name for name in own if name not in outdated)
                output._keep_copies(own, outdated)
                sizes = tuple((staging / name).stat().st_size for name in own)
                Record(output.identity, True, own, sizes).write(staging / output._ledger.record)
        for output in outputs:
            output._tidy()

    @contextmanager
    def writing_in_place(self) -> Iterator[Path]:
        """As `writing`, for files that name their own folder, or are too large to hold twice.

        The old ones go first, and the run counts as unfinished until the block ends.
        """
        record = self.folder / self._ledger.record
        Record(self.identity).write(record)
        remove_files(self.folder, self._outdated())
        yield self.folder
        Record(self.identity, finished=True).write(record)
        self._tidy()

    def _outdated(self) -> list[str]:
        """The earlier run's files, and those of the jobs that built on them."""
        if self._earlier is None:
            return []
        names = list(self._ledger.files_of(self._earlier))
        for ledger in ADDITIONS if self._ledger == MAIN else ():
            if (self.folder / ledger.record).exists():
                record = ledger.result(self.folder, force=True) or Record({})
                names += [*ledger.files_of(record), ledger.record]
        return names

    def _spare(self, names: Iterable[str]) -> None:
        """Refuse to replace files of these names, which no run wrote, unless forced."""
        if not self._force and (taken := [name for name in names if (self.folder / name).exists()]):
            more = len(taken) - NAMES_SHOWN
            some = ", ".join(taken[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
            raise BeerlikeError(
                f"{self.folder}: already has {some}, which this run would replace. "
                "Choose another output folder, or add --force to replace them."
            )

    def _keep_copies(self, written: Collection[str], outdated: Collection[str]) -> None:
        """Of the files about to go that are a person's: their own, edited, or their names."""
        earlier = self._earlier or Record({})
        sizes = dict(zip(earlier.files or (), earlier.sizes or (), strict=False))
        for name in {*written, *sizes}:
            if (path := self.folder / name).is_file() and path.parent == self.folder:
                is_edited = name != REPORT and sizes.get(name) not in (None, path.stat().st_size)
                if (
                    is_edited
                    or name not in outdated
                    or (name == GIVEN_NAMES and name not in written)
                ):
                    log.info("%s: is a copy of the %s that was here", keep_copy(path), name)

    def _tidy(self) -> None:
        self._remove_checkpoints()
        for leftover in self.folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink(missing_ok=True)

    def _remove_checkpoints(self) -> None:
        # A folder of this name that lacks our record is somebody else's.
        if (self._checkpoints / RUN).exists():
            # The record goes last, so that a removal that is cut short is taken up again.
            for snapshot in Checkpoints(self._checkpoints).snapshots():
                snapshot.unlink()
            shutil.rmtree(self._checkpoints)
        elif any(not Path(name).name.startswith(".") for name in files_in(self._checkpoints)):
            raise BeerlikeError(
                f"{self._checkpoints}: is not beerlike's, which needs that name. "
                "Move it, or choose another output folder."
            )


def matrices_ledger(folder: Path, corpus: Corpus) -> Ledger:
    """For a matrix of each utterance of `corpus` in `folder`, which may also be another job's."""
    if (folder / "wav.scp").exists():
        raise BeerlikeError(
            f"{folder}: is a Kaldi data directory, whose files would be replaced. "
            "Choose another folder for the output."
        )
    inputs = (each.recording for each in corpus.utterances if not each.recording.has_sound)
    places = {recording.path.parent for recording in inputs if recording.path}
    if folder.resolve() in map(Path.resolve, places):
        raise BeerlikeError(f"{folder}: holds the input. Choose another folder for the output.")
    files = folder_files(folder, (each.id for each in corpus.utterances))
    return Ledger("matrices.json", "matrices-checkpoints", tuple(files))
