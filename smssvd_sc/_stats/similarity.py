"""How alike the programs of two studies are, beside what chance gives. docs/method.md derives it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.stats import false_discovery_control, gamma

from .._types import Floats

_TOP_GENES = 100
_GENES_IN_A_BIN, _FEWEST_BINS = 200, 5


class Similarity(NamedTuple):
    """Our programs x theirs."""

    cosine: Floats
    n_shared: Floats
    p_adjusted: Floats


def top_weights(weights: Floats) -> sp.csr_array:
    """Keep each row's largest positive weights, with those that tie."""
    bar = np.sort(weights, axis=1)[:, -min(_TOP_GENES, weights.shape[1]), None]
    return sp.csr_array(np.where((weights >= bar) & (weights > 0), weights, 0), dtype=np.float64)


def similarity(ours: sp.csr_array, theirs: sp.csr_array, expression: Floats) -> Similarity:
    """Take programs x common genes. By chance, their genes are shuffled among those of like `expression`."""
    ours, theirs = _unit_rows(ours), _unit_rows(theirs)
    n_genes = len(expression)
    n_bins = max(_FEWEST_BINS, n_genes // _GENES_IN_A_BIN)
    bins = np.argsort(np.argsort(expression, kind="stable")) * n_bins // n_genes
    members, sizes = sp.csr_array((np.ones(n_genes), (np.arange(n_genes), bins))), np.bincount(bins)

    def sums_and_scatter(weights: sp.csr_array) -> tuple[Floats, Floats]:
        sums = (weights @ members).toarray()
        return sums, np.maximum((weights.power(2) @ members).toarray() - sums**2 / sizes, 0)

    (our_sums, our_scatter), (their_sums, their_scatter) = map(sums_and_scatter, (ours, theirs))
    mean, variance = our_sums / sizes @ their_sums.T, our_scatter / np.maximum(sizes - 1, 1) @ their_scatter.T
    cosine, p_value = (ours @ theirs.T).toarray(), np.ones(mean.shape)
    above = (cosine > mean) & (variance > 0)
    scale = variance[above] / mean[above]
    p_value[above] = gamma.sf(cosine[above], mean[above] / scale, scale=scale)
    n_shared = (ours.sign() @ theirs.sign().T).toarray()
    return Similarity(cosine, n_shared, false_discovery_control(p_value, axis=None).reshape(mean.shape))


def _unit_rows(weights: sp.csr_array) -> sp.csr_array:
    length = np.sqrt(weights.power(2).sum(axis=1))
    return sp.csr_array(weights.multiply(1 / np.maximum(length, 1e-300)[:, None]))
