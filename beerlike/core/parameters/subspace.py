"""Parameters confined to a subspace, η = f(We + b), and to a hierarchy of subspaces."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from beerlike.core.parameters.gaussian import GaussianLatent
from beerlike.core.parameters.links import Link
from beerlike.core.parameters.parameter import Parameter

BASIS_UNIT = 0.1
BASIS_VARIANCE = 1e-4
EMBEDDING_VARIANCE = 1e-2
# A basis that no source language needed keeps the prior's variance. Doubt about a new language
# would let all that noise in, and the most distinctive units would die in the first epoch.
LANGUAGE_VARIANCE = 1e-6


class Subspace(nn.Module):
    """A phonetic subspace, or a hierarchy of them, which several banks of units may share.

    It is a posterior over [W b] = M₀ + Σ αₖ Mₖ, where α is a language's embedding.

    bases: (1 + language_dim, size, dim + 1), the starting means of the Mₖ, each with its bias
    as the last column. With M₀ alone this is the plain subspace, the same for all languages.
    """

    def __init__(self, bases: Tensor) -> None:
        super().__init__()
        self.bases = GaussianLatent(bases, BASIS_VARIANCE, unit=BASIS_UNIT)
        self.language_dim, self.dim = bases.shape[0] - 1, bases.shape[2] - 1

    def forward(self, language: Tensor) -> tuple[Tensor, Tensor]:
        """The mean of W, (size, dim), and of b, (size,), for an embedding α: (language_dim,)."""
        basis = _combine(_with_first_basis(language[None], 1), self.bases.mean)[0]
        return basis[:, :-1], basis[:, -1]

    def extra_repr(self) -> str:
        return f"dim={self.dim}, language_dim={self.language_dim}"


class SubspaceParameter(Parameter):
    """A bank of units in a subspace, with an embedding e for each unit and α for each language.

    Their posteriors are `self.embeddings` and `self.languages`, each with a `mean` and a
    `variance`; `basis` gives W and b.

    embeddings: (units, dim) and languages: (languages, language_dim) are starting means.
    units_per_language: how the units, in order, divide among the languages.
    samples: 0 takes the expectation in closed form, as if the pre-activations were independent
    Gaussians. Otherwise it is the mean of that many draws, which assumes nothing.
    """

    draws: Tensor

    def __init__(
        self,
        subspace: Subspace,
        link: Link,
        embeddings: Tensor,
        *,
        languages: Tensor | None = None,
        units_per_language: tuple[int, ...] | None = None,
        samples: int = 0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.subspace = subspace
        self.link = link
        self.units_per_language = units_per_language or (len(embeddings),)
        if languages is None:
            languages = embeddings.new_zeros(len(self.units_per_language), subspace.language_dim)
        self.embeddings = GaussianLatent(embeddings, EMBEDDING_VARIANCE)
        self.languages = GaussianLatent(languages, LANGUAGE_VARIANCE)
        self.samples = samples
        # The seed of the next draws is a buffer, so that a checkpoint holds it.
        self.register_buffer("draws", torch.tensor(seed))

    def expectation(self) -> Tensor:
        if not self.samples:
            return self.link(*self.moments())
        # Only a gradient step needs fresh noise; scoring the same frames twice must agree.
        if torch.is_grad_enabled():
            self.draws += 1
        generator = torch.Generator().manual_seed(int(self.draws))
        draws = (self._draw(generator) for _ in range(self.samples))
        first = next(draws)
        return sum(draws, first) / self.samples

    def basis(self, language: int = 0) -> tuple[Tensor, Tensor]:
        """The mean of that language's W, (link.size, dim), and of its b, (link.size,)."""
        return self.subspace(self.languages.mean[language])

    def extra_repr(self) -> str:
        return f"units={sum(self.units_per_language)}, languages={len(self.units_per_language)}"

    def moments(self) -> tuple[Tensor, Tensor]:
        """The exact mean and variance of the pre-activations We + b: (units, size) each."""
        everyone = range(len(self.units_per_language))
        mean, variance = self.moments_given(everyone, self.languages.mean)
        return mean, variance + self._language_doubt() if self.subspace.language_dim else variance

    def moments_given(self, languages: Sequence[int], values: Tensor) -> tuple[Tensor, Tensor]:
        """The moments of the units of some languages, whose embeddings are known to be `values`.

        values: (languages, language_dim).
        """
        units = self.units_of(languages)
        sizes = [self.units_per_language[language] for language in languages]
        mean, variance = self.subspace.bases()
        if not self.subspace.language_dim:
            # All languages then have the same subspace, and one product serves them.
            sizes, bases = [len(units)], (mean, variance)
        else:
            mixes = _with_first_basis(values, 1)
            bases = _combine(mixes, mean), _combine(mixes**2, variance)
        means, variances = [], []
        for embedding, doubt, basis, noise in zip(
            _with_bias(self.embeddings.mean[units], 1).split(sizes),
            _with_bias(self.embeddings.variance[units], 0).split(sizes),
            *bases,
            strict=True,
        ):
            means.append(embedding @ basis.T)
            variances.append(_variance_of_product(embedding, doubt, basis**2, noise))
        return torch.cat(means), torch.cat(variances)

    def units_of(self, languages: Sequence[int]) -> Tensor:
        """The places of those languages' units, language by language."""
        places = torch.arange(sum(self.units_per_language)).split(self.units_per_language)
        return torch.cat([places[language] for language in languages])

    def _language_doubt(self) -> Tensor:
        """What the variance of the languages' embeddings adds to that of the pre-activations."""
        bases, bases_variance = self.subspace.bases.mean[1:], self.subspace.bases.variance[1:]
        bases_squared, added = bases**2, []
        for embedding, doubt, mix_variance in zip(
            _with_bias(self.embeddings.mean, 1).split(self.units_per_language),
            _with_bias(self.embeddings.variance, 0).split(self.units_per_language),
            self.languages.variance,
            strict=True,
        ):
            by_basis = nn.functional.linear(embedding, bases.flatten(0, 1))
            by_basis = by_basis.unflatten(1, bases.shape[:2])
            squared, noise = (
                _combine(mix_variance, each) for each in (bases_squared, bases_variance)
            )
            added.append(
                mix_variance @ by_basis**2 + _variance_of_product(embedding, doubt, squared, noise)
            )
        return torch.cat(added)

    def _draw(self, generator: torch.Generator) -> Tensor:
        bases = self.subspace.bases.sample(generator)
        embeddings = _with_bias(self.embeddings.sample(generator), 1)
        mixes = _with_first_basis(self.languages.sample(generator), 1)
        pairs = zip(embeddings.split(self.units_per_language), mixes, strict=True)
        drawn = torch.cat([embedding @ _combine(mix, bases).T for embedding, mix in pairs])
        return self.link(drawn, torch.zeros_like(drawn))


def _variance_of_product(
    embedding: Tensor, doubt: Tensor, squared: Tensor, noise: Tensor
) -> Tensor:
    """The variance of We, from the mean and variance of e, and W's squared mean and variance."""
    return doubt @ squared.T + (embedding**2 + doubt) @ noise.T


def _combine(weights: Tensor, bases: Tensor) -> Tensor:
    return torch.tensordot(weights, bases, 1)


def _with_bias(embeddings: Tensor, value: float) -> Tensor:
    return nn.functional.pad(embeddings, (0, 1), value=value)


def _with_first_basis(languages: Tensor, value: float) -> Tensor:
    return nn.functional.pad(languages, (1, 0), value=value)
