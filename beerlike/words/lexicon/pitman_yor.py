"""The discount and concentration of a Pitman-Yor process, learnt from a seating."""

import numpy as np
from scipy.special import gammaln

DISCOUNTS = np.linspace(0.01, 0.95, 48)
CONCENTRATIONS = np.geomspace(0.1, 1e5, 61)


def log_likelihoods(uses: np.ndarray) -> np.ndarray:
    """log P(seating) for each of DISCOUNTS (rows) and CONCENTRATIONS; uses: (tables,)."""
    discount, concentration = DISCOUNTS[:, None], CONCENTRATIONS
    sizes, tables_of_size = np.unique(uses, return_counts=True)
    ratio = concentration / discount
    return (
        len(uses) * np.log(discount)
        + (gammaln(ratio + len(uses)) - gammaln(ratio))
        - (gammaln(concentration + uses.sum()) - gammaln(concentration))
        + ((gammaln(sizes - discount) - gammaln(1 - discount)) @ tables_of_size)[:, None]
    )


def draw_parameters(uses: np.ndarray, generator: np.random.Generator) -> tuple[float, float]:
    """A posterior draw, under priors that are flat in the discount and the log-concentration."""
    scores = log_likelihoods(uses)
    scores += generator.gumbel(size=scores.shape)
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    return DISCOUNTS[row], CONCENTRATIONS[column]
