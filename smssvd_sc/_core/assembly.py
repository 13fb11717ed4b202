"""From a fit on the usable genes to the result on all of them."""

from dataclasses import replace
from hashlib import blake2b
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._matrix import spread_cells
from .._result.decomposition import Decomposition, Signal
from .fit import Fit, joint_moments, transform_scores
from .input.problem import Problem
from .loop import Step

_CELLS_FOR_LEVELS = 5_000


def assemble(problem: Problem, fit: Fit) -> Decomposition:
    def for_all_genes(rows: Any, rest: float = 0, dtype: Any = np.float64) -> Any:
        full = np.full((len(problem.all_moments.mean), *rows.shape[1:]), rest, dtype)
        full[problem.genes] = rows
        return full

    steps, weight = fit.steps, fit.matrix.weight[:, None]
    signals = tuple(map(_signal, steps))
    singular_values, lengths, programs = fit.singular_values, fit.lengths, fit.programs
    if programs is not None:
        evidence = for_all_genes(programs.evidence, dtype=np.float32)
        programs = replace(programs, evidence=evidence, selected=for_all_genes(programs.selected, dtype=bool))
    selected = np.zeros((len(problem.all_moments.mean), len(steps)), bool)
    for column, step in zip(selected.T, steps, strict=True):
        column[problem.genes[step.selection.genes]] = True
    mean = problem.all_moments.mean  # not finite only for masked genes
    projection = for_all_genes(np.hstack([step.directions for step in steps]) * lengths * weight)
    return Decomposition(
        scores=transform_scores(fit.unit_scores, np.diag(lengths)),
        loadings=for_all_genes(fit.loadings),
        projection=projection,
        n_projection_genes=int(projection.any(axis=1).sum()),
        score_levels={},
        selected=selected,
        mean=np.where(np.isfinite(mean) & problem.options.zero_center, mean, 0.0),
        weight=for_all_genes(fit.matrix.weight, 1),
        singular_values=singular_values,
        score_scale=fit.score_scale,
        variance=singular_values**2 / (problem.n_cells - 1),
        variance_ratio=singular_values**2 / fit.matrix.sums_of_squares.sum(),
        depth_correlation=fit.depth_correlation,
        component_signal=np.repeat(np.arange(len(steps)), [signal.n_dims for signal in signals]),
        signals=signals,
        params=_params(problem, fit),
        effects=for_all_genes(fit.images / (weight * np.sqrt(problem.n_cells - 1))),
        evidence=for_all_genes(fit.evidence, dtype=np.float32),
        cell_total=np.array(problem.cell_total),
        preparation=problem.preparation,
        rounds=fit.rounds,
        programs=programs,
        n_detected=fit.n_detected,
        has_values=None if problem.missing is None or (usable := problem.missing.usable_samples).all() else usable,
    )


def _signal(step: Step) -> Signal:
    chosen = step.selection
    sizes = len(step.singular_values), len(chosen.genes)
    return Signal(*sizes, chosen.threshold, chosen.projection_score, chosen.noise_ratio, chosen.surface)


def _params(problem: Problem, fit: Fit) -> dict[str, Any]:
    """Record the options as applied. Those without a value are left out, since R's readers reject None."""
    options, resampled = problem.options, problem.options.effective_null != "analytic"
    is_seeded = (resampled or options.n_refits) and isinstance(options.random_state, Integral)
    params = {
        "flavor": options.flavor,
        "n_comps": options.n_comps,
        "zero_center": bool(options.zero_center),
        **fit.params,
        "thresholds": options.thresholds,
        "max_signal_dim": options.max_signal_dim,
        "skipped_thresholds": max(step.selection.skipped_thresholds for step in fit.steps),
        "null": options.effective_null,
        "n_resamples": options.n_resamples if resampled else None,
        "n_refits": options.n_refits or None,
        "random_state": options.random_state if is_seeded else None,
        "allow_missing": options.allow_missing or None,
        "n_batches": options.batches and len(options.batches.names),
        "n_samples": options.within and len(options.within.names),
    }
    return {name: value for name, value in params.items() if value is not None}


def completed(result: Decomposition) -> Decomposition:
    """Add what describes the final scores, which may have been aligned since `assemble`."""
    programs, digested = result.programs, [result.singular_values, result.scores[:100]]
    if programs is not None:
        digested += [programs.weights, programs.baseline]
        programs = replace(programs, moments=joint_moments(programs.activity, result.scores))
    # Equal results get the same identity. The prefix keeps spreadsheets from taking it for a number.
    run = "run-" + blake2b(b"".join(values.tobytes() for values in digested), digest_size=6).hexdigest()
    cells = np.asfortranarray(result.scores[spread_cells(len(result.scores), _CELLS_FOR_LEVELS)], np.float64)
    kurtosis = pd.DataFrame(cells, copy=False).kurt().fillna(0).to_numpy()
    score_levels = {"mean": cells.mean(axis=0), "median": np.median(cells, axis=0), "kurtosis": kurtosis}
    return replace(result, programs=programs, run=run, score_levels=score_levels)
