"""A corpus with its transcripts and references, and how it is written."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from beerlike.corpus.records import UNKNOWN_SPEAKER, Command, Corpus, Recording
from beerlike.corpus.spelling import Spelling
from beerlike.formats.ctm import write_ctm
from beerlike.formats.kaldi import write_keyed
from beerlike.formats.letters import LetterTable
from beerlike.formats.lexicon import write_lexicon
from beerlike.formats.segments import Alignment


@dataclass(frozen=True)
class DataDirectory:
    """references: by file name, such as "phones.ctm". Entries for other utterances are ignored."""

    corpus: Corpus
    transcripts: Mapping[str, list[str]] = field(default_factory=dict)
    lexicon: Mapping[str, list[tuple[str, ...]]] = field(default_factory=dict)
    references: Mapping[str, Alignment] = field(default_factory=dict)

    def subset(self, ids: Iterable[str]) -> "DataDirectory":
        return replace(self, corpus=self.corpus.subset(ids))

    def spelt(self, table: LetterTable | None = None) -> "DataDirectory":
        """With a lexicon in which each word's letters stand for its phones."""
        texts = [" ".join(tokens) for tokens in self.transcripts.values()]
        spelling = Spelling.of(texts, table)
        parted = {
            name: " ".join(spelling.split(text)).split()
            for name, text in zip(self.transcripts, texts, strict=True)
        }
        return replace(self, transcripts=parted, lexicon=spelling.entries(texts))

    @property
    def files(self) -> tuple[str, ...]:
        """The names that `write` may use."""
        return "segments", "utt2spk", "spk2utt", "text", "wav.scp", "lexicon.txt", *self.references

    def write(self, folder: Path) -> None:
        """Paths are absolute, so the folder can be moved. Files of an earlier run are replaced."""
        utterances = self.corpus.utterances
        ids = [each.id for each in utterances]
        speakers = {each.id: each.speaker for each in utterances if each.speaker != UNKNOWN_SPEAKER}
        spoken: dict[str, list[str]] = {}
        for name, speaker in speakers.items():
            spoken.setdefault(speaker, []).append(name)
        text = {name: " ".join(self.transcripts[name]) for name in ids if name in self.transcripts}
        tables = {
            "segments": self._segments(),
            "utt2spk": speakers,
            "spk2utt": {speaker: " ".join(names) for speaker, names in spoken.items()},
            "text": text,
            "wav.scp": {each.recording.id: _scp_value(each.recording) for each in utterances},
        }
        for name, table in tables.items():
            if table:
                write_keyed(folder / name, table)
            else:
                (folder / name).unlink(missing_ok=True)
        if self.lexicon:
            lines = ((word, each) for word, variants in self.lexicon.items() for each in variants)
            write_lexicon(folder / "lexicon.txt", lines)
        else:
            (folder / "lexicon.txt").unlink(missing_ok=True)
        for name, alignment in self.references.items():
            if covered := {each: alignment[each] for each in ids if each in alignment}:
                write_ctm(folder / name, covered)

    def _segments(self) -> dict[str, str]:
        """Empty if every utterance is a whole recording under its own id."""
        table, needed = {}, False
        for name, _, recording, start, end in self.corpus.utterances:
            channel = "" if recording.channel is None else f" {recording.channel}"
            stop = -1 if end is None else round(end, 6)
            table[name] = f"{recording.id} {round(start, 6)} {stop}{channel}"
            needed |= (name, start, end, channel) != (recording.id, 0, None, "")
        return table if needed else {}


def _scp_value(recording: Recording) -> str:
    source = recording.source
    if isinstance(source, Command):
        return f"cd {shlex.quote(str(source.folder))} && {source.text} |"
    return recording.place
