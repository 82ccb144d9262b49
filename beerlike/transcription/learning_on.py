"""Learn a few more phrases with the last model, in a small part of the time of learning afresh."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from beerlike.corpus.alphabet import Alphabet
from beerlike.encoders.encoder import Encoder
from beerlike.progress import log
from beerlike.transcription.clips import Clip, Clips
from beerlike.transcription.letter_training import SpeltClip, train_letters
from beerlike.transcription.training import (
    Lesson,
    Progress,
    TranscribeSettings,
    in_passes,
    round_row,
    total_steps,
    untrained,
)
from beerlike.transcription.transcriber import Transcriber

# Passes over the new phrases, and the steps of the older ones that go with each of their steps.
_PASSES, _OLDER_SHARE = 5, 1.0
_RATE = 0.0015
# Learning starts afresh once the given speech has doubled, or if this share has been taken back.
_MOST_GROWTH, _MOST_WITHDRAWN = 2, 0.05
# Earlier trials fill the test up to so many characters; they are of a worse model.
_ENOUGH_TRIED, _MOST_TRIED_PHRASES = 1500, 200
_COMPARED_PHRASES = 60


def can_learn_on(earlier: Transcriber, encoder: Encoder, given: Sequence[SpeltClip]) -> bool:
    """Whether going on from `earlier` will do as well as starting again."""
    learnt, clips = earlier.schooling.learnt, [each.clip for each in given]
    ours, theirs = (each.stored().fingerprint() for each in (encoder, earlier.encoder))
    if not learnt or ours != theirs:
        return False
    withdrawn = _frames(learnt) - _overlaps(learnt, clips).sum()
    has_grown = _frames(clips) > _MOST_GROWTH * earlier.schooling.first_frames
    return not has_grown and withdrawn <= _MOST_WITHDRAWN * _frames(learnt)


def learn_on(earlier: Transcriber, lesson: Lesson, settings: TranscribeSettings) -> Progress:
    """One round, mostly on the phrases that are new or were changed.

    `earlier` has learnt every older phrase, so the test is of those whose sound and sentence it has
    never met, which it drafts first. lesson: with all its phrases as `given`.
    """
    started, given = time.monotonic(), lesson.given
    clips = earlier.tuned_clips(lesson.clips, lesson.corpus)
    clips.features.fetch({each.clip.utterance for each in given})
    rng = np.random.default_rng([settings.seed, len(given)])
    known, alphabet = set(_sentences(earlier.text, earlier.alphabet)), lesson.alphabet
    texts = {each.clip: alphabet.text(each.letters) for each in given}
    heard = _overlaps([each.clip for each in given], earlier.schooling.learnt)
    new: list[SpeltClip] = []
    older: list[SpeltClip] = []
    unmet = []
    for each, frames in zip(given, heard, strict=True):
        is_heard, is_read = 4 * frames > _frames([each.clip]), texts[each.clip] in known
        (older if is_heard and is_read else new).append(each)
        if not (is_heard or is_read):
            unmet.append(each.clip)
    tested = [unmet[at] for at in np.sort(rng.permutation(len(unmet))[:_MOST_TRIED_PHRASES])]
    trials = earlier.tried(clips, {clip: texts[clip] for clip in tested})
    for trial in earlier.schooling.trials:
        is_short = sum(len(each.text) for each in trials) < _ENOUGH_TRIED
        if is_short and texts.get(trial.clip) == trial.text:
            trials.append(trial)

    model = untrained(lesson, earlier.encoder, settings)
    numbers = {letter: number for number, letter in enumerate(alphabet.letters)}
    shared = {
        at: numbers[each] for at, each in enumerate(earlier.alphabet.letters) if each in numbers
    }
    model.network.to(earlier.network.output.device).take_over(earlier.network, shared)
    steps = settings.effort * _PASSES * total_steps(clips, new)
    examples = in_passes(clips, new, steps, rng) + in_passes(
        clips, older, _OLDER_SHARE * steps, rng
    )
    examples = [examples[at] for at in rng.permutation(len(examples))]
    log.info("going on from the last model, with %d new or changed phrases", len(new))
    loss = train_letters(model.network, model.loop, clips, examples, _RATE, settings.seed)
    # A round with no drafts in it leaves a model less sure of them, though it errs no more.
    rise = max(1.0, _doubt_ratio(model, earlier, clips, lesson.untranscribed()))
    trials = [each._replace(doubt=rise * each.doubt) for each in trials]
    schooling = earlier.schooling._replace(learnt=list(texts), trials=trials)
    row = round_row(1, 1, loss, total_steps(clips, given), 0, started)
    return Progress(replace(model, schooling=schooling, changes=earlier.changes), [row]).rounded()


def _doubt_ratio(
    model: Transcriber, earlier: Transcriber, clips: Clips, wanted: Sequence[Clip]
) -> float:
    """The doubt of `model` over that of `earlier`, on a sample of `wanted`."""
    sample = dict.fromkeys(wanted[:: 1 + len(wanted) // _COMPARED_PHRASES], "")
    now, before = (sum(a.doubt for a in each.tried(clips, sample)) for each in (model, earlier))
    return now / before if before else 1.0


def _sentences(text: np.ndarray, alphabet: Alphabet) -> Iterable[str]:
    """The spoken phrases in a language model's text."""
    edges = np.flatnonzero(text == len(alphabet)).reshape(-1, 2)
    return (alphabet.text(text[first + 1 : last]) for first, last in edges)


def _frames(clips: Iterable[Clip]) -> int:
    return sum(clip.stop - clip.start for clip in clips)


def _overlaps(clips: Sequence[Clip], others: Iterable[Clip]) -> np.ndarray:
    """(clips,), the frames of each that lie in `others`."""
    spans = defaultdict(list)
    for name, start, stop in others:
        spans[name].append((start, stop))
    edges = {name: np.array(own) for name, own in spans.items()}
    return np.array(
        [
            min(np.diff(edges[name].clip(start, stop)).sum(), stop - start) if name in edges else 0
            for name, start, stop in clips
        ]
    )
