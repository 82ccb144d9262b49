"""Train a transcriber in rounds: on the given phrases first, and then on its own drafts too."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import torch
from pydantic import Field

from beerlike.core.kernels.devices import CPU
from beerlike.core.kernels.modes import seeded
from beerlike.corpus.alphabet import Alphabet
from beerlike.corpus.records import Corpus
from beerlike.encoders.changes import Changing
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import NetworkShape, Student
from beerlike.progress import log
from beerlike.results.annotations import Rows
from beerlike.settings import Section
from beerlike.storage.checkpoints import Checkpoints
from beerlike.storage.model_files import Stored
from beerlike.transcription.clips import FRAME_SHIFT, STEP, Clip, Clips
from beerlike.transcription.confidence import Trial
from beerlike.transcription.language_model import as_text
from beerlike.transcription.letter_sounds import LetterSounds
from beerlike.transcription.letter_training import SpeltClip, train_letters
from beerlike.transcription.transcriber import (
    Schooling,
    SearchSettings,
    Transcriber,
    letter_network,
    phone_posteriors,
)
from beerlike.transcription.tuning import PretrainedTuner, StudentTuner, with_sound
from beerlike.voices import VoicesSettings

STEPS_A_MINUTE = round(60 / (STEP * FRAME_SHIFT))

_OWN_SHAPE = NetworkShape(blocks=3)
_MOST_HINTED_STEPS = 20 * STEPS_A_MINUTE
# The first round trains on this many steps for the square root of those given: some 45 passes over
# two minutes, 20 over ten and 9 over an hour.
_FIRST_STEPS, _MOST_FIRST_STEPS = 3000, 3_000_000
# A later one drafts so many, leaves out the least sure, and adds a share of the first round's.
_DRAFTED_STEPS, _KEPT_SHARE, _LATER_SHARE = 160_000, 0.85, 0.2
_MOST_DRAFTED = 9  # Times the given speech. More drafts drown it, and their errors take over.
# The drafts with the fewest errors lack some letters, and learning from them would drop yet more.
_LEARNT_BONUS = 0.6
_FIRST_RATE, _LATER_RATE = 0.004, 0.0025
_TUNING_SHARE = {"default": 0.35, "best": 0.7}  # Of the first round's steps.
_TUNING_RATE = 0.001


class TranscribeSettings(Section):
    """Drafting from a few transcribed minutes."""

    preset: Literal["default", "best"] = "default"
    """`best` tunes the layers of any encoder, and for longer."""
    seed: int = Field(0, ge=0, lt=2**31)
    """The seed of every random choice."""
    encoder: str = Field("pretrained", min_length=1)
    """As `--encoder` takes it."""
    effort: float = Field(1.0, gt=0, le=100)
    """Multiplies the speech that each round trains on, and so its time."""
    rounds: int = Field(2, ge=1, le=100)
    """Rounds of training after the first. The last takes in the held-out phrases."""
    self_training: bool = True
    """Let those rounds learn from drafts of the untranscribed speech, but for the least sure."""
    mark_other: bool = True
    """Mark music and other languages in other.ctm, and do not learn from them."""
    tuning: bool = True
    """With `shipped` or `best`, end the first round by training the encoder's own layers too."""
    search: SearchSettings = SearchSettings()
    """The language model."""
    voices: VoicesSettings = VoicesSettings()
    """They are found so that they can be named; the network does not adapt to them."""


class Lesson(NamedTuple):
    """All that a transcriber learns from.

    held_out, withheld: phrases for the last round, which first drafts the former as a test.
    untranscribed: gives the rest of the speech in the language, once all has been heard.
    text: more for the language model, as it takes it.
    """

    alphabet: Alphabet
    corpus: Corpus
    clips: Clips
    given: Sequence[SpeltClip]
    held_out: Sequence[SpeltClip]
    withheld: Sequence[SpeltClip]
    untranscribed: Callable[[], Sequence[Clip]]
    text: np.ndarray


class Progress(NamedTuple):
    """A transcriber after some rounds, which have a row each in `rounds`."""

    model: Transcriber
    rounds: Rows = ()

    def stored(self) -> Stored:
        own = Stored("checkpoint", {"rounds": self.rounds}, {})
        return own.with_parts({"model": self.model.stored()})

    def restored(self, lesson: Lesson, stored: Stored) -> "Progress":
        """The state in `stored`, which is of the same run."""
        model = self.model.with_learning(stored.part("model"))
        if drafts := stored.description.get("held_out"):  # Where release 0.1.0 kept its trials.
            trials = [
                Trial(each.clip, lesson.alphabet.text(each.letters), draft, 0.0)
                for each, draft in zip(lesson.held_out, drafts, strict=True)
            ]
            model = replace(model, schooling=Schooling(trials=trials))
        return Progress(model, stored.description["rounds"])

    def rounded(self) -> "Progress":
        """With its weights as they are stored, so that a model drafts alike once it is loaded."""
        return self._replace(model=self.model.with_learning(self.model.stored()))


