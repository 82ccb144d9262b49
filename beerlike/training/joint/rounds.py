"""Joint training: the grammar, the channel and the acoustic model take turns."""

from functools import partial

import numpy as np

from beerlike.formats.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.formats.model_files import Stored
from beerlike.lexicon.learning import learn_channel, learn_words
from beerlike.lexicon.model import Lexicon, encode
from beerlike.lexicon.settings import LexiconSettings
from beerlike.lexicon.storage import from_stored, to_stored
from beerlike.lexicon.stretches import Stretch
from beerlike.lexicon.strings import NO_CUES
from beerlike.progress import log
from beerlike.training.joint.acoustics import Acoustics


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
