"""How far a project has come."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from beerlike.project.editing import Project
from beerlike.project.intake import take_in, told
from beerlike.project.recordings import check_sounds
from beerlike.project.records import ASIDE, CHECKED, DRAFT, REMOVED, ProjectPhrase
from beerlike.project.store import PhraseStore, content_digest


class Seconds(NamedTuple):
    """How much of a recording is checked, drafted and set aside."""

    checked: float = 0.0
    drafted: float = 0.0
    aside: float = 0.0


class Status(NamedTuple):
    """Where a project stands. Printing it gives the report of `beerlike status`.

    recordings: by id. unlearnt: the checked seconds that the model has yet to learn.
    unread: what has changed in each file since it was read. conflicts: phrases with rival texts.
    rounds: for each run, the checked `seconds`, and its row of quality.tsv.
    """

    recordings: Mapping[str, Seconds]
    unlearnt: float
    unread: Mapping[Path, str]
    conflicts: Sequence[ProjectPhrase]
    rounds: Sequence[Mapping[str, Any]]

    def __str__(self) -> str:
        total = Seconds(*map(sum, zip(*self.recordings.values(), strict=True)))
        rows = [*self.recordings.items(), ("total", total)]
        width = max(len(name) for name in ("minutes", *dict(rows)))
        lines = [f"{'minutes':{width}}  checked  drafted  set aside"]
        for name, (checked, drafted, aside) in rows:
            lines.append(f"{name:{width}}{checked / 60:9.2f}{drafted / 60:9.2f}{aside / 60:11.2f}")
        if self.unread:
            lines += ["", "Edits not yet read; `transcribe` or `export` takes them in:"]
            lines += [f"  {path}: {changes}" for path, changes in self.unread.items()]
        if self.conflicts:
            lines += ["", "Conflicts, where the first text is the one that counts:"]
        for each in self.conflicts:
            texts = " / ".join(map(repr, (each.text, *each.rivals)))
            lines.append(f"  {each.recording} at {each.start:.1f} s: {texts}")
        if self.rounds:
            lines += ["", "round  minutes checked  character errors  word errors"]
        for number, row in enumerate(self.rounds, 1):
            cer, wer = (f"{row[key]}%" if key in row else "unknown" for key in ("cer", "wer"))
            lines.append(f"{number:5}{row['seconds'] / 60:17.2f}{cer:>18}{wer:>13}")
        if self.unlearnt and self.rounds:
            lines += ["", f"{self.unlearnt / 60:.2f} checked minutes are not learnt yet."]
        return "\n".join(lines)


def status(folder: str | PathLike[str]) -> Status:
    """How much of each recording is checked, drafted and set aside, and how errors have fallen."""
    with Project(folder, in_memory=True) as project:
        check_sounds(project)
        known = standing(project)
        # The copy in memory can take the files in, and so show what they would change.
        intake = take_in(project)
        unread = {path: told(counts) for path, counts in intake.files.items()}
        unread |= dict.fromkeys(intake.unread, "cannot be read")
        return known._replace(unread=dict.fromkeys(_changed_files(project), "changed") | unread)


def standing(project: Project) -> Status:
    """As `status`, but from the store alone, so that nothing is `unread`."""
    seconds = {each.id: Counter[str]() for each in project.recordings()}
    for id, state, length in project.ask(
        "SELECT recording, state, sum(end - start) FROM phrases "
        "WHERE state != ?1 AND (text != '' OR state = ?2) GROUP BY recording, state",
        *(REMOVED, ASIDE),
    ):
        seconds.get(id, Counter())[state] = length
    rounds = project.setting("rounds", [])
    ((unlearnt,),) = project.ask(
        "SELECT total(end - start) FROM phrases AS now JOIN steps ON steps.id = revision "
        "WHERE state = ?1 AND revision > ?2 AND by_person AND (state, text, start, end) IS NOT ("
        "SELECT state, text, start, end FROM history WHERE id = now.id AND revision <= ?2 "
        "ORDER BY revision DESC LIMIT 1)",
        *(CHECKED, rounds[-1]["since"] if rounds else 0),
    )
    recordings = {
        id: Seconds(*(own[e] for e in (CHECKED, DRAFT, ASIDE))) for id, own in seconds.items()
    }
    return Status(recordings, unlearnt, {}, project.conflicts(), rounds)


def _changed_files(project: PhraseStore) -> list[Path]:
    """The person's own files that differ from what was read."""
    rows = project.ask(
        "SELECT DISTINCT path, digest FROM versions WHERE export = '' AND digest != ''"
    )
    paths = [(project.absolute(path), digest) for path, digest in rows]
    now = {path: content_digest(path.read_bytes()) for path, _ in paths if path.is_file()}
    return [
        e for e, digest in paths if now.get(e, digest) != digest and not project.content(now[e])
    ]
