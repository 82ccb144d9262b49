"""A draft in IPA: the best path through a loop of the sounds that a language seems to use."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Self

import numpy as np
import torch

from beerlike import threads
from beerlike.choices import SILENCE
from beerlike.core.graphs.compiler import Token
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import bigram_loop
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.inference import viterbi
from beerlike.core.transforms.affine import AffineTransform
from beerlike.corpus.phone_set import PHONES, VOWELS
from beerlike.corpus.records import Corpus
from beerlike.encoders.encoder import Encoder, Heard
from beerlike.encoders.networks import NARROW, STATES
from beerlike.formats.segments import NONSPEECH, Alignment, labelled, silenced
from beerlike.ipa.tempo import follow_tempo
from beerlike.progress import track
from beerlike.recognisers.annotator import Annotator
from beerlike.recognisers.recogniser import Recogniser
from beerlike.results.annotations import Annotations, Rows
from beerlike.results.files import OTHER
from beerlike.storage.model_files import Stored

KIND = "draft"
IPA_TIER = "ipa"
TABLE = "inventory"
STATE_SCALE = 0.25
"""The weight of the states' logits beside the edges', since neighbouring frames repeat them."""
# Laying out the graph costs as much as decoding a piece, so several share that.
_PIECES_AT_ONCE = 16

# A sound's first frame has a state of its own, which is paid the log-odds of an edge. Nothing is
# paid for staying or moving on, so the network's ear alone sets how long a sound lasts.
_SOUND = Topology(
    states=1 + STATES,
    arcs=(
        ("start", 0, 1),
        *((source, target, 0.5) for source, target in ((0, 1), (0, 2), (1, 1), (1, 2), (2, 2))),
        *((2, 3, 0.5), (3, 3, 0.5), (3, "end", 0.5)),
    ),
)
_PAUSE = Topology(states=2, arcs=(("start", 0, 1), (0, 1, 1), (1, 1, 0.5), (1, "end", 0.5)))


@dataclass(frozen=True, eq=False)
class IpaDecoder(Annotator):
    """Writes the tier `ipa` and the table `inventory`, and makes the units follow its tempo.

    Both are silence wherever the tier `other` has `nonspeech`.

    sounds: those that it may write, of PHONES unless they are `listed`.
    pairs: (previous, next), the log-weight of each step between them, with silence last.
    names: the sound of each discovered unit. pace: the mean seconds of a sound in its first draft.
    outputs: in place of the phone network's last layer, one for the states of `sounds` and silence.
    listed: for each sound of a user's text, the nearest of PHONES. words: the text's commonest.
    """

    encoder: Encoder
    sounds: tuple[str, ...]
    pairs: np.ndarray
    names: Mapping[str, str] = field(default_factory=dict)
    pace: float = 0.0
    outputs: AffineTransform | None = None
    listed: Mapping[str, str] = field(default_factory=dict)
    words: Sequence[Sequence[str]] = ()

    @property
    def vowels(self) -> tuple[str, ...]:
        return tuple(sound for sound, phone in self.listed.items() if phone in VOWELS) or VOWELS

    def annotate(self, corpus: Corpus, so_far: Annotations) -> Annotations:
        draft = so_far.tiers.get(IPA_TIER)
        if draft is None:
            heard = self.encoder.hear(corpus)
            draft = self.alignment(heard, self.decode(heard))
        units = {
            name: follow_tempo(rows, draft.get(name, ()), self.pace)
            for name, rows in so_far.tiers[Recogniser.tier].items()
        }
        nonspeech = labelled(so_far.tiers.get(OTHER.name, {}), NONSPEECH)
        tiers = {Recogniser.tier: silenced(units, nonspeech), IPA_TIER: silenced(draft, nonspeech)}
        return Annotations(tiers, self.summaries(tiers))

    def summaries(self, tiers: Mapping[str, Alignment]) -> Mapping[str, Rows]:
        return {TABLE: self._inventory(tiers[IPA_TIER])}

    def decode(self, heard: Heard) -> list[list[Token]]:
        """Each piece's tokens, whose units are places in `sounds`, or just past it for silence."""
        pause = len(self.sounds)
        inventory = Inventory([*self.sounds, SILENCE], [_SOUND] * pause + [_PAUSE])
        loop = bigram_loop(inventory, range(pause + 1), pause)
        graph = loop.weighted(np.zeros(len(inventory.probabilities) + 1), np.append(self.pairs, 0))
        logits, order = (
            (self.outputs, self.sounds) if self.outputs else (self.encoder.states, PHONES)
        )
        firsts = [STATES * order.index(sound) for sound in self.sounds]
        states = [first + max(step, 0) for first in firsts for step in range(-1, STATES)]
        states += [STATES * len(order)] * _PAUSE.states

        def scores(frames: np.ndarray) -> np.ndarray:
            found = STATE_SCALE * logits(frames)[:, states]
            found[:, inventory.first_pdfs[:-1]] += self.encoder.edges(frames)[:, :1]
            return found

        def tokens(places: range) -> list[list[Token]]:
            pieces = [(heard.frames[place], heard.spans[place]) for place in places]
            each = [scores(frames[span]) for frames, spans in pieces for span in spans]
            paths = (loop.tokens(*path) for path in _best_paths(graph, each))
            return [_among_pauses(spans, paths, len(frames), pause) for frames, spans in pieces]

        places = range(len(heard.frames))
        batches = [places[first : first + _PIECES_AT_ONCE] for first in places[::_PIECES_AT_ONCE]]
        with threads.one_each():
            found = chain.from_iterable(threads.ordered_map(tokens, batches))
            return list(track(found, "drafting", len(places)))

    def alignment(self, heard: Heard, tokens: list[list[Token]]) -> Alignment:
        labels = (*self.sounds, SILENCE)
        return heard.frames.alignment(
            [(token.start, labels[token.unit], None) for token in piece] for piece in tokens
        )

    def _inventory(self, draft: Alignment) -> Rows:
        counts = Counter(row.label for rows in draft.values() for row in rows)
        return [
            {"ipa": sound, "count": count, "units": " ".join(self._units(sound))}
            for sound, count in counts.most_common()
            if sound != SILENCE
        ]

    def _units(self, sound: str) -> Iterator[str]:
        return (unit for unit, name in self.names.items() if name == sound)

    def to(self, device: torch.device) -> None:
        self.encoder.to(device)

    def stored(self) -> Stored:
        description = {"sounds": list(self.sounds), "names": dict(self.names), "pace": self.pace}
        own = Stored(KIND, description, {"pairs": self.pairs})
        if self.outputs:
            own.arrays["outputs"] = self.outputs.matrix
        if self.listed:
            own.description.update(listed=dict(self.listed), words=list(map(" ".join, self.words)))
        return own.with_parts({"recogniser": self.encoder.stored()})

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        sounds, names = stored.description["sounds"], stored.description["names"]
        size, outputs = len(sounds) + 1, stored.arrays.get("outputs")
        listed = {
            str(a): PHONES[PHONES.index(b)] for a, b in stored.description.get("listed", {}).items()
        }
        known, shape = (*listed, *PHONES), (STATES * len(sounds) + 1, NARROW + 1)
        return cls(
            Encoder.from_stored(stored.part("recogniser")),
            tuple(known[known.index(sound)] for sound in sounds),
            stored.arrays["pairs"].reshape(size, size),
            {str(unit): str(sound) for unit, sound in names.items()},
            float(stored.description["pace"]),
            None if outputs is None else AffineTransform(outputs.reshape(shape)),
            listed,
            [str(word).split() for word in stored.description.get("words", ())],
        )


def _best_paths(graph: Graph, scores: Sequence[np.ndarray]) -> Iterator[tuple[np.ndarray, ...]]:
    """The nodes and the arcs of the best path through each of the (frames, pdfs) scores."""
    if scores:
        lengths = [len(each) for each in scores]
        _, nodes, arcs = viterbi(graph, torch.from_numpy(np.concatenate(scores)), lengths)
        for own_nodes, own_arcs in zip(nodes.split(lengths), arcs.split(lengths), strict=True):
            yield own_nodes.numpy(), own_arcs.numpy()


def _among_pauses(
    spans: Sequence[slice], paths: Iterator[list[Token]], frames: int, pause: int
) -> list[Token]:
    """A piece's tokens: the next path for each of its spans, and the unit `pause` around them."""
    found, done = [], 0
    for span in spans:
        found += [Token(done, span.start, pause, 0)] * (done < span.start)
        for token in next(paths):
            done = span.start + token.end
            found.append(token._replace(start=span.start + token.start, end=done))
    return found + [Token(done, frames, pause, 0)] * (done < frames)
