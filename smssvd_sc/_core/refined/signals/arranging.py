"""From directions to signals: on all cells, group, order and orient them, and run the paper's loop on them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import block_diag

from ...._matrix import Products, Standardized, in_parallel, inner_products, product, thin_qr
from ...._types import Floats, Ints
from ...evidence import rising_signs
from ...fit import Fit, transform_scores
from ...input.options import Options, as_float_dtype, too_many_components
from ...input.problem import Problem
from ...loop import NEGLIGIBLE, Deflation, Selection, Step, Subspace, remove_signals
from ...paper.null import AnalyticNull, null_for
from .. import constants, sizing
from ..search.components import Components, orthonormal_basis, separating_rotation
from ..search.rounds import SearchResult
from ..subsample.held import Subsample
from .measures import Measures, Scorer


@dataclass(frozen=True)
class OnAllCells:
    """Components of A, whose `patterns` are the subsample's rows of V, scaled to about unit length.

    All rows of V, plus their samples' shifts, are `scores @ basis`.
    The first `n_found` components come from the search, and the rest are extra components.
    """

    components: Components
    scores: Floats
    basis: Floats
    n_found: int
    n_detected: Ints


def on_all_cells(
    matrix: Standardized, subsample: Subsample, directions: Floats, n_found: int, dtype: DTypeLike
) -> OnAllCells:
    directions = directions * subsample.genes.gain[:, None]
    directions /= np.sqrt(matrix.sums_of_squares @ np.square(directions))
    sketch = _sketch(matrix, subsample, directions, dtype)
    patterns = sketch.scores[subsample.cells] - matrix.batch_shifts(directions, subsample.cells)
    unrotated = Components(directions, patterns / np.sqrt(np.float64(subsample.share_of_cells)), sketch.normal)
    basis, n_found = _separated_basis(subsample, unrotated, n_found)
    return OnAllCells(unrotated.rotated(basis), sketch.scores, basis, n_found, sketch.n_detected)


def _sketch(matrix: Standardized, subsample: Subsample, directions: Floats, dtype: DTypeLike) -> Products:
    rows, gain = subsample.matrix.rows, subsample.genes.gain[:, None]
    if not subsample.holds_all_cells(dtype):
        return matrix.sketch(directions, dtype)
    on_rows = (directions / gain).astype(dtype)
    scores = rows.times(on_rows) - subsample.genes.origin @ on_rows
    totals, scores = scores.sum(axis=0), scores.astype(dtype)
    normal = (rows.transposed_times(scores) - np.outer(subsample.genes.origin, totals)) / gain
    return Products(matrix.within_batches(normal, directions), scores, subsample.n_detected)


def _separated_basis(subsample: Subsample, unrotated: Components, n_found: int) -> tuple[Floats, int]:
    """Orthonormalise and rotate the found components, and then the extra ones. Also count the former."""
    identity = np.eye(unrotated.size)
    inner = inner_products(unrotated.directions, unrotated.images)
    found = identity[:, :n_found] @ orthonormal_basis(inner[:n_found, :n_found], NEGLIGIBLE)
    found = found @ separating_rotation(subsample, product(unrotated.images, found), n_sweeps=2)
    extra = identity[:, n_found:] - found @ (found.T @ inner[:, n_found:])
    return np.hstack([found, extra @ orthonormal_basis(extra.T @ inner @ extra, NEGLIGIBLE)]), found.shape[1]


@dataclass(frozen=True)
class _Arrangement:
    """The matrix that puts components into signals, strongest first, and each signal's width and noise ratio."""

    change: Floats
    widths: list[int]
    ratios: list[float]

    @property
    def spans(self) -> list[slice]:
        ends = np.cumsum(self.widths)
        return list(map(slice, ends - self.widths, ends))


def into_signals(
    problem: Problem, matrix: Standardized, subsample: Subsample, searched: SearchResult, directions: Floats
) -> Fit:
    """Score all cells. The columns of `directions` beyond those that the search found are extra components."""
    options = problem.options
    whole = on_all_cells(matrix, subsample, directions, searched.components.size, as_float_dtype(options.dtype))
    components = whole.components
    if components.size < (options.n_comps or 1):
        raise too_many_components(options.n_comps or 1, "the rank of the genes searched allows", components.size)
    measures = Measures.of(matrix, subsample, components, problem.share_present)
    ratio = np.r_[searched.noise_ratio[: whole.n_found], np.zeros(components.size - whole.n_found)]
    arrangement = _arrange(measures, components, ratio, options)
    steps, loadings, change = _run_loop(measures, components, arrangement)
    final = components.rotated(change)

    unexplained = components.influence.residual(matrix.sums_of_squares)
    scorer = Scorer(
        subsample, unexplained, null_for(options), options.thresholds, sizing.max_genes(options, subsample.n_genes)
    )
    rounding = max(NEGLIGIBLE, float(np.finfo(subsample.dtype).eps))
    lengths = measures.lengths(final, np.repeat(arrangement.ratios, arrangement.widths))
    return Fit(
        matrix=matrix,
        steps=_with_genes(steps, measures, scorer, final, arrangement),
        loadings=loadings,
        images=final.images,
        evidence=measures.t(final),
        unit_scores=transform_scores(whole.scores, whole.basis @ change),
        score_scale=lengths / np.concatenate([step.singular_values for step in steps]),
        depth_correlation=measures.depth(final),
        beyond_depth=searched.beyond_depth,
        exhausted=bool(unexplained.sum() <= 10 * rounding * matrix.sums_of_squares.sum()),
        capped=searched.capped,
        rounds=searched.rounds,
        n_detected=whole.n_detected,
        params={
            "noise_weights": "trend" if subsample.count_like else "none",
            "selection": "programs",
            "max_genes": scorer.max_genes,
        },
    )


