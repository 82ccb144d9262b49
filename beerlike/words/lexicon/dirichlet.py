"""Many Dirichlet distributions of unequal size, with their parameters in one flat array."""

import numpy as np
from scipy.special import digamma, gammaln


def expected_logs(posterior: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """E[log p] of each outcome; `groups` says which distribution it belongs to."""
    return digamma(posterior) - digamma(np.bincount(groups, posterior)[groups])


def divergence(posterior: np.ndarray, prior: np.ndarray, groups: np.ndarray) -> float:
    """The sum of KL(posterior || prior) over the distributions."""
    totals, prior_totals = np.bincount(groups, posterior), np.bincount(groups, prior)
    used = totals > 0
    return float(
        (gammaln(totals[used]) - gammaln(prior_totals[used])).sum()
        - (gammaln(posterior) - gammaln(prior)).sum()
        + (posterior - prior) @ expected_logs(posterior, groups)
    )
