"""The snapshots from which an interrupted run goes on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, Self, TypeVar

from beerlike.errors import BeerlikeError
from beerlike.storage.model_files import Stored, read_snapshot, reading, write_snapshot

SUFFIX = ".safetensors"
FRESH_START = "Run the same command with --force for a fresh start."


class Storable(Protocol):
    def stored(self) -> Stored: ...


State = TypeVar("State")
Trained = TypeVar("Trained", bound=Storable)


@dataclass(frozen=True)
class Checkpoints:
    """A folder of named snapshots. With no folder, nothing is kept and nothing is found.

    read_only: true on every rank but the first, which writes for all.
    """

    folder: Path | None = None
    read_only: bool = False

    def inside(self, name: str) -> Self:
        """The checkpoints of a subfolder."""
        return replace(self, folder=self.folder and self.folder / name)

    def keep(self, name: str, snapshot: Callable[[], Stored]) -> None:
        """Replace the snapshot of this name. `snapshot` is called only if it will be written."""
        if self.folder and not self.read_only:
            write_snapshot(self.folder / f"{name}{SUFFIX}", snapshot())

    def resume(self, name: str, restore: Callable[[Stored], State]) -> State | None:
        """What `restore` makes of the snapshot of this name; None if there is no snapshot."""
        if self.folder is None or not (path := self.folder / f"{name}{SUFFIX}").exists():
            return None
        with reading(path, FRESH_START):
            return restore(read_snapshot(path, FRESH_START))

    def once(
        self, name: str, train: Callable[[], Trained], load: Callable[[Stored], Trained]
    ) -> Trained:
        """What `train` gives, unless an earlier try has kept it under this name."""
        trained = self.resume(name, load)
        if trained is None:
            trained = train()
            self.keep(name, trained.stored)
        return trained

    def snapshots(self) -> list[Path]:
        """Every snapshot's file, those in subfolders included."""
        return list(self.folder.rglob(f"*{SUFFIX}")) if self.folder else []

    def are_sound(self) -> bool:
        """Whether every snapshot can be read and matches its checksum."""
        try:
            for path in self.snapshots():
                read_snapshot(path)
        except BeerlikeError:
            return False
        return True


NO_CHECKPOINTS = Checkpoints()
