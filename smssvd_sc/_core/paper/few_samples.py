"""The paper's search stands in for the default one where there are too few samples for programs."""

import numpy as np

from ..fit import Fit

FEWEST_FOR_PROGRAMS = 24
_N_FLIPS = 20


def beats_sign_flips(fit: Fit) -> bool:
    """Tell whether any signal's genes have a larger first singular value than with random signs on their values.

    The paper's null takes all samples to be equally noisy, which shallow ones are not. Random signs keep the variance
    of each sample and of each gene, and remove all correlation.
    """
    # Centring confines the real values to one dimension fewer, and depth takes another, which raises their share.
    rng, margin = np.random.default_rng(0), 1 + 2 / len(fit.unit_scores)
    for step in fit.steps:
        values = fit.matrix.columns(step.selection.genes)
        flipped = (values * rng.choice([-1.0, 1.0], values.shape) for _ in range(_N_FLIPS))
        if np.linalg.norm(values, 2) > margin * max(np.linalg.norm(other, 2) for other in flipped):
            return True
    return False
