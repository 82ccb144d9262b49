"""Phrases to transcribe, before there is any model to draft them."""

from collections.abc import Sequence
from functools import partial
from os import PathLike

from beerlike import threads
from beerlike.corpus.load import CorpusSource, Reader
from beerlike.features.extract import unreviewed_features
from beerlike.formats.letters import read_letters
from beerlike.progress import log
from beerlike.project import Project, project_corpus, take_in
from beerlike.transcription.clips import FRAME_SHIFT, Clip, Phrasing
from beerlike.transcription.input import heard_transcripts


def cut(
    source: CorpusSource,
    out: str | PathLike[str],
    *,
    tiers: Sequence[str] = (),
    channel: int | None = None,
    allow_commands: bool = False,
    jobs: int | None = None,
) -> None:
    """Take recordings and their transcripts into the project `out`, without learning from them.

    The speech that no transcript covers is cut at its pauses into empty phrases, once for each
    recording. `transcribe` drafts them later, in the same folder.
    """
    with threads.limit(jobs), Project(out, create=True) as project:
        table = project.absolute(project.setting("letters", ""))
        letters = read_letters(table) if table.is_file() else None
        read = partial(heard_transcripts, listen=True, table=letters)
        take_in(project, source, Reader(channel, allow_commands, tiers), read=read)
        done = set(project.setting("cut", ()))
        new = [each for each in project.recordings() if each.duration and each.stamp not in done]
        new = [each for each in new if not any(own.is_machines for own in project.phrases(each.id))]
        corpus = project_corpus(project, new, allow_commands=allow_commands)
        speech = Phrasing(unreviewed_features(corpus)) if new else None
        count = 0
        for name, _, recording, offset, _ in corpus.utterances:
            if speech and name in speech:
                taken = [
                    Clip(name, *(max(0, round((time - offset) / FRAME_SHIFT)) for time in span))
                    for span in ((own.start, own.end) for own in project.phrases(recording.id))
                ]
                found = speech.phrases(name, taken)
                spans = [(offset + FRAME_SHIFT * a, offset + FRAME_SHIFT * b) for _, a, b in found]
                count += len(project.propose(recording.id, spans).phrases)
        project.remember(cut=sorted(each.stamp for each in project.recordings()))
    log.info("cut %d phrases; `beerlike app` is the place to transcribe them", count)
