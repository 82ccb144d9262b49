"""The HMM on self-supervised features, beside k-means on the same features and the HMM on MFCCs.

python -m benchmarks.self_supervised DATA --utterances FILE, where DATA has a phones.ctm.
"""

import argparse
from pathlib import Path

import numpy as np
from sklearn.cluster import KMeans

import beerlike
from beerlike.corpus.load import load_corpus
from beerlike.features.settings import FeatureSettings
from beerlike.formats.labels import read_labels
from beerlike.parts import extract_features
from beerlike.scoring.units import score_units, trivial_baseline

MEASURES = ("nmi", "speech_nmi", "boundary_f", "r_value")
SSL = {"kind": "ssl"}
SYSTEMS = {
    "HMM on MFCCs": {},
    "HMM on ssl": {"features": SSL},
    "HMM on ssl, one state a unit": {"features": SSL, "loop": {"speech": {"states": 1}}},
}


def k_means(features, clusters, seed):
    """Each run of frames in one cluster is a segment."""
    model = KMeans(clusters, n_init=1, random_state=seed).fit(np.vstack(list(features)))
    tokens = []
    for matrix in features:
        labels = model.predict(matrix)
        starts = np.flatnonzero(np.diff(labels, prepend=-1))
        tokens.append([(start, str(labels[start]), None) for start in starts])
    return features.alignment(tokens)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--utterances", type=Path, required=True, help="ids, one a line")
    parser.add_argument("--count", type=int, default=100, help="use this many, evenly spaced")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--epochs", type=int, default=10)
    arguments = parser.parse_args()
    ids = arguments.utterances.read_text("utf-8").split()
    chosen = {ids[index * len(ids) // arguments.count] for index in range(arguments.count)}
    corpus = load_corpus(arguments.data).subset(chosen)
    labels = read_labels(arguments.data / "phones.ctm")
    reference = {name: labels[name] for name in sorted(chosen)}
    features = extract_features(corpus, FeatureSettings(**SSL))
    seeds = range(arguments.seeds)

    def report(name, alignments):
        scores = [score_units(reference, alignment) for alignment in alignments]
        columns = [[each[measure] for each in scores] for measure in MEASURES]
        cells = (f"{np.mean(column):.1f} ± {np.std(column):.1f}" for column in columns)
        print(name, *cells, sep=" | ", flush=True)

    def hmm(config, seed):
        options = {"config": config, "seed": seed, "epochs": arguments.epochs}
        return beerlike.discover(corpus, model="hmm", **options).units

    print(f"{features.lengths.sum() * features.frame_shift / 60:.1f} minutes", *MEASURES, sep=" | ")
    report("Trivial baseline", [trivial_baseline(reference)])
    for clusters in (50, 100):
        report(f"k-means on ssl, {clusters}", [k_means(features, clusters, seed) for seed in seeds])
    for name, config in SYSTEMS.items():
        report(name, [hmm(config, seed) for seed in seeds])


if __name__ == "__main__":
    main()
