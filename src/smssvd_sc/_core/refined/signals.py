"""From directions to signals: on all cells, group, order and orient them, and run the paper's loop on them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, qr

from ..._matrix import Standardized
from ..._types import Floats
from ..fit import Fit, transform_scores
from ..loop import Selection, Step, peel
from ..options import Options, as_float_dtype, too_many_components
from ..paper.null import null_for
from ..problem import Problem
from ..residual import NEGLIGIBLE, Deflation, Subspace
from . import sizing
from .all_cells import on_all_cells
from .components import Components
from .judge import Judge
from .naming import group_components
from .sample import Sample
from .scoring import Scorer
from .search import Findings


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


def into_signals(problem: Problem, matrix: Standardized, sample: Sample, findings: Findings, directions: Floats) -> Fit:
    """Score all cells. The columns of `directions` beyond those of the findings are fillers."""
    options = problem.options
    whole = on_all_cells(matrix, sample, directions, findings.components.size, as_float_dtype(options.dtype))
    found = whole.components
    if found.size < (options.n_comps or 1):
        raise too_many_components(options.n_comps or 1, "the rank of the genes searched allows", found.size)
    judge = Judge.of(matrix, sample, found)
    ratio = np.r_[findings.noise_ratio[: whole.n_found], np.zeros(found.size - whole.n_found)]
    arrangement = _arrange(judge, found, ratio, options)
    steps, loadings, change = _run_loop(judge, found, arrangement)
    final = found @ change

    unexplained = found.influence.residual(matrix.sums_of_squares)
    scorer = Scorer(
        sample, unexplained, null_for(options), options.thresholds, sizing.max_genes(options, sample.n_genes)
    )
    rounding = max(NEGLIGIBLE, float(np.finfo(sample.dtype).eps))
    lengths = judge.lengths(final, np.repeat(arrangement.ratios, arrangement.widths))
    return Fit(
        matrix=matrix,
        steps=_with_genes(steps, judge, scorer, final, arrangement),
        loadings=loadings,
        images=final.images,
        evidence=judge.t(final),
        unit_scores=transform_scores(whole.scores, whole.basis @ change),
        score_scale=lengths / np.concatenate([step.singular_values for step in steps]),
        depth_correlation=judge.depth(final),
        beyond_depth=findings.beyond_depth,
        exhausted=bool(unexplained.sum() <= 10 * rounding * matrix.sums_of_squares.sum()),
        capped=findings.capped,
        rounds=findings.rounds,
        params={
            "noise_weights": "trend" if sample.count_like else "none",
            "selection": "programs",
            "max_genes": scorer.max_genes,
        },
    )


def _arrange(judge: Judge, found: Components, ratio: Floats, options: Options) -> _Arrangement:
    t, z = np.asfortranarray(judge.t(found)), np.asfortranarray(judge.z(found))
    by_component = (judge.gene_levels(t[:, [c]], z[:, [c]]) for c in range(found.size))
    levels, bars = map(np.array, zip(*by_component, strict=True))
    groups = group_components(
        levels.T * np.sign(t) * (ratio > 1), bars, options.max_signal_dim or found.size, judge.sample.constants
    )
    axes = [np.linalg.eigh(found.images[:, group].T @ found.images[:, group])[1][:, ::-1] for group in groups]
    grouped = np.eye(found.size)[:, np.concatenate(groups)] @ block_diag(*axes)

    signal = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    ratios = np.array([ratio[group].max() for group in groups])
    strength = np.zeros(len(groups))
    np.maximum.at(strength, signal, judge.lengths(found @ grouped, ratios[signal]))
    order = np.lexsort((signal, -strength[signal], ratios[signal] <= 1))[: options.n_comps]
    kept, widths = zip(*Counter(signal[order].tolist()).items(), strict=True)
    return _Arrangement(grouped[:, order], list(widths), ratios[list(kept)].tolist())


def _run_loop(judge: Judge, found: Components, arrangement: _Arrangement) -> tuple[list[Step], Floats, Floats]:
    """Return the loop's steps, its U, and the matrix that turns the components into its V.

    It runs on coordinates: those of W in the components, and those of A'V in an orthonormal basis of its span.
    """
    # A W is orthogonal to the earlier V exactly when W is orthogonal to the earlier U, so here R W = A W.
    basis, images = qr(found.images, mode="economic")
    parts = (arrangement.change[:, own] for own in arrangement.spans)
    choices = ((Subspace(part, images @ part), Selection(np.empty(0, int))) for part in parts)
    residual = Deflation(len(images))
    steps = peel(residual, lambda _residual, _wanted: next(choices), sum(arrangement.widths))
    change = np.hstack([step.directions for step in steps])
    t = judge.t(found) @ change
    signs = np.where(np.einsum("gk,gk,gk->k", t, t, t) < 0, -1.0, 1.0)  # cells with the program score high
    return steps, basis @ (residual.loadings * signs), change * signs


def _with_genes(
    steps: list[Step], judge: Judge, scorer: Scorer, final: Components, arrangement: _Arrangement
) -> list[Step]:
    t, z, images = map(np.asfortranarray, (judge.t(final), judge.z(final), final.images))
    return [
        replace(
            step,
            directions=final.directions[:, own],
            selection=scorer.select(images[:, own], *judge.gene_levels(t[:, own], z[:, own]), ratio),
        )
        for step, own, ratio in zip(steps, arrangement.spans, arrangement.ratios, strict=True)
    ]
