"""From directions to signals: on all cells, group, order and orient them, and run the paper's loop on them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ..._matrix import Standardized
from ..._types import Floats
from ..evidence import t_statistics
from ..fit import Fit, depth_correlation, transform_scores
from ..loop import Selection, Step, peel
from ..options import as_float_dtype, too_many_components
from ..paper.null import null_for
from ..problem import Problem
from ..residual import NEGLIGIBLE, Residual, Subspace
from . import sizing
from .balanced import Balanced
from .components import Components, orthonormal_basis
from .naming import gene_levels, group_components
from .scaling import emphasis
from .scoring import Scorer
from .search import Programs
from .support import as_gaussian
from .votes import separating_rotation

_LEAST_RELIABILITY = 0.1
_LEAK = 0.02


@dataclass(frozen=True)
class _Judge:
    """Measures components of A. Their `cells` are the sample's rows of V, scaled to about unit length."""

    sample: Balanced
    noise: Floats
    explained: Floats
    degrees_of_freedom: int

    def t(self, components: Components) -> Floats:
        return np.asfortranarray(t_statistics(components.images, self.noise, self.degrees_of_freedom))

    def z(self, components: Components) -> Floats:
        # Orthogonality leaks a trace of every signal into the others, which shows when there is little noise.
        t = t_statistics(components.images, self.noise + _LEAK * self.explained, self.degrees_of_freedom)
        z = as_gaussian(t, self.sample.skewness, components.cells, self.sample.share_of_cells)
        return np.multiply(z, (self.sample.gene_weights > 0)[:, None], order="F")

    def depth(self, components: Components) -> Floats:
        return depth_correlation(components.cells, self.sample.n_detected) * self.sample.count_like

    def lengths(self, components: Components, noise_ratio: Floats) -> Floats:
        """Return each score's length: what it explains, less the share of it that is noise, times its emphasis."""
        explained = np.sqrt(self.sample.gene_weights**2 @ np.square(components.images))
        reliability = np.maximum(1 - self.noise @ np.square(components.directions), _LEAST_RELIABILITY)
        return explained * reliability * emphasis(components.cells, noise_ratio, self.depth(components))


def into_signals(
    problem: Problem, matrix: Standardized, sample: Balanced, programs: Programs, directions: Floats
) -> Fit:
    """Score all cells. The columns of `directions` beyond the programs' are fillers."""
    options, n_programs = problem.options, programs.size
    directions = directions / np.sqrt(np.square(directions).T @ matrix.sums_of_squares)
    sketch = sample.sketch(matrix, directions, as_float_dtype(options.dtype))
    cells = (sketch.scores[sample.cells] - matrix.batch_shifts(directions, sample.cells)) / np.sqrt(
        sample.share_of_cells
    )
    drafted = Components(directions, cells.astype(np.float64, copy=False), sketch.normal)
    basis, n_programs = _separated_basis(matrix, drafted, n_programs, sample.gene_weights)
    if basis.shape[1] < (options.n_comps or 1):
        raise too_many_components(options.n_comps or 1, "the rank of the genes searched allows", basis.shape[1])
    found, ratio = drafted @ basis, np.r_[programs.noise_ratio[:n_programs], np.zeros(basis.shape[1] - n_programs)]

    degrees_of_freedom = max(1, matrix.n_cells - matrix.n_means - found.size)
    judge = _Judge(sample, found.influence.noise(matrix.sums_of_squares), found.influence.explained, degrees_of_freedom)
    arrangement, widths, ratios = _arrange(judge, found, ratio, options.max_signal_dim, options.n_comps)
    residual = Residual(matrix)
    steps = _run_loop(residual, found @ arrangement, widths)
    # V is orthonormal, so the coordinates of the loop's V in it are their inner products.
    change = found.images.T @ np.hstack([step.directions for step in steps])
    t = t_statistics(found.images @ change, judge.noise, degrees_of_freedom)
    signs = np.where(np.einsum("gk,gk,gk->k", t, t, t) < 0, -1.0, 1.0)  # cells with the program score high
    final = found @ (change * signs)

    max_genes = sizing.max_genes(options, len(problem.genes))
    unexplained = found.influence.residual(matrix.sums_of_squares)
    scorer = Scorer(sample, unexplained, null_for(options), options.thresholds, max_genes)
    t, z, ends = judge.t(final), judge.z(final), np.cumsum(widths)
    for number, own in enumerate(map(slice, ends - widths, ends)):
        levels = gene_levels(t[:, own], z[:, own], degrees_of_freedom)
        selection = scorer.select(np.ascontiguousarray(final.images[:, own]), *levels, ratios[number])
        steps[number] = replace(steps[number], directions=final.directions[:, own], selection=selection)
    singular_values = np.concatenate([step.singular_values for step in steps])
    rounding = max(NEGLIGIBLE, float(np.finfo(sample.dtype).eps))
    return Fit(
        matrix=matrix,
        steps=steps,
        loadings=residual.loadings * signs,
        images=final.images,
        evidence=t,
        unit_scores=transform_scores(sketch.scores, basis @ change * signs),
        score_scale=judge.lengths(final, np.repeat(ratios, widths)) / singular_values,
        depth_correlation=judge.depth(final),
        beyond_depth=programs.beyond_depth,
        exhausted=bool(unexplained.sum() <= 10 * rounding * matrix.sums_of_squares.sum()),
        capped=programs.capped,
        params={
            "noise_weights": "trend" if sample.count_like else "none",
            "selection": "programs",
            "max_genes": max_genes,
        },
    )