def _arrange(measures: Measures, components: Components, ratio: Floats, options: Options) -> _Arrangement:
    """Group the components, turn each group to its principal axes, and keep the first `n_comps` of the longest."""
    groups = _groups(measures, components, ratio, options.max_signal_dim or components.size)
    gram = inner_products(components.images, components.images)
    axes = [np.linalg.eigh(gram[np.ix_(group, group)])[1][:, ::-1] for group in groups]
    to_axes = np.eye(components.size)[:, np.concatenate(groups)] @ block_diag(*axes)
    signal_of_axis = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    signal_ratio = np.array([ratio[group].max() for group in groups])

    axis_length = measures.lengths(components.rotated(to_axes), signal_ratio[signal_of_axis])
    signal_length = np.array([axis_length[signal_of_axis == signal].max() for signal in range(len(groups))])
    is_extra = signal_ratio <= 1
    signals = np.lexsort((-signal_length, is_extra))
    kept_axes = np.concatenate([np.flatnonzero(signal_of_axis == signal) for signal in signals])[: options.n_comps]
    widths = Counter(signal_of_axis[kept_axes].tolist())
    return _Arrangement(to_axes[:, kept_axes], list(widths.values()), signal_ratio[list(widths)].tolist())


def _groups(measures: Measures, components: Components, ratio: Floats, max_dims: int) -> list[list[int]]:
    t, z = measures.t_and_z(components)
    by_component = in_parallel(measures.evidence_and_cutoff, t.T[:, :, None], z.T[:, :, None])
    evidence, cutoffs = map(np.array, zip(*by_component, strict=True))
    signed_evidence = np.copysign(evidence.T, t) * (ratio > 1)  # an extra component has no genes to share
    return group_components(signed_evidence, cutoffs, max_dims)


def _run_loop(
    measures: Measures, components: Components, arrangement: _Arrangement
) -> tuple[list[Step], Floats, Floats]:
    """Return the loop's steps, its U, and the matrix that turns the components into its V.

    It runs on coordinates: those of W in the components, and those of A'V in an orthonormal basis of its span.
    """
    # A W is orthogonal to the earlier V exactly when W is orthogonal to the earlier U, so here R W = A W.
    basis, images = thin_qr(components.images)
    parts = (arrangement.change[:, dims] for dims in arrangement.spans)
    choices = ((Subspace(part, images @ part), Selection(np.empty(0, int))) for part in parts)
    residual = Deflation(len(images))
    steps = remove_signals(residual, lambda _residual, _wanted: next(choices), sum(arrangement.widths))
    change = np.hstack([step.directions for step in steps])
    signs = rising_signs(product(measures.t(components), change))
    return steps, product(basis, residual.loadings * signs), change * signs


def _with_genes(
    steps: list[Step], measures: Measures, scorer: Scorer, final: Components, arrangement: _Arrangement
) -> list[Step]:
    (t, z), images = measures.t_and_z(final), np.asfortranarray(final.images)

    def with_genes(step: Step, dims: slice, ratio: float) -> Step:
        selection = scorer.select(images[:, dims], *measures.evidence_and_cutoff(t[:, dims], z[:, dims]), ratio)
        return replace(step, directions=final.directions[:, dims], selection=selection)

    # Resampling draws from one generator, so it must keep its order.
    each = in_parallel if isinstance(scorer.null, AnalyticNull) else map
    return list(each(with_genes, steps, arrangement.spans, arrangement.ratios))


def group_components(evidence: Floats, cutoffs: Floats, max_dims: int) -> list[list[int]]:
    """Join components that have the same genes, or that share many and could as well be rotated any other way.

    `evidence` is genes x components, signed, and `cutoffs` holds the levels that select a gene.
    """
    evidence = evidence[(np.abs(evidence) >= cutoffs).any(axis=1)]
    standing = np.abs(evidence) / cutoffs
    same, near = (_shared(standing, least) for least in (1, 0.5))
    group = np.arange(standing.shape[1])
    for pair in sorted(np.argwhere(np.triu(near >= constants.NEARLY_SAME_GENES, 1)), key=lambda pair: -near[*pair]):
        joined = np.isin(group, group[pair])
        if joined.sum() <= max_dims and (
            same[*pair] >= constants.SAME_GENES
            or _is_isotropic(evidence[np.square(standing[:, pair]).sum(axis=1) >= 1][:, pair])
        ):
            group[joined] = group[pair[0]]
    return [np.flatnonzero(group == label).tolist() for label in np.unique(group)]


def _shared(standing: Floats, least: float) -> Floats:
    """For each pair, the share of one's genes that stand at least so high in the other; the lower of the two."""
    selected, near = (standing >= 1).astype(np.float32), (standing >= least).astype(np.float32)
    shares = selected.T @ near / np.maximum(selected.sum(axis=0), 1)[:, None]
    return np.minimum(shares, shares.T)


def _is_isotropic(pair: Floats) -> bool:
    """Tell whether the genes have no preferred angles in this plane.

    The harmonics of the angles show genes that mostly rise (1), unequal axes (2) and two separate programs (4).
    """
    points = pair @ np.array([1, 1j])
    angles, energy = points / np.abs(points), np.abs(points) ** 2
    contrast = max(np.abs(energy @ angles**harmonic) for harmonic in (2, 4)) / energy.sum()
    return bool(
        np.abs(angles.sum()) < constants.MOST_RAYLEIGH * np.sqrt(len(points)) and contrast < constants.MOST_CONTRAST
    )