def train_transcriber(
    lesson: Lesson,
    encoder: Encoder,
    listener: tuple[Encoder, Clips],
    settings: TranscribeSettings,
    device: torch.device,
    checkpoints: Checkpoints,
    after_first: Callable[[Transcriber], None],
) -> Progress:
    """listener: an encoder with a phone network, and the transcribed speech as it hears it.

    after_first: is given the model of the first round, which has read no untranscribed speech.
    """
    progress = Progress(untrained(lesson, encoder, settings).to(device))
    progress = checkpoints.resume("round", partial(progress.restored, lesson)) or progress
    if progress.rounds:
        log.info("going on after round %d", len(progress.rounds))
    while len(progress.rounds) <= settings.rounds:
        progress = _round(progress, lesson, listener, settings)
        checkpoints.keep("round", progress.stored)
        progress = progress.rounded()  # An unbroken run must go on as a resumed one does.
        if len(progress.rounds) == 1:
            after_first(progress.model)
    return progress


def untrained(lesson: Lesson, encoder: Encoder, settings: TranscribeSettings) -> Transcriber:
    """A transcriber that knows the text of the given phrases, and nothing yet of their sound."""
    shape, search = encoder.network.shape if encoder.network else _OWN_SHAPE, settings.search
    with seeded(settings.seed, CPU):
        network = letter_network(shape, lesson.alphabet, encoder)
    if encoder.network:
        network.start_from(encoder.network)
    letters = np.concatenate([example.letters[1:] for example in lesson.given])
    counts = np.bincount(letters, minlength=len(lesson.alphabet)) + 1.0
    text = np.append(
        lesson.text, as_text([each.letters for each in lesson.given], len(lesson.alphabet))
    )
    return Transcriber(
        encoder, lesson.alphabet, network, np.log(counts / counts.sum()), text, search
    )


def _round(
    progress: Progress,
    lesson: Lesson,
    listener: tuple[Encoder, Clips],
    settings: TranscribeSettings,
) -> Progress:
    started, number, model = time.monotonic(), len(progress.rounds), progress.model
    clips = model.tuned_clips(lesson.clips, lesson.corpus)
    lesson, given = lesson._replace(clips=clips), list(lesson.given)
    rng = np.random.default_rng([settings.seed, number])
    steps = settings.effort * min(
        _FIRST_STEPS * math.sqrt(total_steps(clips, given)), _MOST_FIRST_STEPS
    )
    drafts: list[SpeltClip] = []
    if number > 0:
        steps, drafts = _LATER_SHARE * steps, _confident_drafts(model, lesson, number, settings)
    if number == settings.rounds:
        texts = {each.clip: lesson.alphabet.text(each.letters) for each in lesson.held_out}
        given += (late := [*lesson.held_out, *lesson.withheld])
        learnt = [each.clip for each in given]
        frames = sum(clip.stop - clip.start for clip in learnt)
        more = as_text([each.letters for each in late], len(lesson.alphabet))
        schooling = Schooling(learnt, model.tried(clips, texts), frames)
        model = replace(model, text=np.append(model.text, more), schooling=schooling)
    examples = given
    if number == 0:
        listener = (model.encoder, clips) if model.encoder.network else listener
        examples = _hinted(examples, lesson.alphabet, *listener, rng)
    examples = in_passes(clips, examples, steps, rng)
    if drafts:
        examples += drafts
        examples = [examples[at] for at in rng.permutation(len(examples))]
    rate, seed = _LATER_RATE if number else _FIRST_RATE, int(rng.integers(2**62))
    loss = train_letters(model.network, model.loop, clips, examples, rate, seed)
    is_small = isinstance(model.encoder.trunk, Student)
    if number == 0 and settings.tuning and (is_small or settings.preset == "best"):
        examples = in_passes(clips, given, _TUNING_SHARE[settings.preset] * steps, rng)
        model, loss = _tuned(model, lesson, examples, int(rng.integers(2**62)))
    heard = total_steps(clips, given), total_steps(clips, drafts)
    row = round_row(number + 1, settings.rounds + 1, loss, *heard, started)
    return Progress(model, [*progress.rounds, row])


