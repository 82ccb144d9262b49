"""Whatever is done, in whatever order, no typed text is lost and no untouched draft is learnt."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

import beerlike
from beerlike.project.store import PhraseStore
from tests.field import GIVEN, Field, record

FOLDERS, PLACES = st.sampled_from(["elan", "other"]), st.integers(0, 20)

EDITS = "type", "type", "stop", "delete", "move", "merge", "split", "rename", "copy", "new"


class Killed(BaseException):
    pass


class Work(RuleBasedStateMachine):
    """typed: all that has been saved. accepted: the drafts that a person has accepted."""

    @initialize()
    def begin(self):
        self.scratch, self.patch = Path(tempfile.mkdtemp()), pytest.MonkeyPatch()
        self.patch.setattr(os, "fsync", lambda _: None)
        self.field = Field(self.scratch / "0", self.patch)
        self.typed, self.accepted, self.old = {text for *_, text in GIVEN}, set(), []
        self.number = 0
        self.field.transcribe()
        for folder in ("elan", "other"):
            self.field.export(folder)

    def teardown(self):
        if hasattr(self, "field"):
            try:
                self.run("recordings")
            finally:
                self.patch.undo()
                shutil.rmtree(self.scratch)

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

    @rule(
        folder=FOLDERS,
        edits=st.lists(
            st.tuples(
                st.sampled_from(EDITS),
                PLACES,
            ),
            min_size=1,
            max_size=4,
        ),
    )
    def edit_in_elan(self, folder, edits):
        with self.field.elan(f"{folder}/story.eaf") as file:
            for how, place in edits:
                self.change(file, how, place)

    @rule(place=PLACES)
    def edit_the_original(self, place):
        with self.field.elan("recordings/story.eaf") as file:
            self.change(file, "type", place)

    @rule(place=PLACES, how=st.sampled_from(["type", "check", "accept", "reject", "undo"]))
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

    @rule(folder=FOLDERS, format=st.sampled_from(["eaf", "eaf", "textgrid"]), force=st.booleans())
    def export(self, folder, format, force):
        self.field.export(folder, format, force=force)

    @rule(source=st.sampled_from(["recordings", "recordings/story.wav", "elan"]))
    def run(self, source):
        try:
            self.field.transcribe(source, force=True)
        except beerlike.BeerlikeError as error:  # All of the text may have been deleted.
            assert "no transcript to learn from" in str(error)
        if source == "recordings":
            assert self.typed <= self.known()

    @rule()
    def add(self):
        record(path := self.field.root / f"recordings/{self.new()}.wav", self.number)
        beerlike.add(self.field.root / "drafts", path, jobs=1)

    @rule(folder=FOLDERS)
    def back_up(self, folder):
        path = self.field.root / folder / "story.eaf"
        self.old.append(path.read_bytes())
        shutil.copy(path, path.with_name(f"story ({self.new()}).eaf"))

    @rule(folder=FOLDERS, place=PLACES)
    def restore(self, folder, place):
        if self.old:
            self.read()
            (self.field.root / folder / "story.eaf").write_bytes(self.old[place % len(self.old)])

    @rule()
    def copy_the_project(self):
        self.field.root = shutil.copytree(self.field.root, self.scratch / str(self.new()))

    @rule(after=st.integers(0, 150), exports=st.booleans())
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

    @invariant()
    def no_untouched_draft_has_been_learnt(self):
        assert {text for run in self.field.learnt for text in run} <= self.typed | self.accepted


TestWork = Work.TestCase
TestWork.settings = settings(
    max_examples=int(os.environ.get("SEQUENCES", 12)),
    stateful_step_count=14,
    derandomize=True,
    database=None,
    deadline=None,
    phases=["generate"],
    suppress_health_check=list(HealthCheck),
)
