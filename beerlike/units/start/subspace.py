"""Where a subspace starts, and where a new language's units start in it."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from beerlike.core.blueprint import Blueprint
from beerlike.core.parameters.links import MixtureLink
from beerlike.core.parameters.subspace import BASIS_VARIANCE, Subspace, SubspaceParameter
from beerlike.units.pooling import pooled_moments
from beerlike.units.start.units import Sample

# A phone seen for fewer frames than this has less say in the principal components.
TRUSTED_FRAMES = 500.0
NOISE = 0.01
COMPONENT_OFFSET = 0.2
SCATTER = 0.1
# A phone that a smaller share of the languages has is known too badly to start a unit.
COMMON_SHARE = 0.07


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


def blank_subspace(
    blueprint: Blueprint, centre: Tensor, spread: Tensor, seed: int
) -> SubspaceParameter:
    """Phones of one Gaussian a state that know nothing yet, as the original toolkit starts them.

    Every language's embedding is 0, with a variance of 1 / dimensions. That doubt holds the
    further bases back until the languages have parted, along their largest differences first.
    """
    assert blueprint.subspace is not None
    generator = torch.Generator().manual_seed(seed)
    dim, language_dim = blueprint.subspace.dim, blueprint.subspace.language_dim
    link = MixtureLink(centre, spread, (blueprint.loop.speech.states, 1))
    units = SubspaceParameter(
        Subspace(NOISE * torch.randn(1 + language_dim, link.size, dim + 1, generator=generator)),
        link,
        NOISE * torch.randn(blueprint.speech_units, dim, generator=generator),
        units_per_language=tuple(map(len, blueprint.units.values())),
        seed=seed,
    )
    units.languages.log_variance.data.fill_(-math.log(max(language_dim, 1)))
    return units


@torch.no_grad()
def split_gaussians(
    blueprint: Blueprint, single: SubspaceParameter, centre: Tensor, spread: Tensor
) -> SubspaceParameter:
    """The blueprint's mixtures, each made of copies of the state's one Gaussian in `single`."""
    seed, topology, bases = int(single.draws), blueprint.loop.speech, single.subspace.bases
    shape = (2, topology.states, topology.gaussians, len(centre))

    def copied(rows: Tensor, for_weights: float) -> Tensor:
        gaussians = rows.unflatten(1, (2, topology.states, 1, -1)).expand(-1, *shape, -1)
        weights = topology.states * (topology.gaussians - 1)
        return nn.functional.pad(gaussians.flatten(1, 4), (0, 0, 0, weights), value=for_weights)

    means = copied(bases.mean, 0)
    offsets = torch.randn(shape[2:], generator=torch.Generator().manual_seed(seed))
    means[0, : math.prod(shape), -1].view(shape)[0] += COMPONENT_OFFSET * offsets
    units = blueprint.subspace_units(
        Subspace(means), single.embeddings.mean, centre=centre, spread=spread, seed=seed
    )
    units.subspace.bases.log_variance.copy_(copied(bases.log_variance, math.log(BASIS_VARIANCE)))
    units.embeddings, units.languages = single.embeddings, single.languages
    return units


def borrowed_units(
    blueprint: Blueprint,
    source: SubspaceParameter,
    sample: Sample,
    rng: np.random.Generator,
    names: Sequence[str] | None = None,
) -> SubspaceParameter:
    """Units for a new language in the subspace of `source`, each near one of its phones.

    With the phones' `names`, the units are dealt to the common phones, and not to random ones.
    """
    phones = source.embeddings.mean.detach().cpu()
    if names is None:
        phones = phones[rng.permutation(len(phones))]
    else:
        phones = _common_phones(phones, names[: len(phones)], len(source.units_per_language))
    chosen = np.arange(blueprint.speech_units) % len(phones)
    noise = torch.from_numpy(rng.standard_normal((len(chosen), phones.shape[1]))).float()
    return blueprint.subspace_units(
        source.subspace.cpu(),
        phones[chosen] + SCATTER * noise,
        centre=sample.centre,
        spread=sample.variance.sqrt(),
        languages=source.languages.mean.detach().cpu().mean(0, keepdim=True),
        seed=int(rng.integers(2**31)),
    )


@torch.no_grad()
def reset_to_prior(units: SubspaceParameter) -> None:
    """Make the posterior of every unit's embedding, and of the language's, N(0, I)."""
    for latent in (units.embeddings, units.languages):
        latent.location.zero_()
        latent.log_variance.zero_()


def _common_phones(embeddings: Tensor, names: Sequence[str], languages: int) -> Tensor:
    """The mean embedding of each phone that enough of the languages have, the commonest first."""
    counts = Counter(names).most_common()
    least = min(COMMON_SHARE * languages, counts[0][1])
    members = (np.array(names) == name for name, count in counts if count >= least)
    return torch.stack([embeddings[each].mean(0) for each in members])
