"""The keys that a simulated typist needs for each 100 characters, with drafts and with offers.

The typist corrects each phrase from left to right, with the fewest characters typed and deleted,
and a key for each. After every key they see an offer, and take it, for one more key, if that
leaves less to do. Each phrase that is done is known to the offers in the next.

FOLDER is what `beerlike transcribe` wrote, and ANSWERS a Kaldi `text` with the whole text of some
of its untranscribed recordings. That is shared out among their drafts by aligning the two.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Indel, Levenshtein, Prefix

from beerlike.formats.kaldi import read_keyed, read_transcripts
from beerlike.formats.table import read_table
from beerlike.formats.typed import plain_words
from beerlike.transcription import Offers


def shared_out(truth: str, drafts: list[str]) -> Iterator[str]:
    """The words of `truth` that go with each draft."""
    joined = " ".join(drafts)
    places = np.zeros(len(joined) + 1, int)
    for _, start, stop, first, last in Levenshtein.opcodes(joined, truth):
        places[start:stop] = np.linspace(first, last, stop - start, endpoint=False)
    spaces = np.flatnonzero([each == " " for each in f"{truth} "])
    ends = np.cumsum([len(each) + 1 for each in drafts])[:-1] - 1
    cuts = [0, *(spaces[np.abs(spaces - places[end]).argmin()] for end in ends), len(truth)]
    return (truth[cuts[at] : cuts[at + 1]].strip() for at in range(len(drafts)))


def corrected(truth: str, text: str, offer: Callable[[str], str]) -> Counter[str]:
    """The corrections, and the offers taken, that turn `text` into `truth`."""
    keys: Counter[str] = Counter()
    while text != truth:
        right, left = Prefix.similarity(text, truth), Indel.distance(text, truth) - 1
        typed = truth[: right + 1]
        text = typed + text[right:]
        if Indel.distance(text, truth) > left or right == len(truth):
            text, typed = text[:right] + text[len(typed) + 1 :], truth[:right]
        keys["corrections"] += 1
        if Indel.distance(offered := typed + offer(typed), truth) + 1 < left:
            text = offered
            keys["offers taken"] += 1
    return keys


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("answers", type=read_transcripts)
    parser.add_argument("--only", type=partial(read_keyed, allow_empty=True), help="a file of ids")
    arguments = parser.parse_args()
    drafts = defaultdict(list)
    for row in read_table(arguments.folder / "phrases.tsv"):
        if row["id"] in (arguments.only or arguments.answers) and row["origin"] == "draft":
            drafts[row["id"]].append(row)
    offers, done, seconds, keys = Offers(arguments.folder), [], [], Counter[str]()

    def offer(phrase: tuple[str, float, float], typed: str) -> str:
        started = time.process_time()
        rest = offers.rest(*phrase, typed)
        seconds.append(time.process_time() - started)
        return rest

    for name, rows in drafts.items():
        whole = " ".join(plain_words(" ".join(arguments.answers[name])))
        for row, truth in zip(rows, shared_out(whole, [row["text"] for row in rows]), strict=True):
            phrase = name, float(row["start"]), float(row["end"])
            offers.know(done)
            offers.hear(*phrase)
            keys["from nothing"] += len(truth)
            keys["a fixed draft"] += Indel.distance(row["text"], truth)
            keys += corrected(truth, row["text"], partial(offer, phrase))
            done.append(truth)
    keys["with offers"] = keys["corrections"] + keys["offers taken"]
    for name, count in keys.items():
        print(f"{name:14}{100 * count / keys['from nothing']:6.1f}")
    saved = (1 - keys[name] / keys["a fixed draft"] for name in ("corrections", "with offers"))
    print("offers save {:.1%} of the corrections, and {:.1%} of the keys".format(*saved))
    median, slowest = 1000 * np.quantile(seconds, [0.5, 1])
    print(f"an offer takes {median:.0f} ms of CPU, and the slowest {slowest:.0f}")


if __name__ == "__main__":
    main()
