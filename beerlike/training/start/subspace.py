"""A first subspace, from the statistics of a plain HMM's phones."""

import numpy as np
import torch
from torch import Tensor

from beerlike.models.blueprint import Blueprint
from beerlike.models.pooling import pooled_moments
from beerlike.parameters.subspace import Subspace, SubspaceParameter
from beerlike.training.start.units import Sample

# A phone seen for fewer frames than this has less say in the principal components.
TRUSTED_FRAMES = 500.0
NOISE = 0.01
COMPONENT_OFFSET = 0.2
SCATTER = 0.1


def principal_subspace(
    blueprint: Blueprint, statistics: Tensor, centre: Tensor, spread: Tensor, seed: int
) -> SubspaceParameter:
    """The phones' principal components as the basis, and their coordinates as the embeddings.

    statistics: (phones, states, components, 2·dim + 1). A plain HMM's components are in no
    particular order, so each state is pooled into one Gaussian, and its copies are set apart
    by offsets that all phones share.
    """
    assert blueprint.subspace is not None
    generator = torch.Generator().manual_seed(seed)
    phones, states, components, _ = statistics.shape
    count, mean, variance = pooled_moments(statistics.cpu(), centre, spread**2)
    gaussians = torch.stack([(mean - centre) / spread, (spread**2 / variance).log()], 1)
    gaussians = gaussians[:, :, :, None].repeat(1, 1, 1, components, 1).float()
    gaussians[:, 0] += COMPONENT_OFFSET * torch.randn(components, len(centre), generator=generator)
    vectors = torch.cat([gaussians.flatten(1), torch.zeros(phones, states * (components - 1))], 1)

    trust = (count.sum(1, keepdim=True) / TRUSTED_FRAMES).clamp(max=1).float()
    bias = (trust * vectors).sum(0) / trust.sum()
    left, values, right = torch.linalg.svd(trust.sqrt() * (vectors - bias), full_matrices=False)

    dim, language_dim = blueprint.subspace.dim, blueprint.subspace.language_dim
    rank, scale = min(dim, len(values)), trust.sum().sqrt()
    bases = NOISE * torch.randn(1 + language_dim, len(bias), dim + 1, generator=generator)
    bases[0, :, :rank] += right[:rank].T * values[:rank] / scale
    bases[0, :, -1] = bias
    embeddings = NOISE * torch.randn(phones, dim, generator=generator)
    embeddings[:, :rank] += left[:, :rank] * scale
    languages = torch.randn(len(blueprint.units), language_dim, generator=generator) / 2
    return blueprint.subspace_units(
        Subspace(bases), embeddings, centre=centre, spread=spread, languages=languages, seed=seed
    )


def borrowed_units(
    blueprint: Blueprint, source: SubspaceParameter, sample: Sample, rng: np.random.Generator
) -> SubspaceParameter:
    """Units for a new language in the subspace of `source`, each near one of its phones."""
    phones = source.embeddings.mean.detach().cpu()
    chosen = np.resize(rng.permutation(len(phones)), blueprint.speech_units)
    noise = torch.from_numpy(rng.standard_normal((len(chosen), phones.shape[1]))).float()
    return blueprint.subspace_units(
        source.subspace.cpu(),
        phones[chosen] + SCATTER * noise,
        centre=sample.centre,
        spread=sample.variance.sqrt(),
        languages=source.languages.mean.detach().cpu().mean(0, keepdim=True),
        seed=int(rng.integers(2**31)),
    )