def _tuned(
    model: Transcriber, lesson: Lesson, examples: Sequence[SpeltClip], seed: int
) -> tuple[Transcriber, float]:
    """After a pass over `examples` that trains the encoder too, and the mean loss of that."""
    trunk, clips = model.encoder.trunk, lesson.clips
    with seeded(seed, CPU):
        if isinstance(trunk, Student):
            tuner: Changing = StudentTuner(trunk)
        else:
            tuner, clips = PretrainedTuner(trunk), with_sound(clips, lesson.corpus)
    tuner.to(model.network.output.device)
    loss = train_letters(model.network, model.loop, clips, examples, _TUNING_RATE, seed, tuner)
    return replace(model, changes=tuner.changes()), loss


def in_passes(
    clips: Clips, examples: Sequence[SpeltClip], steps: float, rng: np.random.Generator
) -> list[SpeltClip]:
    """Shuffled passes over `examples`, of about so many steps in all."""
    if not (examples and steps):
        return []
    count = math.ceil(steps / total_steps(clips, examples) * len(examples))
    passes = [rng.permutation(len(examples)) for _ in range(-(-count // len(examples)))]
    return [examples[at] for at in np.concatenate(passes)[:count]]


def round_row(
    number: int, rounds: int, loss: float, given: int, drafted: int, started: float
) -> dict[str, float]:
    """Log a round, and give its row. given, drafted: the steps of speech that it learnt from."""
    seconds = time.monotonic() - started
    log.info(
        "round %d of %d: %.1f minutes of given speech and %.1f of drafts, %.0f s",
        *(number, rounds, given / STEPS_A_MINUTE, drafted / STEPS_A_MINUTE, seconds),
    )
    return {
        "round": number,
        "loss": round(loss, 5),
        "given_seconds": round(given * STEP * FRAME_SHIFT, 1),
        "draft_seconds": round(drafted * STEP * FRAME_SHIFT, 1),
        "seconds": round(seconds, 3),
    }


def _hinted(
    given: list[SpeltClip],
    alphabet: Alphabet,
    encoder: Encoder,
    clips: Clips,
    rng: np.random.Generator,
) -> list[SpeltClip]:
    """The same phrases, many of them with a hint of where their letters are."""
    chosen = _first(
        clips, [each.clip for each in given], rng.permutation(len(given)), _MOST_HINTED_STEPS
    )
    posteriors = [phone_posteriors(encoder, clips, given[at].clip) for at in chosen]
    sounds = LetterSounds(alphabet, posteriors)
    sounds.learn(posteriors, [given[at].letters for at in chosen])
    hints = {at: partial(sounds.scores, each) for at, each in zip(chosen, posteriors, strict=True)}
    return [each._replace(hint=hints.get(at)) for at, each in enumerate(given)]


def _confident_drafts(
    model: Transcriber, lesson: Lesson, number: int, settings: TranscribeSettings
) -> list[SpeltClip]:
    """Each round drafts the next part of the untranscribed speech, in an order drawn once."""
    clips = lesson.clips
    if not (settings.self_training and (every := lesson.untranscribed())):
        return []
    clips.features.fetch(None)
    steps = settings.effort * min(_DRAFTED_STEPS, _MOST_DRAFTED * total_steps(clips, lesson.given))
    order = np.random.default_rng(settings.seed).permutation(len(every))
    count = len(_first(clips, every, order, steps))
    wanted = [every[at] for at in np.roll(order, -(number - 1) * count)[:count]]
    fuller = model.search.model_copy(update={"bonus": model.search.bonus + _LEARNT_BONUS})
    readings = replace(model, search=fuller).drafts(clips, wanted)
    readings = [each for each in readings if len(each.letters) > 1]
    readings.sort(key=lambda each: -each.confidence)
    return [
        SpeltClip(each.clip, each.letters.tolist())
        for each in readings[: round(_KEPT_SHARE * len(readings))]
    ]


def _first(clips: Clips, every: Sequence[Clip], order: np.ndarray, steps: float) -> list[int]:
    """The first places in `order` whose clips make up so many steps."""
    totals = np.cumsum([len(clips.steps(every[at])) for at in order])
    return order[: np.searchsorted(totals, steps) + 1].tolist()


def total_steps(clips: Clips, examples: Sequence[SpeltClip]) -> int:
    return sum(len(clips.steps(each.clip)) for each in examples)
