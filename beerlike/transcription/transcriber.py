"""A letter network and a language model on an encoder: what drafts speech in a user's spelling."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import torch
from pydantic import Field

from beerlike import threads
from beerlike.core.kernels.devices import for_networks, running_networks
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.inference import forward_backward, viterbi
from beerlike.core.state import built, stored_network, tensors_of
from beerlike.corpus.alphabet import SPACE, Alphabet, Letter
from beerlike.corpus.records import Corpus
from beerlike.corpus.signal import keeping_sound
from beerlike.encoders.changes import Changes
from beerlike.encoders.encoded import Encoded
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import ENERGIES, PAUSE_STATE, STATES, NetworkShape
from beerlike.encoders.rounding import rounded
from beerlike.errors import BeerlikeError
from beerlike.features.extract import (
    decoding_once,
    extract_features,
    extract_pitch,
)
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment, label_at
from beerlike.progress import track
from beerlike.recognisers.front_end import FeatureFunction
from beerlike.recognisers.recogniser import Recogniser
from beerlike.results.annotations import Annotations
from beerlike.results.files import ESTIMATES, OTHER
from beerlike.results.phrases import annotations
from beerlike.settings import Section
from beerlike.storage.model_files import Stored
from beerlike.transcription.beam import best_letters
from beerlike.transcription.clips import STEP, Clip, Clips
from beerlike.transcription.confidence import Trial, doubt, error_factor
from beerlike.transcription.language_model import LanguageModel, read
from beerlike.transcription.letter_graphs import phrase_graph, phrase_loop
from beerlike.transcription.letter_network import Frames, LetterNetwork
from beerlike.transcription.melody import melody
from beerlike.transcription.ngrams import BREAK
from beerlike.transcription.quality import estimates
from beerlike.transcription.readings import Reading, draft_entry

KIND = "transcriber"

_STEPS_AT_ONCE = 3000
# Clips are heard in batches, which are smaller in a script of many letters.
_CLIPS_AT_ONCE, _CLIPS_TIMES_LETTERS = 32, 3200
_BEAM_WIDTH = 32
# A letter is tried wherever the network alone gives its onset this probability.
_LEAST_CHANCE = 1e-4


class SearchSettings(Section):
    """How the language model and the network are weighed in a draft."""

    words: bool = True
    """Expect the words of the transcripts and of `--text`, and their pairs."""
    order: int = Field(7, ge=1, le=12)
    """Letters in each n-gram that spells other words; 1 knows only how common each letter is."""
    weight: float = Field(0.7, ge=0, le=10)
    """Of the language model's log-probabilities, against the network's scores."""
    bonus: float = Field(-0.6, ge=-10, le=10)
    """Nats added for each letter that is written."""


class Hearing(NamedTuple):
    """What the network makes of a clip.

    steps: (steps,), their frames. scores: (steps, pdfs). The last two are the loop's.
    """

    clip: Clip
    steps: np.ndarray
    scores: np.ndarray
    posteriors: np.ndarray
    log_partition: float


class Schooling(NamedTuple):
    """The given phrases that a transcriber has learnt, and its latest trials on some of them.

    first_frames: how much was given when it last learnt afresh.
    """

    learnt: Sequence[Clip] = ()
    trials: Sequence[Trial] = ()
    first_frames: int = 0

    @classmethod
    def from_stored(cls, described: Mapping[str, Any]) -> "Schooling":
        def clip(name: str, start: int, stop: int) -> Clip:
            return Clip(str(name), int(start), int(stop))

        learnt, trials, first_frames = described.get("schooling", cls())
        trials = [Trial(clip(*at), str(a), str(b), float(doubted)) for at, a, b, doubted in trials]
        return cls([clip(*each) for each in learnt], trials, int(first_frames))


_UNSCHOOLED = Schooling()


@dataclass(frozen=True, eq=False)
class Transcriber(Recogniser):
    """Writes speech in the letters of `alphabet`.

    log_shares: (letters,), their weights in the loop that the network was trained against.
    text: all that the language model knows, as `estimate_ngrams` takes it. The number after the
    last letter's marks the two ends of a spoken phrase.
    changes: what tuning has added to the weights of `encoder`, for this network alone.
    """

    tier: ClassVar[str] = "phones"

    encoder: Encoder
    alphabet: Alphabet
    network: LetterNetwork
    log_shares: np.ndarray
    text: np.ndarray
    search: SearchSettings
    schooling: Schooling = _UNSCHOOLED
    changes: Changes = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.written.strip() or each.sounds[0] for each in self.alphabet.letters)

    @cached_property
    def loop(self) -> Graph:
        return phrase_loop(self.log_shares).graph

    @cached_property
    def language(self) -> LanguageModel:
        order, words = self.search.order, self.search.words
        return LanguageModel.of(self.text, len(self.alphabet), order, words=words)

    @cached_property
    def tuned_encoder(self) -> Encoder:
        return self.encoder.changed(self.changes) if self.changes else self.encoder

    @cached_property
    def error_factor(self) -> float:
        return error_factor(self.schooling.trials)

    def prepare(self, corpus: Corpus, *, front_end: FeatureFunction | None = None) -> FeatureSet:
        if front_end is not None:
            raise BeerlikeError("a model from `transcribe` has its own front end. Give none.")
        # It does not adapt to voices, and their turns would have all the speech encoded again.
        return letter_features(self.tuned_encoder, replace(corpus, turns={}))

    def tuned_clips(self, clips: Clips, corpus: Corpus) -> Clips:
        """From the `clips` of its untuned encoder to those that it reads, encoded lazily."""
        if not self.changes:
            return clips
        before, layers = clips.features, list(self.encoder.layers)
        after = self.tuned_encoder.encode(corpus, layers, before, lazily=True)
        return Clips(replace(after, outputs={**before.outputs, **after.outputs}))

    def hear(self, clips: Clips, wanted: Sequence[Clip]) -> Iterator[Hearing]:
        count = min(_CLIPS_AT_ONCE, math.ceil(_CLIPS_TIMES_LETTERS / len(self.alphabet)))
        batches = [wanted[at : at + count] for at in range(0, len(wanted), count)]
        network = rounded(self.network) if self.encoder.rounds else self.network
        with running_networks():
            for hearings in threads.ordered_map(partial(self._hear, network, clips), batches):
                yield from hearings

    def draft(self, hearing: Hearing) -> Reading:
        """The likeliest letters, by the network and the language model together.

        Their confidence is the share of their characters that is expected to be right.
        """
        reading, doubted = self._doubted(hearing)
        return reading._replace(confidence=max(0.0, 1 - self.error_factor * doubted))

    def tried(self, clips: Clips, texts: Mapping[Clip, str]) -> list[Trial]:
        """Its drafts of these phrases, which it must not have learnt."""
        return [
            Trial(reading.clip, texts[reading.clip], self.alphabet.text(reading.letters), doubted)
            for reading, doubted in map(self._doubted, self.hear(clips, list(texts)))
        ]

    def search_from(
        self, hearing: Hearing, typed: Sequence[int], language: LanguageModel
    ) -> np.ndarray:
        """The pdfs of the likeliest phrase that begins with `typed`, as `best_letters` has them."""
        weight, bonus = self.search.weight, self.search.bonus
        bonuses = bonus + (1 - min(weight, 1)) * self.log_shares
        allowed, start = hearing.posteriors[:, 0::2] > _LEAST_CHANCE, np.array(typed, np.int64)
        return best_letters(hearing.scores, allowed, start, language, weight, bonuses, _BEAM_WIDTH)

    def drafts(self, clips: Clips, wanted: Sequence[Clip]) -> list[Reading]:
        return [
            self.draft(each) for each in track(self.hear(clips, wanted), "drafting", len(wanted))
        ]

    def align(self, hearing: Hearing, letters: Sequence[int]) -> Reading:
        """When each of the given letters is said.

        Their confidence is the share of the loop's paths that spell them, as a mean for a letter.
        """
        graph, scores = phrase_graph(len(self.alphabet), letters).graph, hearing.scores
        reading = Reading.of(hearing.clip, hearing.steps, _best_pdfs(graph, scores))
        if len(written := reading.letters[1:]) == 0:
            return reading
        own = forward_backward(graph, torch.from_numpy(scores), [len(scores)]).log_partition.item()
        total = own + self.log_shares[written].sum() - hearing.log_partition
        return reading._replace(confidence=math.exp(min(0.0, total) / len(written)))

    def annotate(
        self, corpus: Corpus, features: FeatureSet, known: Annotations | None = None
    ) -> Annotations:
        found = known or Annotations()
        for annotator in self.annotators:
            found |= annotator.annotate(replace(corpus, turns={}), found)
        return found | self._drafted(features, corpus.turns, found.tiers.get(OTHER.name, {}))

    def segment(self, features: FeatureSet) -> Alignment:
        return self._drafted(features, {}, {}).tiers[self.tier]

    def posteriorgrams(self, features: FeatureSet) -> Iterator[np.ndarray]:
        wanted = [Clip(name, first, first + count) for name, _, first, count in features.pieces]
        for (_, start, stop), steps, _, pdfs, _ in self.hear(Clips(features), wanted):
            # The long pauses, which were not heard, belong to the space.
            letters = np.zeros((stop - start + STEP, len(self.alphabet)), np.float32)
            letters[:, 0] = 1
            for offset in range(STEP):
                letters[steps - start + offset] = pdfs[:, 0::2] + pdfs[:, 1::2]
            yield letters[: stop - start]

    def to(self, device: torch.device) -> Self:
        self.encoder.to(device)
        self.tuned_encoder.to(device)
        self.network.to(for_networks(device))
        return super().to(device)

    def stored(self) -> Stored:
        description = {
            "letters": self.alphabet.letters,
            "search": self.search.dump(),
            "schooling": self.schooling,
        }
        stored = Stored(KIND, description, {"log_shares": self.log_shares, "text": self.text})
        network = stored_network("network", self.network.shape.dump(), self.network)
        parts = {"encoder": self.encoder.stored(), "network": network}
        if top := self.encoder.stored_top():
            parts["top"] = top
        if self.changes:
            parts["changes"] = Stored("changes", {}, dict(self.changes))
        return stored.with_parts(parts)

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        described, arrays = stored.description, stored.arrays
        letters = (Letter(str(each[0]), tuple(map(str, each[1]))) for each in described["letters"])
        alphabet, text = Alphabet(tuple(letters)), arrays["text"].astype(np.int32)
        in_range = (text >= BREAK).all() and (text <= len(alphabet)).all()
        if not in_range or arrays["log_shares"].shape != (len(alphabet),):
            raise ValueError("its language model does not fit its letters")
        shape = NetworkShape.model_validate(described["network"])
        encoder = Encoder.from_stored(stored.part("encoder"))
        encoder = encoder.with_top(stored.part("top")) if "top" in described else encoder
        return cls(
            encoder,
            alphabet,
            built(lambda: letter_network(shape, alphabet, encoder), stored.part("network")),
            arrays["log_shares"],
            text,
            # One that was stored with no word on it had no model of words.
            SearchSettings.model_validate({"words": False, **described["search"]}),
            Schooling.from_stored(described),
            _changes(stored),
        )

    def with_letters(self, letters: Sequence[Letter]) -> Self:
        """With these further letters, which it knows only by their bases and marks."""
        alphabet, count = Alphabet((*self.alphabet.letters, *letters)), len(self.alphabet)
        network = letter_network(self.network.shape, alphabet, self.encoder)
        network.take_over(self.network, {number: number for number in range(count)})
        return replace(
            self,
            alphabet=alphabet,
            network=network.eval().requires_grad_(False),
            log_shares=np.pad(self.log_shares, (0, len(letters)), "minimum"),
            text=np.where(self.text == count, len(alphabet), self.text),
        )

    def with_learning(self, stored: Stored) -> Self:
        """With all that the same transcriber had learnt when it was stored."""
        self.network.load_state_dict(tensors_of(stored.part("network").arrays, ""))
        self.network.eval().requires_grad_(False)
        schooling = Schooling.from_stored(stored.description)
        text, changes = stored.arrays["text"], _changes(stored)
        return replace(self, text=text, schooling=schooling, changes=changes)

    def _hear(self, network: LetterNetwork, clips: Clips, wanted: Sequence[Clip]) -> list[Hearing]:
        with torch.inference_mode():
            scores = [network(Frames.of(clips.read(clip))).cpu() for clip in wanted]
        lengths = [len(each) for each in scores]
        totals, pdfs, _ = forward_backward(self.loop, torch.cat(scores), lengths)
        each = zip(wanted, scores, pdfs.split(lengths), totals.tolist(), strict=True)
        return [
            Hearing(clip, clips.steps(clip), own.numpy(), posteriors.numpy(), total)
            for clip, own, posteriors, total in each
        ]

    def _doubted(self, hearing: Hearing) -> tuple[Reading, float]:
        pdfs = self.search_from(hearing, [SPACE], self.language)
        pdfs = pdfs if len(pdfs) else _best_pdfs(self.loop, hearing.scores)
        reading = Reading.of(hearing.clip, hearing.steps, pdfs)
        written = read(self.language, np.append(reading.letters, len(self.alphabet)))[0]
        return reading, doubt(hearing.posteriors, written[len(written) > 1 :], self.log_shares)

    def _drafted(self, features: FeatureSet, turns: Alignment, other: Alignment) -> Annotations:
        clips, rows = Clips(features), {row.id: row for row in features.recordings}
        heard = (name for name in rows if name in clips)
        wanted = [
            clip
            for name in heard
            for clip in clips.phrases(name, (), turns.get(name, ()), other.get(name, ()))
        ]
        drafts = []
        for reading in self.drafts(clips, wanted):
            if draft := draft_entry(self.alphabet, reading, rows[reading.clip.utterance]):
                own, middle = turns.get(draft.id), (draft.start + draft.end) / 2
                drafts.append(draft._replace(speaker=label_at(own, middle)) if own else draft)
        tables = {ESTIMATES: estimates(drafts, features.recordings)}
        return annotations(drafts, features.recordings) | Annotations(tables=tables)


def check_sound(corpus: Corpus) -> None:
    if not corpus.has_sound:
        raise BeerlikeError(f"{corpus.origin}: holds ready-made features. Give the sound itself.")


def letter_network(shape: NetworkShape, alphabet: Alphabet, encoder: Encoder) -> LetterNetwork:
    return LetterNetwork(shape, alphabet.traits(), **encoder.layers)


def encoded_features(encoder: Encoder, corpus: Corpus, *, lazily: bool = False) -> Encoded:
    """The energies and the encoder's layers.

    lazily: as in `Encoder.encode`.
    """
    check_sound(corpus)
    energies = extract_features(corpus, ENERGIES)
    return encoder.encode(corpus, list(encoder.layers), energies, lazily=lazily)


def letter_features(encoder: Encoder, corpus: Corpus, *, lazily: bool = False) -> Encoded:
    """The same with a `melody` of (steps, STEP, MELODY): all that a letter network reads."""
    with decoding_once([ENERGIES], pitch=True), keeping_sound(encoder.reads_sound):
        encoded, pitch = encoded_features(encoder, corpus, lazily=lazily), extract_pitch(corpus)

    @cache
    def in_steps(place: int) -> np.ndarray:
        frames = melody(pitch[place][:, 0])
        rows = np.arange(0, len(frames), STEP)[:, None] + np.arange(STEP)
        return frames.take(rows, axis=0, mode="clip")

    return replace(encoded, outputs={**encoded.outputs, "melody": in_steps})


def phone_posteriors(encoder: Encoder, clips: Clips, clip: Clip) -> np.ndarray:
    """(steps, phones + 1), with the pause last. clips: of features that `encoder` has made."""
    assert encoder.network is not None
    steps, parts, like = clips.steps(clip), [], encoder.network.states.weight
    for start in range(0, len(steps), _STEPS_AT_ONCE):
        own = steps[start : start + _STEPS_AT_ONCE]
        rows = clips.read(Clip(clip.utterance, own[0], own[-1] + 1))
        middle, energies = (torch.from_numpy(rows[key]).to(like) for key in ("middle", "energies"))
        with torch.inference_mode():
            states = encoder.network(middle[None], energies.flatten(0, 1)[None]).states[0]
        parts.append(states.softmax(1).unflatten(0, (-1, STEP)).mean(1).numpy(force=True))
    return np.add.reduceat(np.concatenate(parts), range(0, PAUSE_STATE + 1, STATES), axis=1)


def _changes(stored: Stored) -> Changes:
    return stored.part("changes").arrays if "changes" in stored.description else {}


def _best_pdfs(graph: Graph, scores: np.ndarray) -> np.ndarray:
    """(steps,), or empty if no path fits."""
    nodes = viterbi(graph, torch.from_numpy(scores), [len(scores)]).nodes.numpy()
    return graph.pdfs.numpy()[nodes[nodes >= 0]].astype(np.int64)
