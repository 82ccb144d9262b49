"""A project knows a recording by its sound, wherever its file is and whatever that is called."""

import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from beerlike.corpus.recordings_table import OK, Row, file_stamp
from beerlike.corpus.records import UNKNOWN_SPEAKER, Command, Corpus, Recording, Source, Utterance
from beerlike.corpus.signal import OVERRUN_SECONDS, RATE, read_signal
from beerlike.formats.audio.stream import UnusableAudio
from beerlike.progress import log, track
from beerlike.project.records import ASIDE, REMOVED, ProjectRecording
from beerlike.project.store import PhraseStore
from beerlike.threads import ordered_map

# Loudness is kept in decibels, ten times a second, and is compared in blocks of ten seconds.
_HOP, _BLOCK = RATE // 10, 100
_ALIKE, _STEADY_DB, _SAME_SECONDS = 0.8, 3.0, 0.1

Heard = tuple[float, bytes]
"""A recording's duration in seconds, and its loudness."""


def project_corpus(
    store: PhraseStore,
    recordings: Iterable[ProjectRecording],
    sources: Mapping[str, Source] = {},
    *,
    allow_commands: bool = False,
) -> Corpus:
    """The utterances of these recordings. One that cannot be opened has a source of None.

    sources: by id, those at hand of any that are no files.
    """
    utterances = []
    for each in recordings:
        source: Source = store.absolute(each.path) if each.path else sources.get(each.id)
        if each.command and allow_commands:
            source = Command(each.command[0], store.absolute(each.command[1]))
        recording = Recording(each.id, source, each.channel)
        utterances += [Utterance(name, who, recording, a, b) for name, who, a, b in each.utterances]
    return Corpus(tuple(sorted(utterances, key=lambda each: each.id)), str(store.folder))


def project_rows(store: PhraseStore) -> list[Row]:
    """A row for each utterance whose sound could once be read, as a result has them."""
    known = {each.id: each for each in store.recordings() if each.duration}
    rows = []
    for each in project_corpus(store, known.values(), allow_commands=True).utterances:
        whole = known[each.recording.id]
        duration = min(each.end or whole.duration, whole.duration) - each.start
        rows += [Row(each, duration, OK, True, whole.duration, whole.stamp)] * (duration > 0)
    return rows


def check_sounds(store: PhraseStore) -> None:
    """Notice the files that have changed since they were taken in."""
    known = store.recordings()
    stamps = (file_stamp(store.absolute(each.path)) if each.path else "" for each in known)
    changed = [each for each, now in zip(known, stamps, strict=True) if now not in ("", each.stamp)]
    register(store, project_corpus(store, changed))


def warn_of_replaced(store: PhraseStore) -> None:
    """Say which sounds have been replaced by ones that have no phrases yet."""
    for old in (each for each in store.recordings(replaced=True) if each.replaced):
        if not store.phrases(old.replaced) and store.phrases(old.id):
            log.warning(
                "%s: was trimmed or replaced, so the phrases of its earlier sound are left out. "
                "They return with that sound. `beerlike transcribe` drafts the new one.",
                store.absolute(old.path),
            )


