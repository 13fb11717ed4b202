"""Reading programs off the signals: their genes, and the levels at which a cell has them or not."""

import numpy as np
from scipy.special import entr

from ..._types import Floats
from ..fit import Fit
from ..result import Programs
from ..splitting import split_shares
from .constants import Constants
from .naming import gene_levels
from .rays import evidence_by_ray, find_rays
from .sample import Sample
from .support import as_gaussian


def read_programs(fit: Fit, sample: Sample) -> Programs:
    """Use only the components that stand out from noise. This makes no pass."""
    constants = sample.constants
    real = ~(fit.component_noise_ratio <= 1)
    evidence = np.multiply(fit.evidence[:, real], (sample.genes.weights > 0)[:, None], dtype=np.float32, order="F")
    if not real.any():
        return Programs(np.empty((len(real), 0)), np.empty((len(real), 0)), np.empty(0), evidence, evidence > 0)
    rays = find_rays(evidence, constants)
    unit_scores = fit.unit_scores[sample.cells][:, real]
    t, cells = evidence_by_ray(evidence, rays, constants), (rays.astype(unit_scores.dtype) @ unit_scores.T).T
    z = as_gaussian(sample, t, cells / np.linalg.norm(cells, axis=0) * sample.share_of_cells ** (1 / 6))

    selected, strength, profiles = np.zeros(t.shape, bool), np.zeros(len(rays)), np.zeros(rays.shape, unit_scores.dtype)
    freedom = max(1, fit.matrix.n_cells - fit.matrix.n_means - len(real))
    for ray, columns in enumerate(zip(*(np.maximum(values.T, 0, order="C") for values in (t, z)), strict=True)):
        level, bar = gene_levels(columns[0][:, None], columns[1][:, None], freedom, constants)
        genes = np.flatnonzero(level >= bar)
        genes = genes[np.argsort(-level[genes], kind="stable")[: fit.params["max_genes"]]]
        top = genes[: constants.top_gene]
        selected[genes, ray], strength[ray], profiles[ray] = True, level[top].sum(), evidence[top].sum(axis=0)
    order = np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)]

    expression = profiles @ unit_scores.T
    levels = [off_and_on(cells[:, ray], expression[ray], constants) for ray in order]
    off, on = np.reshape(levels, (-1, 2)).T
    directions = np.zeros((len(real), len(order)))
    directions[real] = rays[order].T
    weights = directions / fit.lengths[:, None] / (on - off)
    return Programs(directions, weights, off / (on - off), t[:, order], selected[:, order])


def off_and_on(values: Floats, expression: Floats, constants: Constants) -> tuple[float, float]:
    """Split the cells in two, and return the median of each side.

    The split leaves the least variance, as Otsu's does, but pays for its entropy: else a rare state would cut the
    noise of the other cells in half. The upper side must have clearly the higher `expression` of the top genes: a
    contrast with a similar type has a tail on either side, and the cells between them have none of its genes.
    """
    order = np.argsort(values)
    ranked = values[order].astype(np.float64)
    below, between = split_shares(ranked)
    gain = -np.log(np.maximum(1 - between, 1e-12)) / 2 - constants.split_cost * (entr(below) + entr(1 - below))
    excess = expression[order] - expression.mean(dtype=np.float64)
    rise = np.where(np.cumsum(excess)[:-1] < 0, split_shares(excess)[1], 0)
    n_off = 1 + int(np.where(rise > constants.least_rise * rise.max(), gain, -np.inf).argmax())
    return float(np.median(ranked[:n_off])), float(np.median(ranked[n_off:]))
