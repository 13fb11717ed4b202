"""Missing values. The search sees them at the gene's mean, and only afterwards are they filled from the signals.

The model is x = mean + E s + noise, for a sample's scores s of unit variance and the genes' effects E. Each gene's
effects are fitted to the samples that have it, and each sample's scores to the genes that it has.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import orth

from ..._matrix import Source
from ..._messages import first_few
from ..._resources.limits import require_memory
from ..._types import Bools, Floats, Ints

_FEWEST_VALUES, _LEAST_SHARE = 3, 0.1  # of the most that any gene, or any sample, has
_ROUNDS = 5
_ENTRIES_AT_ONCE = 500_000


@dataclass(frozen=True)
class MissingValues:
    """The whole matrix, dense and with NaN, and the genes and samples that have enough values."""

    values: Floats
    is_missing: Bools
    usable_genes: Bools
    usable_samples: Bools

    @classmethod
    def of(cls, source: Source, mask: Bools | None) -> "MissingValues":
        values = dense(source)
        is_missing, wanted = np.isnan(values), np.ones(source.shape[1], bool) if mask is None else mask
        usable_samples = has_enough((~is_missing[:, wanted]).sum(axis=1))
        is_missing[~usable_samples] = True
        usable_genes = wanted & has_enough((~is_missing).sum(axis=0) * wanted)
        if not usable_genes.any():
            raise ValueError(f"No gene has {_FEWEST_VALUES} values. Check `layer` and `mask_var`.")
        return cls(values, is_missing, usable_genes, usable_samples)

    @property
    def share_present(self) -> Floats:
        return (~self.is_missing).sum(axis=0) / self.usable_samples.sum()

    def at_the_means(self, groups: Ints | None) -> Floats:
        """Fill in each gene's mean, or its mean in the row's group if the search is within `groups`."""
        filled = np.where(self.is_missing, 0, self.values)
        groups = np.zeros(len(filled), int) if groups is None else groups
        members = sp.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        sums, counts = members @ filled, members @ ~self.is_missing
        with np.errstate(invalid="ignore"):  # infinity is reported by name later
            overall = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        means = np.where(counts > 0, sums / np.maximum(counts, 1), overall)
        return np.where(self.is_missing, means[groups], filled)

    def advice(self, mask: Bools | None, names: Any) -> str | None:
        genes = np.flatnonzero(~self.usable_genes if mask is None else mask & ~self.usable_genes)
        listed = first_few(names[genes])
        of_genes = f"{len(genes)} genes have too few values, and are left out: {listed}." if len(genes) else None
        return " ".join(filter(None, [of_genes, sparse_samples_advice(self.usable_samples)])) or None


def dense(source: Source) -> Floats:
    advice = "Missing values need a dense matrix: use fewer samples or genes."
    require_memory(48 * source.shape[0] * source.shape[1], "Filling the missing values", advice)
    matrix = source.load()
    return np.array(matrix.toarray() if sp.issparse(matrix) else matrix, np.float64)


def has_enough(n_values: Ints) -> Bools:
    return n_values >= max(_FEWEST_VALUES, _LEAST_SHARE * n_values.max())


def sparse_samples_advice(usable: Bools) -> str | None:
    if usable.all():
        return None
    return (
        f"{(~usable).sum()} samples have too few values, in the rows {first_few(np.flatnonzero(~usable))} (from 0). "
        "They are left out, get the scores of the mean sample, and are not tested."
    )


def completed(values: Floats, is_missing: Bools, projection: Floats) -> Floats:
    """Take values with the means filled in, and fill in what the scores `values @ projection` predict."""
    values, incomplete = values.copy(), np.flatnonzero(is_missing.any(axis=0))
    for _ in range(_ROUNDS):
        scores = _whitened(values @ projection)
        mean, effects, noise = _fit_genes(values, is_missing, scores, incomplete)
        values = filled_in(values, is_missing, mean, effects, noise)
    return values


def filled_in(values: Floats, is_missing: Bools, mean: Floats, effects: Floats, noise: Floats) -> Floats:
    """Fill each sample's missing values from the posterior mean of its scores, given the values that it has."""
    values, weighted = values.copy(), effects / noise[:, None]
    precision = np.eye(effects.shape[1]) + effects.T @ weighted
    for sample in np.flatnonzero(is_missing.any(axis=1)):
        missing = is_missing[sample]
        centred = np.where(missing, 0, values[sample] - mean)
        scores = np.linalg.solve(precision - effects[missing].T @ weighted[missing], centred @ weighted)
        values[sample, missing] = mean[missing] + effects[missing] @ scores
    return values


def _whitened(scores: Floats) -> Floats:
    centred = scores - scores.mean(axis=0)
    return orth(centred / np.maximum(centred.std(axis=0), 1e-300), 1e-6) * np.sqrt(len(scores))


def _fit_genes(values: Floats, is_missing: Bools, scores: Floats, incomplete: Ints) -> tuple[Floats, Floats, Floats]:
    """Regress each gene on the scores, in the samples that have it. Return the means, effects and noise variances."""
    n_samples, n_values = len(scores), (~is_missing).sum(axis=0)
    centre = np.where(is_missing, 0, values).sum(axis=0) / n_values
    centred = np.where(is_missing, 0, values - centre)
    variance = np.square(centred).sum(axis=0) / n_values
    scores, ridge = _axes_and_ridge(scores, (values - centre) / np.maximum(values.std(axis=0), 1e-300))

    design, penalty = np.column_stack([scores, np.ones(n_samples)]), np.r_[ridge, 0]
    inner, of_all_samples = centred.T @ design, design.T @ design + np.diag(penalty)
    coefficients, missing_of = inner / (n_samples + penalty), np.ascontiguousarray(is_missing.T)
    for genes in np.array_split(incomplete, 1 + len(incomplete) * of_all_samples.size // _ENTRIES_AT_ONCE):
        grams = np.empty((len(genes), *of_all_samples.shape))
        for gram, gene in zip(grams, genes, strict=True):
            lacking = design[missing_of[gene]]
            np.subtract(of_all_samples, lacking.T @ lacking, out=gram)
        coefficients[genes] = np.linalg.solve(grams, inner[genes, :, None])[..., 0]
    residual = np.square(np.where(is_missing, 0, centred - design @ coefficients.T)).sum(axis=0)
    share_left = 1 - (n_samples / (n_samples + penalty)).sum() / n_samples
    noise = residual / np.maximum(n_values * share_left, 1)
    return centre + coefficients[:, -1], coefficients[:, :-1], with_a_floor(noise, variance)


def _axes_and_ridge(scores: Floats, standardised: Floats) -> tuple[Floats, Floats]:
    """Turn the scores to their principal axes, and give each the ratio of a typical gene's noise to its effect.

    A gene may have fewer values than there are scores, and a faint score would then be fitted to its noise.
    """
    (n_samples, n_scores), correlations = scores.shape, standardised.T @ scores / len(scores)
    shares, axes = np.linalg.eigh(correlations.T @ correlations / len(correlations))
    noise = max(1 - shares.sum(), 1e-6) * n_samples / max(n_samples - n_scores - 1, 1)
    by_chance = noise / n_samples
    return scores @ axes, noise / np.maximum(shares - by_chance, 0.1 * by_chance)


def with_a_floor(noise: Floats, variance: Floats) -> Floats:
    """Keep a gene that the scores fit exactly from deciding them alone."""
    return np.maximum(noise, 0.01 * variance) + 1e-12 * variance.mean()