def _separated_basis(
    matrix: Standardized, drafted: Components, n_programs: int, gene_weights: Floats
) -> tuple[Floats, int]:
    """Orthonormalise and rotate the programs, then the fillers beside them. Also count the programs that remain."""
    inner, identity = drafted.directions.T @ drafted.images, np.eye(drafted.size)
    own = identity[:, :n_programs] @ orthonormal_basis(inner[:n_programs, :n_programs], NEGLIGIBLE)
    images = drafted.images @ own
    variance = (matrix.sums_of_squares - np.square(images).sum(axis=1)) / (matrix.n_cells - own.shape[1])
    own = own @ separating_rotation(images, variance, gene_weights, n_sweeps=2)
    rest = identity[:, n_programs:] - own @ (own.T @ inner[:, n_programs:])
    return np.hstack([own, rest @ orthonormal_basis(rest.T @ inner @ rest, NEGLIGIBLE)]), own.shape[1]


def _arrange(
    judge: _Judge, found: Components, ratio: Floats, max_dims: int | None, n_comps: int | None
) -> tuple[Floats, list[int], list[float]]:
    """Return the matrix that puts the components into signals, strongest first, and their widths and noise ratios."""
    t, z = judge.t(found), judge.z(found)
    by_component = (gene_levels(t[:, [c]], z[:, [c]], judge.degrees_of_freedom) for c in range(found.size))
    levels, bars = map(np.array, zip(*by_component, strict=True))
    groups = group_components(levels.T * np.sign(t) * (ratio > 1), bars, max_dims or found.size)
    axes = [np.linalg.eigh(found.images[:, group].T @ found.images[:, group])[1][:, ::-1] for group in groups]
    grouped = np.eye(found.size)[:, np.concatenate(groups)] @ block_diag(*axes)

    signal = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    ratios = np.array([ratio[group].max() for group in groups])
    strength = np.zeros(len(groups))
    np.maximum.at(strength, signal, judge.lengths(found @ grouped, ratios[signal]))
    order = np.lexsort((signal, -strength[signal], ratios[signal] <= 1))[:n_comps]
    kept, widths = zip(*Counter(signal[order].tolist()).items(), strict=True)
    return grouped[:, order], list(widths), ratios[list(kept)].tolist()


def _run_loop(residual: Residual, components: Components, widths: list[int]) -> list[Step]:
    # A W is orthogonal to the earlier V exactly when W is orthogonal to the earlier U, so here R W = A W.
    wholes = map(np.asfortranarray, (components.directions, components.images))
    parts = (np.split(whole, np.cumsum(widths)[:-1], axis=1) for whole in wholes)
    choices = ((Subspace(*pair), Selection(np.empty(0, int))) for pair in zip(*parts, strict=True))
    return peel(residual, lambda _residual, _wanted: next(choices), components.size)
