"""A whole decomposition: fit, scale, expand to all genes, and say what the user should know."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from .._matrix import Source
from .._messages import warn
from .._types import Floats
from .candidates import Candidates
from .diagnosis import is_count_like, preprocessing_advice
from .loop import Step
from .options import MAX_AUTO_COMPS, Options, as_float_dtype
from .problem import Problem
from .residual import Residual
from .result import Decomposition, Signal, Surface
from .scaling import depth_correlation, score_scale
from .strategies import Fit, fit, scatter_rows


def run(source: Source, options: Options, gene_names: Sequence[str] | None = None) -> Decomposition:
    problem = Problem(source, options, gene_names)
    found = fit(problem)
    result = _assemble(problem, found)
    if advice := [text for text in (preprocessing_advice(problem.moments), _outcome(problem, found, result)) if text]:
        warn(" ".join(advice))
    return result


def score_surface(source: Source, options: Options, gene_names: Sequence[str], max_dim: int) -> tuple[Surface, int]:
    """Score the subsets of the matrix itself; also return how many thresholds the cap skipped."""
    problem = Problem(source, options, gene_names)
    candidates = Candidates(Residual(problem.matrix), problem.gene_weights)
    scan = problem.search(problem.matrix).scan(candidates, min(max_dim, problem.max_rank))
    return scan.surface, scan.n_skipped


def _assemble(problem: Problem, found: Fit) -> Decomposition:
    options, steps, genes, n_genes = problem.options, found.steps, problem.genes, len(problem.all_moments.mean)
    signals = tuple(map(_signal, steps))
    component_signal = np.repeat(np.arange(len(steps)), [signal.n_dims for signal in signals])
    singular_values = np.concatenate([step.singular_values for step in steps])
    depth = depth_correlation(found.unit_scores, found.n_detected)
    scale: Floats = np.ones(len(singular_values))
    if options.flavor == "refined":
        noise_ratio = np.array([signal.noise_ratio for signal in signals])[component_signal]
        scale = score_scale(found.unit_scores, noise_ratio, depth * problem.count_like)

    lengths = singular_values * scale
    projection = np.hstack([step.directions for step in steps]) * lengths * problem.noise.weight[:, None]
    selected = np.zeros((n_genes, len(steps)), bool)
    for column, step in zip(selected.T, steps, strict=True):
        column[genes[step.selection.genes]] = True
    weight = np.ones(n_genes)
    weight[genes] = problem.noise.weight
    mean = problem.all_moments.mean  # not finite only for masked genes
    scores = np.empty(found.unit_scores.shape, as_float_dtype(options.dtype))
    np.multiply(found.unit_scores, lengths, out=scores, casting="same_kind")
    return Decomposition(
        scores=scores,
        loadings=scatter_rows(found.loadings, genes, n_genes),
        projection=scatter_rows(projection, genes, n_genes),
        selected=selected,
        mean=np.where(np.isfinite(mean) & options.zero_center, mean, 0.0),
        weight=weight,
        singular_values=singular_values,
        score_scale=scale,
        variance=singular_values**2 / (problem.n_cells - 1),
        variance_ratio=singular_values**2 / problem.matrix.sums_of_squares.sum(),
        depth_correlation=depth,
        component_signal=component_signal,
        signals=signals,
        params=_params(problem, steps),
    )


def _signal(step: Step) -> Signal:
    chosen = step.selection
    sizes = len(step.singular_values), len(chosen.genes)
    return Signal(*sizes, chosen.threshold, chosen.projection_score, chosen.noise_ratio, chosen.surface)


def _params(problem: Problem, steps: list[Step]) -> dict[str, Any]:
    """Record the options as applied. Those without a value are left out, since R's readers reject None."""
    options, resampled = problem.options, problem.options.effective_null != "analytic"
    params = {
        "flavor": options.flavor,
        "n_comps": options.n_comps,
        "zero_center": bool(options.zero_center),
        "noise_weights": "trend" if problem.count_like else "none",
        "selection": "subspace" if options.subspace else "variance" if options.groups is None else "groups",
        "thresholds": options.thresholds,
        "max_signal_dim": options.max_signal_dim,
        "max_genes": int(problem.max_genes),
        "skipped_thresholds": max(step.selection.skipped_thresholds for step in steps),
        "null": options.effective_null,
        "n_resamples": options.n_resamples if resampled else None,
        "random_state": options.random_state if resampled and isinstance(options.random_state, Integral) else None,
    }
    return {name: value for name, value in params.items() if value is not None}


def _outcome(problem: Problem, found: Fit, result: Decomposition) -> str | None:
    """Explain an automatic number of components that the data could not support."""
    options, n_comps = problem.options, len(result.singular_values)
    if options.n_comps is not None:
        return None
    ratio = np.array([signal.noise_ratio for signal in result.signals])[result.component_signal]
    # Log-normalising leaves a trace of depth even in pure noise, and that is no finding.
    beyond_depth = ratio * (1 - is_count_like(problem.moments) * result.depth_correlation**2)
    if (beyond_depth <= 1).all():
        return (
            f"No signal was found: nothing{' but sequencing depth' if (ratio > 1).any() else ''} stands out from "
            f"noise, so do not interpret the {n_comps} components. Check the normalisation, or add cells."
        )
    if found.exhausted and n_comps < options.most_comps:
        return f"The genes searched have only rank {n_comps}. Pass `n_comps={n_comps}` to accept that."
    if problem.n_cells - options.zero_center < MAX_AUTO_COMPS:
        return (
            f"{problem.n_cells} cells allow at most {problem.max_rank} components, and {n_comps} were kept. "
            "Pass `n_comps` to choose the number yourself."
        )
    return None
