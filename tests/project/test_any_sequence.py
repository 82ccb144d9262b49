"""Whatever is done, in whatever order, no typed text is lost and no untouched draft is learnt."""

import os
import random
import shutil
from contextlib import suppress

import pytest

import beerlike
from beerlike.project.store import PhraseStore
from tests.field import GIVEN, Field, record

EDITS = "type", "type", "stop", "delete", "move", "merge", "split", "rename", "copy", "new"


class Killed(BaseException):
    pass


class Work:
    """typed: all that has been saved. accepted: the drafts that a person has accepted."""

    def __init__(self, scratch, patch):
        patch.setattr(os, "fsync", lambda _: None)
        self.scratch, self.field = scratch, Field(scratch / "0", patch)
        self.typed, self.accepted, self.old = {text for *_, text in GIVEN}, set(), []
        self.number = 0
        self.field.transcribe()
        for folder in ("elan", "other"):
            self.field.export(folder)

    def new(self):
        self.number += 1
        return self.number

    def text(self):
        self.typed.add(text := "typed " + "".join(chr(97 + int(e)) for e in str(self.new())))
        return text

    def read(self):
        """A text that is overwritten before anything has read it was never ours to keep."""
        self.field.export("other")

    def change(self, file, how, place):
        tiers = [e for e in file.tiers if e.startswith(("draft", "tx", "mine")) and file.rows(e)]
        tier = tiers[place % len(tiers)] if tiers else None
        if tier is None or how == "new":
            return file.add_annotation("notes", 15700 + self.new(), 15701 + self.number, "n")
        rows = file.rows(tier)
        start, end, text = rows[at := place % len(rows)]
        if how in ("type", "delete") and text in self.typed - self.known():
            return
        if how == "type":
            file.change(tier, at, self.text())
        elif how == "delete":
            file.delete(tier, at)
        elif how == "stop" and text.startswith("mach") and not text.endswith("."):
            file.change(tier, at, f"{text}.")
            self.accepted.add(f"{text}.")
            self.typed.add(f"{text}.")
        elif how == "move" and end - start > 600:
            file.change(tier, at, start=start + 100, end=end - 50)
        elif (
            how == "merge"
            and rows[at + 1 :]
            and all(e[2].endswith("ine") for e in rows[at : at + 2])
        ):
            file.delete(tier, at + 1)
            file.change(tier, at, f"{text} {rows[at + 1][2]}", end=rows[at + 1][1])
        elif how == "split" and text.endswith(" ine") and end - start > 600:
            file.change(tier, at, text.partition(" ")[0], end=start + 300)
            file.add_annotation(tier, start + 300, end, text.partition(" ")[2])
        elif how == "rename" and tier.startswith("draft"):
            file.rename_tier(tier, f"mine{self.new()}")
        elif how == "copy" and tier.startswith("draft"):
            file.add_tier(name := f"{tier}-cp{self.new()}")
            for row in rows:
                file.add_annotation(name, *row)

    def known(self):
        with self.field.project() as project:
            return {
                e for each in project.history() for e in (each.phrase.text, *each.phrase.rivals)
            }

    def edit_in_elan(self, folder, edits):
        with self.field.elan(f"{folder}/story.eaf") as file:
            for how, place in edits:
                self.change(file, how, place)

    def edit_the_original(self, place):
        with self.field.elan("recordings/story.eaf") as file:
            self.change(file, "type", place)

    def edit_in_the_store(self, place, how):
        with self.field.project() as project:
            phrase = (phrases := project.phrases("story"))[place % len(phrases)]
            if how == "accept":
                self.accepted.add(phrase.text)
                project.accept(phrase.id)
            elif how == "reject":
                project.reject(phrase.id)
            else:
                step = project.edit(
                    phrase.id, text=self.text(), state="checked" if how == "check" else None
                )
                if how == "undo":
                    project.undo(step.id)

    def export(self, folder, format, force):
        self.field.export(folder, format, force=force)

    def run(self, source):
        try:
            self.field.transcribe(source, force=True)
        except beerlike.BeerlikeError as error:  # All of the text may have been deleted.
            assert "no transcript to learn from" in str(error)
        if source == "recordings":
            # A new tier with no draft left in it is the person's own, and is kept as such.
            with self.field.project() as project:
                document = project.content(project.recording("story").document).decode()
            assert all(f">{text}<" in document for text in self.typed - self.known())

    def add(self):
        record(path := self.field.root / f"recordings/{self.new()}.wav", self.number)
        beerlike.add(self.field.root / "drafts", path, jobs=1)

    def back_up(self, folder):
        path = self.field.root / folder / "story.eaf"
        self.old.append(path.read_bytes())
        shutil.copy(path, path.with_name(f"story ({self.new()}).eaf"))

    def restore(self, folder, place):
        if self.old:
            self.read()
            (self.field.root / folder / "story.eaf").write_bytes(self.old[place % len(self.old)])

    def copy_the_project(self):
        self.field.root = shutil.copytree(self.field.root, self.scratch / str(self.new()))

    def kill(self, after, exports):
        """At any statement of the store, or as any file takes its place."""
        left = [after]

        def dying(function):
            def call(*arguments, **options):
                left[0] -= 1
                if left[0] < 0:
                    raise Killed
                return function(*arguments, **options)

            return call

        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(PhraseStore, "ask", dying(PhraseStore.ask))
            patch.setattr(os, "replace", dying(os.replace))
            self.field.export() if exports else self.run("elan")

    def check_what_was_learnt(self):
        assert {text for run in self.field.learnt for text in run} <= self.typed | self.accepted


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", 6))))
def test_any_sequence(seed, tmp_path, monkeypatch):
    work, rng = Work(tmp_path, monkeypatch), random.Random(seed)
    for _ in range(30):
        folder, place, flag = rng.choice(["elan", "other"]), rng.randrange(99), rng.random() < 0.5
        edits = [(rng.choice(EDITS), rng.randrange(99)) for _ in range(rng.randint(1, 4))]
        steps = [
            *[(work.edit_in_elan, folder, edits)] * 6,
            *[(work.export, folder, rng.choice(["eaf", "eaf", "textgrid"]), flag)] * 2,
            *[(work.run, rng.choice(["recordings", "recordings/story.wav", "elan"]))] * 3,
            (
                work.edit_in_the_store,
                place,
                rng.choice(["type", "check", "accept", "reject", "undo"]),
            ),
            *[(work.edit_the_original, place), (work.add,), (work.copy_the_project,)],
            *[(work.back_up, folder), (work.restore, folder, place)],
            *[(work.kill, rng.randrange(200), flag)] * 2,
        ]
        step, *arguments = rng.choice(steps)
        print(step.__name__, *arguments)
        step(*arguments)
        work.check_what_was_learnt()
    work.run("recordings")
    work.check_what_was_learnt()
