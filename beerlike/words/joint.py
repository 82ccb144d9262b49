"""Joint training: the grammar, the channel and the acoustic model take turns.

The emissions learn from lattices of the lexicon's words.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beerlike.choices import SILENCE
from beerlike.core.graphs.compiler import compile_graph
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.parameters.subspace import SubspaceParameter
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.selection import Selection
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.statistics import Statistics
from beerlike.features.feature_set import FeatureSet
from beerlike.formats.segments import Alignment
from beerlike.progress import log, track
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import Stored
from beerlike.words.lexicon.edits import Edits
from beerlike.words.lexicon.lattice import Lattices, in_sequence
from beerlike.words.lexicon.learning import learn_channel, learn_words
from beerlike.words.lexicon.model import Lexicon, encode
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.storage import from_stored, to_stored
from beerlike.words.lexicon.stretches import Stretch, cut_at_pauses
from beerlike.words.lexicon.strings import NO_CUES, Strings

_PIECES_AT_A_TIME = 200
_TOLERANCE = 0.01


class Acoustics:
    """A trained phone loop and its speech. `update` changes the loop in place.

    In a subspace model it moves the embeddings, and leaves the subspace as it is.
    """

    def __init__(
        self, loop: PhoneLoop, features: FeatureSet, segment: Callable[[FeatureSet], Alignment]
    ) -> None:
        self.loop = loop
        self.features = features
        self.units: Alignment = {}
        self._segment = segment
        for module in loop.modules():
            if isinstance(module, SubspaceParameter):
                module.requires_grad_(False).embeddings.requires_grad_(True)

    def listen(self) -> list[Stretch]:
        """Decode again, into `units`. The loop is free, or the lexicon would confirm itself."""
        self.units = self._segment(self.features)
        return cut_at_pauses(self.units)

    def update(self, lexicon: Lexicon, stretches: Sequence[Stretch], meant: Strings) -> float:
        """One variational update of the emissions. Returns the bound per frame from before it."""
        heard = encode(stretches, lexicon.alphabet)
        if lexicon.channel is None:
            units = len(lexicon.alphabet) + 1
            edits, sources = Edits(np.eye(units), np.zeros(units), 0.0), np.arange(len(heard.units))
        else:
            edits = lexicon.channel.edits()
            sources = lexicon.channel.expect(meant, heard, best=True).sources
        sources = sources - np.repeat(meant.offsets[:-1], heard.lengths)
        parses = list(zip(meant.split(), heard.split(), heard.split(sources), strict=True))

        inventory = self.loop.inventory
        names = {unit: inventory.names[unit] for unit in self.loop.active.nonzero()[:, 0].tolist()}
        lattices = Lattices(edits, lexicon.alphabet, names)
        pause, by_piece = lattices.of_pause(SILENCE), self._by_piece(stretches)
        total, firsts = Statistics(), range(0, len(self.features), _PIECES_AT_A_TIME)
        for first in track(firsts, "lattices", len(firsts)):
            pieces = range(len(self.features))[first : first + _PIECES_AT_A_TIME]
            graphs = []
            for piece in pieces:
                parts = [pause]
                for stretch in by_piece[piece]:
                    parts += [lattices.of_stretch(*parses[stretch]), pause]
                graphs.append(compile_graph(inventory, in_sequence(parts)))
            frames = Selection(self.features, indices=pieces)
            total += self.loop.accumulate(frames, graphs, tolerance=_TOLERANCE)

        # The lexicon stood in for the phonotactics, which so have no counts to learn from.
        emissions = set(self.loop.emissions.modules())
        counts = {key: value for key, value in total.counts.items() if key in emissions}
        bound = VariationalBayes(self.loop).step(replace(total, counts=counts))
        return bound / max(total.frames, 1)

    def state(self) -> dict[str, np.ndarray]:
        return arrays_of(self.loop.state_dict(), "loop.")

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.loop.load_state_dict(tensors_of(arrays, "loop."))

    def _by_piece(self, stretches: Sequence[Stretch]) -> dict[int, list[int]]:
        """The stretches of each piece of the features, by their places."""
        starts: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for index, piece in enumerate(self.features.pieces):
            starts[piece.utterance].append((piece.first_frame, index))
        by_piece = defaultdict(list)
        for index, (utterance, units) in enumerate(stretches):
            frame = round(units[0].start / self.features.frame_shift)
            place = bisect_right(starts[utterance], frame, key=lambda start: start[0]) - 1
            by_piece[starts[utterance][place][1]].append(index)
        return by_piece


def train_jointly(
    lexicon: Lexicon,
    stretches: list[Stretch],
    settings: LexiconSettings,
    *,
    cues: np.ndarray = NO_CUES,
    acoustics: Acoustics | None = None,
    seed: int = 0,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> tuple[Lexicon, list[Stretch]]:
    """The trained lexicon, and the stretches as the acoustic model hears them in the end.

    The channel is learnt if `lexicon` has one, and the emissions if there are `acoustics`.
    cues: as in Strings. They do not go with `acoustics`, which change the units.
    """
    rounds = settings.rounds if lexicon.channel or acoustics else 0

    def snapshot(done: int, lexicon: Lexicon) -> Stored:
        kind, description, arrays = to_stored(lexicon)
        loop = acoustics.state() if acoustics else {}
        return Stored(kind, description | {"rounds": done}, arrays | loop)

    def restore(snapshot: Stored) -> tuple[int, Lexicon]:
        if acoustics:
            acoustics.restore(snapshot.arrays)
        return int(snapshot.description["rounds"]), from_stored(snapshot)

    done, lexicon = checkpoints.resume("round", restore) or (0, lexicon)
    if done:
        log.info("going on after round %d", done)
        stretches = acoustics.listen() if acoustics else stretches

    for number in range(done + 1, rounds + 1):
        heard = meant = encode(stretches, lexicon.alphabet, cues)
        news = []
        if lexicon.channel:
            lexicon, meant = learn_channel(lexicon, heard, settings, (seed, number))
        if lexicon.channel:
            news.append(f"the channel edits {100 * lexicon.channel.edited():.1f}% of the units")
        if acoustics:
            news.append(f"ELBO {acoustics.update(lexicon, stretches, meant):.4f} a frame")
            stretches = acoustics.listen()
        log.info("round %d of %d: %s", number, rounds, ", ".join(news))
        checkpoints.keep("round", partial(snapshot, number, lexicon))

    heard = encode(stretches, lexicon.alphabet, cues)
    return learn_words(lexicon, heard, settings, (seed, 0), checkpoints), stretches
