import numpy as np
import pytest

from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.topology import Topology
from beerlike.transcription.anchoring import Anchoring

PHONES, SHIFT = 20, 0.02


def invented(seed, count):
    """Words, the second at which each begins and ends, and noisy scores. Unit 0 is the pause."""
    rng = np.random.default_rng(seed)
    words = [rng.integers(1, PHONES, rng.integers(2, 7)).tolist() for _ in range(count)]
    units, spans = [], []
    for word in words:
        units += [0] * rng.choice([0, 0, 0, 8, 30])
        start = len(units)
        units += [unit for unit in word for _ in range(rng.integers(3, 7))]
        spans.append((start * SHIFT, len(units) * SHIFT))
    scores = rng.normal(size=(len(units), PHONES)).astype(np.float32)
    scores[np.arange(len(units)), units] += 2.5
    return words, spans, scores.repeat(2, axis=1)


@pytest.mark.parametrize("skipped", [range(0), range(60), range(200, 400), range(560, 600)])
def test_words_are_found_around_what_the_transcript_skips(skipped):
    words, spans, scores = invented(len(skipped), 600)
    written = [at for at in range(600) if at not in skipped]
    inventory, asked = Inventory([""] * PHONES, [Topology(states=2)] * PHONES), []

    def score(frames):
        asked.append(len(scores[frames]))
        return scores[frames]

    times = np.arange(len(scores)) * SHIFT
    cuts = Anchoring(inventory, 0, [words[at] for at in written], times, SHIFT, score).cuts()
    assert [word for cut in cuts for word in cut.words] == list(range(len(written)))
    wrong = [
        cut
        for cut in cuts
        if abs(cut.start - spans[written[cut.words[0]]][0]) > 0.35
        or abs(cut.end - spans[written[cut.words[-1]]][1]) > 0.35
    ]
    assert len(wrong) <= 1
    assert max(cut.end - cut.start for cut in cuts) < 13
    assert sum(asked) < 2 * len(scores)


def test_words_that_nobody_says_do_not_shift_the_others():
    words, spans, scores = invented(0, 400)
    written = [*words[:200], *invented(1, 60)[0], *words[200:]]
    inventory = Inventory([""] * PHONES, [Topology(states=2)] * PHONES)
    times = np.arange(len(scores)) * SHIFT
    cuts = Anchoring(inventory, 0, written, times, SHIFT, scores.__getitem__).cuts()
    right = 0
    for start, end, said in cuts:
        places = [at if at < 200 else at - 60 for at in said if not 200 <= at < 260]
        right += sum(start < sum(spans[at]) / 2 < end for at in places)
    assert right >= 380