def register(store: PhraseStore, corpus: Corpus) -> dict[Recording, str]:
    """Add the recordings that the project lacks. Gives the id that each one has there."""
    given = {key: described(store, key, own) for key, own in corpus.by_recording().items()}
    known = store.recordings(replaced=True)
    sounds = {each.stamp or tuple(each.command): each for each in known if each.duration}
    sounds.pop((), None)
    new = [key for key, each in given.items() if (each.stamp or each.command) not in sounds]
    heard = dict(zip(new, track(ordered_map(_hear, new), "listening", len(new)), strict=True))
    ids = {}
    with store.transaction():
        known = store.recordings(replaced=True)
        # This comes first, since an id may pass to another sound below.
        for recording in given.keys() - heard.keys():
            like = sounds[given[recording].stamp or tuple(given[recording].command)]
            heard[recording] = like.duration, _loudness(store, like.id)
        places = {_place(each): each.stamp for each in given.values()}
        taken, index = {each.id for each in known}, dict[object, list[ProjectRecording]]()
        for each in known:
            for key in (_place(each), each.stamp, each.replaced or each.id):
                index.setdefault(key, []).append(each)
        matched: set[str] = set()
        for recording, now in given.items():
            now = now._replace(duration=heard[recording][0])
            keys = (key for key in (_place(now), now.stamp, now.id) if key)
            others = [each for key in keys for each in index.get(key, ()) if each.id not in matched]
            others.sort(key=lambda each: (bool(each.replaced), each.id != now.id))
            here = next((e for e in others if _place(e) == _place(now) and not e.replaced), None)
            free = (e for e in others if _place(e) == _place(now) or _place(e) not in places)
            old = next((e for e in free if _is_it(store, e, now, heard[recording][1])), None)
            # When files are renumbered, each sound leaves its name to another.
            ousted = (e for e in others if e.replaced or places.get(_place(e), e.stamp) != e.stamp)
            old = old or next((e for e in ousted if e.stamp and e.stamp == now.stamp), None)
            if here and here is not old:
                name = next(_free(f"{here.id} (replaced)", taken))
                store.keep_recording(gone := here._replace(id=name, replaced=here.id), here.id)
                index.setdefault(gone.stamp, []).append(gone)
                taken = taken - {here.id} | {name}
                now = _renamed(now, here.id)
            now = _renewed(old, now) if old else now
            if not old or now.id != old.id:
                now = _renamed(now, next(_free(now.id, taken)))
            if now != old:
                store.keep_recording(now, old and old.id)
            if now.duration and not (old and old.stamp == now.stamp):
                store.ask(
                    "UPDATE recordings SET loudness = ? WHERE id = ?", heard[recording][1], now.id
                )
                _trim(store, now)
            if old:
                taken.discard(old.id)
            taken.add(now.id)
            matched |= {now.id, *(each.id for each in (old, here) if each)}
            ids[recording] = now.id
    return ids


def follow_move(store: PhraseStore) -> None:
    """If the folder has been moved or copied alone, keep the way to what stayed behind.

    A copy looks there only for recordings, and never reads the original's exports.
    """
    home = Path(store.setting("home", ""))
    if home == store.folder:
        return

    def found(path: str) -> str:
        is_behind = path and not store.absolute(path).exists() and home.is_absolute()
        behind = Path(os.path.normpath(home / path))
        return store.relative(behind) if is_behind and behind.exists() else path

    with store.transaction():
        for each in store.recordings(replaced=True):
            store.keep_recording(each._replace(path=found(each.path)))
        store.remember(**{key: found(store.setting(key, "")) for key in ("letters", "text")})
        for table in () if home.exists() else ("versions", "written"):
            for (path,) in store.ask(f"SELECT DISTINCT path FROM {table}"):
                store.ask(
                    f"UPDATE OR IGNORE {table} SET path = ? WHERE path = ?", found(path), path
                )
        store.remember(home=str(store.folder), made=store.setting("made", time.time()))


def described(
    store: PhraseStore, recording: Recording, utterances: Sequence[Utterance]
) -> ProjectRecording:
    """A recording as the store has it, before its sound is known."""
    source, path = recording.source, recording.path
    return ProjectRecording(
        recording.id,
        store.relative(path) if path else "",
        (source.text, store.relative(source.folder)) if isinstance(source, Command) else (),
        recording.channel,
        file_stamp(path) if path else "",
        utterances=tuple((each.id, each.speaker, each.start, each.end) for each in utterances),
    )


def _place(recording: ProjectRecording) -> object:
    return recording.path, tuple(recording.command), "" if recording.path else recording.id


