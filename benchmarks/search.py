"""Precision at 10 of `beerlike search`, beside the same DTW on plain MFCCs.

A query is one token of a word, at least 0.3 s long, that ten other utterances hold too. All the
result's other utterances are ranked by their best hit, which is right if the transcript has the
word. "Other speakers" ranks only their utterances, for the words that they say ten times.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from beerlike.corpus.recordings_table import corpus_of, read_recordings
from beerlike.features.extract import extract_features
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.formats.ctm import read_ctm
from beerlike.formats.kaldi import read_transcripts
from beerlike.formats.segments import Alignment, Segment
from beerlike.kernels.dtw import embed
from beerlike.pipelines.search import Describer, best_hits, soften
from beerlike.systems.loading import load_model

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


def part_of(features: FeatureSet, names: set[str]) -> FeatureSet:
    return features.subset(
        at for at, piece in enumerate(features.pieces) if piece.utterance in names
    )


def precisions(
    features: FeatureSet,
    frames_of: Callable[[FeatureSet], Iterable[np.ndarray]],
    queries: list[Query],
) -> list[list[float]]:
    """Each query's precision in percent, among all speakers and among the others."""
    shift, own = features.frame_shift, part_of(features, {query.utterance for query in queries})
    whole = dict(own.by_utterance(frames_of(own)))
    sought = [
        whole[name][round(word.start / shift) : round(word.end / shift)]
        for name, word, _ in queries
    ]
    scores: list[dict[str, float]] = [defaultdict(float) for _ in queries]
    for piece, frames in zip(features.pieces, frames_of(features), strict=True):
        for query_frames, best in zip(sought, scores, strict=True):
            for hit in best_hits(query_frames, [(piece, frames)], shift, 1):
                best[hit.utterance] = max(best[hit.utterance], hit.score)
    speakers = {piece.utterance: piece.speaker for piece in features.pieces}
    anyone, others = [], []
    for (name, _, answers), best in zip(queries, scores, strict=True):
        ranked = sorted(sorted(best.keys() - {name}), key=best.__getitem__, reverse=True)
        anyone.append(100 * len(answers.intersection(ranked[:TOP])) / TOP)
        ranked = [other for other in ranked if speakers[other] != speakers[name]]
        if len(answers.intersection(ranked)) >= TOP:
            others.append(100 * len(answers.intersection(ranked[:TOP])) / TOP)
    return [anyone, others]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="a result folder")
    parser.add_argument("words", type=Path, help="a CTM of words, to draw the queries from")
    parser.add_argument("text", type=Path, help="Kaldi transcripts of all the utterances")
    parser.add_argument("--queries", type=int, default=40)
    parser.add_argument("--every", type=int, default=1, help="search every Nth utterance only")
    arguments = parser.parse_args()
    corpus = corpus_of(read_recordings(arguments.result), arguments.result)
    words, transcripts = read_ctm(arguments.words), read_transcripts(arguments.text)
    kept = {utterance.id for utterance in corpus.utterances[:: arguments.every]} | words.keys()
    queries = draw_queries(words, {name: transcripts[name] for name in kept}, arguments.queries)
    model = load_model(arguments.result)
    prepared = part_of(model.prepare(corpus), kept)
    print(f"{len(kept)} utterances")
    systems = {
        "search": (prepared, Describer(model, prepared).frames),
        "posteriors alone": (prepared, lambda part: map(soften, model.posteriorgrams(part))),
        "MFCCs": (
            extract_features(corpus.subset(kept), FeatureSettings(variance=True)),
            lambda part: (embed(matrix, "cosine") for matrix in part),
        ),
    }
    print(f"{'':18}{'all speakers':28}other speakers (mean ± standard error)")
    for name, (features, frames_of) in systems.items():
        cells = [
            f"{np.mean(found):.1f} ± {np.std(found) / len(found) ** 0.5:.1f} ({len(found)} words)"
            if found
            else ""
            for found in precisions(features, frames_of, queries)
        ]
        print(f"{name:18}{cells[0]:28}{cells[1]}", flush=True)


if __name__ == "__main__":
    main()
