"""From directions to signals: on all cells, group, order and orient them, and run the paper's loop on them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ...._matrix import Standardized, in_parallel, product, thin_qr
from ...._types import Floats
from ...evidence import rising_signs
from ...fit import Fit, transform_scores
from ...input.options import Options, as_float_dtype, too_many_components
from ...input.problem import Problem
from ...loop import Selection, Step, remove_signals
from ...paper.null import AnalyticNull, null_for
from ...residual import NEGLIGIBLE, Deflation, Subspace
from .. import sizing
from ..search.components import Components
from ..search.rounds import SearchResult
from ..subsample.held import Subsample
from .all_cells import on_all_cells
from .genes import Scorer
from .grouping import group_components
from .measures import Measures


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
    axes = [np.linalg.eigh(components.images[:, group].T @ components.images[:, group])[1][:, ::-1] for group in groups]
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
    by_component = in_parallel(lambda c: measures.evidence_and_cutoff(t[:, [c]], z[:, [c]]), range(components.size))
    evidence, cutoffs = map(np.array, zip(*by_component, strict=True))
    signed_evidence = np.where(ratio > 1, evidence.T * np.sign(t), 0)  # an extra component has no genes to share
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
