"""A linguist's folder, with a stand-in for training, so that a round takes no time."""

from functools import cache
from pathlib import Path

import numpy as np
import pympi
import soundfile

import beerlike
from beerlike.corpus.recordings_table import OK, Row
from beerlike.corpus.transcripts.load import load_transcripts
from beerlike.exporting import export
from beerlike.formats.segments import Segment
from beerlike.formats.table import read_table
from beerlike.project import Project
from beerlike.results.phrases import TimedPhrase
from beerlike.transcription import job
from beerlike.transcription.learning import Drafted
from tests.elan import elan

SLOTS = 8
GIVEN = [(0.2, 1.6, "one two"), (2.2, 3.6, "three four")]


def record(path, seed=0):
    """Noise of changing loudness, with a slot of 2 s for each phrase."""
    rng = np.random.default_rng(seed)
    loudness = np.repeat(10 ** rng.uniform(-3, -0.7, 10 * SLOTS), 3200)
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, loudness * rng.standard_normal(len(loudness)), 16000)


@cache
def _model():
    return beerlike.load_model(Path(__file__).parent / "stored" / "drafts")


class Field:
    """`recordings` has a story whose first two phrases Ana's tier holds. Drafts begin with `mach`.

    learnt: the texts that each run was given. during: called while a run learns.
    """

    def __init__(self, root, patch):
        self.root, self.learnt, self.during = root, [], lambda: None
        patch.setattr(job, "learn_and_draft", lambda material, *_: self._learn(material))
        patch.setattr(job, "draft_with", lambda _, material: self._learn(material))
        patch.setattr(job, "heard_transcripts", lambda *given, **_: load_transcripts(*given))
        patch.setattr(job, "find_voices", lambda corpus, *_: (None, corpus))
        patch.setattr(job, "encoder_identity", lambda _: {})
        patch.setattr("beerlike.report.reading.render", lambda _: "")
        record(root / "recordings/story.wav")
        tiers = {"tx": GIVEN, "notes": [(0.2, 1.6, "a note")]}
        elan(root / "recordings/story.eaf", tiers, "story.wav", speakers=["Ana"])

    def transcribe(self, source="recordings", out="drafts", **options):
        return beerlike.transcribe(self.root / source, self.root / out, jobs=1, **options)

    def export(self, output="elan", format="eaf", out="drafts", **options):
        export(self.root / out, format, self.root / output, **options)

    def project(self, out="drafts"):
        return Project(self.root / out)

    def rows(self, origin=None, out="drafts"):
        rows = read_table(self.root / out / "phrases.tsv")
        return [row for row in rows if origin in (None, row["origin"])]

    def texts(self, origin, out="drafts"):
        return [row["text"] for row in self.rows(origin, out)]

    def elan(self, path="elan/story.eaf"):
        return Opened(self.root / path)

    def _learn(self, material):
        self.material, transcripts, number = material, material.transcripts, len(self.learnt)
        self.learnt.append(list(transcripts.texts()))
        rows, given, drafts = [], [], []
        for each in transcripts.corpus.utterances:
            whole = soundfile.info(each.recording.path).duration
            rows.append(Row(each, duration := (each.end or whole) - each.start, OK, True, whole))
            own, fixed, skipped = (
                [(p.start, p.end or duration, p.speaker, p.text) for p in found.get(each.id, ())]
                for found in (transcripts.phrases, material.fixed, material.skipped)
            )
            given += [_timed(each.id, *phrase, "given") for phrase in own]
            speaker = material.turns[each.id][0].label
            free = [
                (2 * slot + 0.2 + 0.05 * (number % 2), 2 * slot + 1.6 - 0.04 * slot, speaker, "")
                for slot in range(int(duration // 2))
                if not any(
                    a < 2 * slot + 1.6 and 2 * slot + 0.2 < b for a, b, *_ in own + fixed + skipped
                )
            ]
            for start, end, who, _ in fixed + free:
                text = f"mach{_word(number)} {_word(int(start))} ine"
                drafts.append(_timed(each.id, start, end, who, text, "draft"))
        self.during()
        errors = {"cer": 40 - number, "cer_margin": 1, "wer": 70, "wer_margin": 1, "phrases": 2}
        return Drafted(_model(), rows, given, drafts, {"quality": [errors]}, [], {})


def _word(number):
    return "".join(chr(ord("k") + int(digit)) for digit in str(number))


def _timed(id, start, end, speaker, text, origin):
    edges = np.linspace(start + 0.05, end - 0.05, len(text.split()) + 1).round(3).tolist()
    words = [Segment(*each) for each in zip(edges, edges[1:], text.split(), strict=False)]
    return TimedPhrase(id, start, end, speaker, text, 0.5, origin, words, words)


class Opened(pympi.Eaf):
    """An ELAN file as a person edits it, which is saved at the end of a `with` block."""

    def __init__(self, path):
        super().__init__(str(path), suppress_version_warning=True)
        self.path = path

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.save(self.path)

    def save(self, path):
        path.unlink(missing_ok=True)
        self.to_file(str(path))

    def rows(self, tier):
        return sorted(row[:3] for row in self.get_annotation_data_for_tier(tier))

    def texts(self, tier):
        return [row[2] for row in self.rows(tier)]

    def change(self, tier, place, text=None, start=None, end=None):
        """Change an annotation where it is, so that what hangs from it stays."""
        aligned = self.tiers[tier][0]
        id = sorted(aligned, key=lambda each: self.timeslots[aligned[each][0]])[place]
        first, last, old, svg = aligned[id]
        first, last = (self.generate_ts_id(t) if t else s for t, s in ((start, first), (end, last)))
        aligned[id] = first, last, old if text is None else text, svg

    def delete(self, tier, place):
        start, end, _ = self.rows(tier)[place]
        self.remove_annotation(tier, (start + end) // 2)

    def rate(self, place, text):
        """Type into the confidence of a draft."""
        notes = self.tiers["confidence"][1]
        id = list(notes)[place]
        notes[id] = notes[id][0], text, *notes[id][2:]
