"""How much of each program the cells have: the model of a cell, and its fit to all of them."""

from functools import partial

import numpy as np

from ...._compiled import kernel
from ...._matrix import in_parallel, spread_cells
from ...._types import Floats
from ...activity import Mixture, fit_amounts, unit_spectra
from ...fit import Fit
from ...input.options import as_float_dtype
from ...input.problem import Problem
from .. import constants
from ..search.candidates import best_genes
from ..subsample.held import Subsample
from .gene_lists import GeneLists
from .sharing import marker_weights, measured_evidence, sample_evidence

_CELLS_FOR_THE_BACKGROUND, _BACKGROUND_STEPS = 2_000, 2
_BACKGROUND_GENES = 200  # this sets precision only: from 20 to 1,000, activities match cell types equally well
_CELLS_IN_A_TASK = 1_000


def amounts_of(
    problem: Problem, fit: Fit, subsample: Subsample, lists: GeneLists
) -> tuple[Mixture, Floats, Floats | None]:
    """Return the model, cells x programs, and each sample's evidence if the search was within samples."""
    dtype, samples = as_float_dtype(problem.options.dtype), problem.batches
    mixture, held_inner = _mixture(problem, fit, subsample, lists)
    if samples is None:
        if subsample.holds_all_cells(dtype):
            return mixture, _solved(held_inner, mixture.basis), None
        return mixture, mixture.amounts(problem.source, dtype), None
    is_marker = np.zeros(lists.selected.shape, bool)
    for program in range(lists.size):
        is_marker[lists.top_genes(program, constants.MARKER_GENES), program] = True
    if problem.missing is not None:
        values = np.where(problem.missing.is_missing, np.nan, problem.missing.values)[:, problem.genes]
        return mixture, mixture.amounts(problem.source, dtype), measured_evidence(values, is_marker, samples.codes)
    weights = marker_weights(is_marker, samples.scatter)
    amounts, sums = mixture.amounts_and_sums(problem.source, weights[np.isin(problem.genes, mixture.genes)], dtype)
    depth = np.log1p(fit.n_detected) if fit.n_detected is not None and subsample.count_like else np.zeros(len(sums))
    return mixture, amounts, sample_evidence(sums, weights, samples.scatter, samples.codes, depth)


def _mixture(problem: Problem, fit: Fit, subsample: Subsample, lists: GeneLists) -> tuple[Mixture, Floats]:
    """Fit the background, which is what the programs leave of the mean cell.

    Also return the inner products of the subsample's cells with the model's basis.
    """
    in_a_program, variance = lists.selected.any(axis=1), fit.noise_variance
    noise = np.sqrt(variance + constants.VARIANCE_FLOOR * np.median(variance[in_a_program]))
    # On the genes of one or two programs alone, the background would look like a program and take its amount.
    height = (problem.moments.mean - problem.baseline.floor) / noise
    background_genes = best_genes(height, _BACKGROUND_GENES, in_a_program | ~subsample.genes.searched)
    genes = np.union1d(np.flatnonzero(in_a_program), background_genes)
    noise = noise[genes]
    spectra, floor = unit_spectra(lists.evidence[genes], lists.selected[genes]), problem.baseline.floor[genes]
    unit = (subsample.genes.gain * fit.matrix.weight)[genes] * noise  # the subsample's rows over this are the model's y

    def inner(basis: Floats) -> Floats:
        return subsample.matrix.rows.times((basis / unit[:, None]).astype(subsample.dtype), genes).astype(np.float64)

    background = mean_cell = np.maximum(height[genes], 0)
    cells = spread_cells(subsample.n_cells, _CELLS_FOR_THE_BACKGROUND)
    with_basis = inner(np.column_stack([spectra, background]))
    for _ in range(_BACKGROUND_STEPS):
        amounts = _solved(with_basis[cells], np.column_stack([spectra, background]))
        background = np.maximum(mean_cell - spectra @ amounts.mean(axis=0), 0)
        with_basis[:, -1:] = inner(background[:, None])
    return Mixture(problem.genes[genes], floor, noise, spectra, background), with_basis


def _solved(inner: Floats, basis: Floats) -> Floats:
    parts = np.array_split(inner, -(-len(inner) // _CELLS_IN_A_TASK))
    return np.vstack(in_parallel(partial(fit_amounts, gram=basis.T @ basis), parts))


def off_and_on(amounts: Floats) -> tuple[float, float]:
    """Split the cells in two, and return the median amount of each side.

    A state of very few cells can lose to a split of the others' noise. It then lies far above the upper side.
    """
    ranked, cost = np.sort(amounts).astype(np.float64), float(constants.SPLIT_COST)
    if not (n_off := _best_cut(ranked, cost)):
        return float(ranked[0]), float(ranked[0]) + 1
    off, on = np.median(ranked[:n_off]), np.median(ranked[n_off:])
    others, highest = np.split(ranked, [n_off + _best_cut(ranked[n_off:], cost)])
    lies_far_above = np.median(highest) - off > constants.FAR_ABOVE * (on - off)
    if lies_far_above and len(highest) >= constants.STATE_CELLS:
        off, on = np.median(others), np.median(highest)
    return float(off), float(on)


@kernel
def _best_cut(ranked: Floats, cost: float) -> int:
    """Count the values below the cut, or return 0 if all are equal.

    The cut leaves the least variance, as Otsu's does, but pays for its entropy: else a rare state would cut the noise
    of the other cells in half.
    """
    mean, scatter = ranked.mean(), len(ranked) ** 2 * ranked.var()
    best, best_gain, difference = 0, -np.inf, 0.0
    for cut in range(1, len(ranked)):
        difference += ranked[cut - 1] - mean
        if ranked[cut] > ranked[cut - 1]:
            below = cut / len(ranked)
            left = max(1 - difference**2 / (below * (1 - below) * scatter), 1e-12)
            gain = -np.log(left) / 2 + cost * (below * np.log(below) + (1 - below) * np.log(1 - below))
            if gain > best_gain:
                best, best_gain = cut, gain
    return best
