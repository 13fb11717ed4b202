"""Which genes carry a signal or a program."""

import numpy as np
from scipy.special import fdtri

from ...._types import Floats
from ..search.clipping import kth_largest_size
from . import constants


def gene_levels(t: Floats, z: Floats, degrees_of_freedom: int) -> tuple[Floats, float]:
    """Return each gene's evidence for one signal, and the level from which a gene belongs to it.

    A gene that is not significant has its evidence held below that level. Significance alone would select
    thousands of genes in a large data set, so a gene must also be strong: beside the signal's best, or its noise.
    """
    n_genes, n_dims = t.shape
    level, gaussian = (np.sqrt(np.einsum("gk,gk->g", values, values)) for values in (t, z))
    significant = np.sqrt(n_dims * fdtri(n_dims, degrees_of_freedom, 1 - constants.FALSE_GENES / n_genes))
    level = np.where(gaussian >= significant, level, gaussian)
    beside_best = constants.SHARE_OF_TOP_GENE * kth_largest_size(level[:, None], constants.TOP_GENE)[0]
    return level, float(max(significant, min(beside_best, constants.AMPLE_EFFECT * np.sqrt(degrees_of_freedom))))
