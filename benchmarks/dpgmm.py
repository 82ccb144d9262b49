"""A sweep of each DPGMM sampler against an iteration of scikit-learn's variational mixture.

All get the same drawn frames, the same number of full-covariance clusters and the same threads.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import torch
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import BayesianGaussianMixture
from threadpoolctl import threadpool_limits

from beerlike.units.dpgmm.collapsed import CollapsedSampler
from beerlike.units.dpgmm.sampler import SubclusterSampler


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def compare(count: int, dim: int, clusters: int) -> str:
    rng = np.random.default_rng(0)
    means = rng.normal(0, 2, (clusters, dim))
    frames = rng.normal(means[rng.integers(clusters, size=count)]).astype(np.float32)
    sampler = SubclusterSampler(torch.from_numpy(frames))
    for _ in range(100):
        if len(sampler.counts) < clusters:
            sampler.sweep()
    found = len(sampler.counts)
    ours = min(seconds(sampler.sweep) for _ in range(5))
    collapsed = CollapsedSampler(torch.from_numpy(frames))
    collapsed.labels = sampler.labels.numpy()
    exact = min(seconds(collapsed.sweep) for _ in range(3))

    def fit(iterations: int) -> float:
        mixture = BayesianGaussianMixture(
            n_components=found, max_iter=iterations, tol=0, init_params="random_from_data"
        )
        return seconds(lambda: mixture.fit(frames))

    # The difference leaves out its start and its closing E-step.
    theirs = (fit(5) - fit(1)) / 4
    return f"{count:8}{dim:5}{found:10}{ours:9.3f}{exact:9.3f}{theirs:14.3f}{theirs / ours:7.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100_000)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ConvergenceWarning)
    torch.set_num_threads(arguments.jobs)
    print("  frames  dim  clusters  sweep/s  exact/s  scikit-learn/s  ratio")
    with threadpool_limits(arguments.jobs):
        for dim, clusters in (39, 64), (20, 128):
            print(compare(arguments.frames, dim, clusters))


if __name__ == "__main__":
    main()
