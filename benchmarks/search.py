"""Precision at 10 of `beerlike search`.

A query is one token of a word, at least 0.3 s long, that ten other utterances hold too. The
result's other utterances are ranked by their best hit, which is right if the transcript has the
word. "Other speakers" ranks only their utterances, for the words that they say ten times.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from itertools import tee
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import read_recordings
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.segments import Alignment, Segment
from beerlike.searching.index import Hit
from beerlike.searching.job import current_index
from beerlike.searching.query import Query as Spoken
from beerlike.searching.query import emphasis, spoken_rows
from beerlike.searching.typed_query import sounded, typed_sounds

TOP = 10
SHORTEST = 0.3


class Query(NamedTuple):
    """answers: the other utterances that hold the word."""

    utterance: str
    word: Segment
    answers: set[str]


def draw_queries(words: Alignment, transcripts: dict[str, list[str]], count: int) -> list[Query]:
    """One token each of `count` different words."""
    holders = defaultdict(set)
    for name, transcript in transcripts.items():
        for word in transcript:
            holders[word].add(name)
    tokens = [
        Query(name, word, holders[word.label] - {name})
        for name, segments in words.items()
        for word in segments
        if word.end - word.start >= SHORTEST and len(holders[word.label]) > TOP
    ]
    shuffled = (tokens[index] for index in np.random.default_rng(0).permutation(len(tokens)))
    return list({query.word.label: query for query in shuffled}.values())[:count]


def precision(hits: Iterable[Hit], among: set[str], answers: set[str]) -> float:
    """The percentage of `answers` in the first TOP utterances that are `among` those given."""
    first: set[str] = set()
    for hit in hits:
        first |= {hit.utterance} & among
        if len(first) == TOP:
            break
    return 100 * len(first & answers) / TOP


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="a result folder")
    parser.add_argument("words", type=Path, help="a CTM of words, to draw the queries from")
    parser.add_argument("text", type=Path, help="Kaldi transcripts of all the utterances")
    parser.add_argument("--queries", type=int, default=40)
    parser.add_argument("--every", type=int, default=1, help="count every Nth utterance only")
    parser.add_argument("--ipa", type=Path, help="lines of a word and its IPA, to type the queries")
    arguments = parser.parse_args()
    folder = arguments.result
    rows = {row.id: row for row in read_recordings(folder) if row.kept}
    words, transcripts = read_ctm(arguments.words), read_transcripts(arguments.text)
    kept = set(list(rows)[:: arguments.every]) | words.keys()
    queries = draw_queries(words, {name: transcripts[name] for name in kept}, arguments.queries)
    ipa = arguments.ipa and read_transcripts(arguments.ipa)
    index = current_index(folder, list(rows.values()), of_phones=bool(ipa))
    anyone, others = [], []
    for name, word, answers in queries:
        if ipa:
            found = index.hits(sounded(typed_sounds(" ".join(ipa[word.label])), index))
        else:
            spoken = Spoken(folder, rows[name].utterance, word.start, word.end, is_indexed=True)
            sought = spoken_rows(spoken, index, folder)
            found = index.hits(sought, emphasis(sought))
        hits, again = tee(found)
        anyone.append(precision(hits, kept - {name}, answers))
        theirs = {other for other in kept if rows[other].speaker != rows[name].speaker}
        if len(answers & theirs) >= TOP:
            others.append(precision(again, theirs, answers))
    print(f"{len(kept)} utterances; mean ± standard error")
    for title, shares in (("any speaker", anyone), ("other speakers", others)):
        if shares:
            error = np.std(shares) / len(shares) ** 0.5
            print(f"{title:16}{np.mean(shares):.1f} ± {error:.1f} ({len(shares)} words)")


if __name__ == "__main__":
    main()