def _is_it(
    store: PhraseStore, old: ProjectRecording, now: ProjectRecording, loudness: bytes
) -> bool:
    """Whether `now` is the recording `old`, which may have been moved, copied or converted."""
    if _place(old) == _place(now) and not old.replaced and not (old.duration and now.duration):
        return True
    is_namesake = Path(old.path).stem == Path(now.path).stem
    if not (is_namesake or not store.absolute(old.path).is_file()):
        return False
    if old.stamp and old.stamp == now.stamp:
        return True
    is_as_long = abs(old.duration - now.duration) < _SAME_SECONDS
    if not (earlier := _loudness(store, old.id)):
        return is_as_long
    size = min(len(earlier), len(loudness))
    both = np.array([np.frombuffer(each, np.int8)[:size] for each in (earlier, loudness)], float)
    # A sound of another length is the same only if it has lost or gained nothing but its end.
    blocks = [both] if is_as_long else np.array_split(both, max(1, size // _BLOCK), axis=1)
    varied = [each for each in blocks if each.size and each.std(axis=1).min() > _STEADY_DB]
    return bool(varied) and all(np.corrcoef(each)[0, 1] > _ALIKE for each in varied)


def _renewed(old: ProjectRecording, now: ProjectRecording) -> ProjectRecording:
    """What the input leaves unsaid stays as it was: its id, its channel and its speakers."""
    if Path(old.path).stem == Path(now.path).stem and not old.replaced:
        now = _renamed(now, old.id)
    before = _renamed(old, now.id).utterances
    speakers = {name: speaker for name, speaker, *_ in before}
    utterances = [
        (name, speakers.get(name, speaker) if speaker == UNKNOWN_SPEAKER else speaker, start, end)
        for name, speaker, start, end in now.utterances
    ]
    names = {each[0] for each in utterances}
    if names == {now.id} and now.id not in speakers:
        utterances = list(before)
    elif now.id not in names:
        utterances += [
            each
            for each in before
            if each[0] not in names
            and not any(
                a < (each[3] or np.inf) and each[2] < (b or np.inf) for *_, a, b in utterances
            )
        ]
    return old._replace(
        id=now.id,
        path=now.path,
        command=now.command,
        channel=old.channel if now.channel is None else now.channel,
        stamp=now.stamp if now.duration else old.stamp,
        duration=now.duration or old.duration,
        utterances=tuple(utterances),
        replaced="",
    )


def _renamed(recording: ProjectRecording, id: str) -> ProjectRecording:
    own = recording.replaced or recording.id
    utterances = tuple((id if e[0] == own else e[0], *e[1:]) for e in recording.utterances)
    return recording._replace(id=id, utterances=utterances)


def _free(name: str, taken: set[str]) -> Iterator[str]:
    names = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return (each for each in names if each not in taken)


def _trim(store: PhraseStore, recording: ProjectRecording) -> None:
    """Set aside what is said after the recording's end."""
    end = recording.duration + OVERRUN_SECONDS
    lost = store.select(
        "recording = ? AND end > ? AND state NOT IN (?, ?)", recording.id, end, ASIDE, REMOVED
    )
    with store.step(recording.path) as step:
        for phrase in lost:
            step.put(phrase, state=REMOVED if phrase.is_machines else ASIDE)
    if lost:
        path = store.absolute(recording.path)
        log.warning("%s: was trimmed, so its last %d phrases are set aside", path, len(lost))


def _loudness(store: PhraseStore, id: str) -> bytes:
    return store.ask("SELECT loudness FROM recordings WHERE id = ?", id)[0][0] or b""


def _hear(recording: Recording) -> Heard:
    try:
        signal = read_signal(recording)
    except UnusableAudio:
        return 0.0, b""
    levels = []
    for start in range(0, len(signal), _BLOCK * _HOP):
        samples = signal[start : start + _BLOCK * _HOP].astype(float)
        powers = samples[: len(samples) // _HOP * _HOP].reshape(-1, _HOP).var(axis=1)
        levels.append(np.clip(10 * np.log10(powers + 1e-8), -127, 127).astype(np.int8))
    return len(signal) / RATE, np.concatenate(levels).tobytes()
