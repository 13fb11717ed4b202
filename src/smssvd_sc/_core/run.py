"""A whole decomposition: fit, expand to all genes, and say what the user should know."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._matrix import Source
from .._messages import warn
from .._resources.memory import require_memory
from .._types import Floats
from .alignment import Landmarks, align, alignment_bytes
from .diagnosis import require_analysable_shape, unmoved_advice
from .fit import Fit, transform_scores
from .flavors import method_for
from .loop import Step
from .options import Batches, Options
from .problem import Problem, require_room_to_survey
from .result import Decomposition, Signal

_FEW_CELLS, _FEWEST_SAMPLES_FOR_PROGRAMS = 50, 24


def run(source: Source, options: Options, gene_names: Sequence[str] | None = None) -> Decomposition:
    problem = prepare(source, options, gene_names)
    fit = method_for(options).fit(problem)
    result, unmoved = _assemble(problem, fit), None
    if options.batches is None:
        result = replace(result, clusters=Landmarks.of(result.scores, _score_noise(result)))
    else:
        result, unmoved = _aligned(result, options.batches)
    advice = problem.advice, _outcome(problem, fit), _few_samples(problem, fit), unmoved
    if warning := " ".join(filter(None, advice)):
        warn(warning)
    return replace(result, warning=warning)


def prepare(source: Source, options: Options, gene_names: Sequence[str] | None) -> Problem:
    """Refuse all that can be refused without reading the matrix, and then survey it."""
    method = method_for(options)
    require_analysable_shape(source.shape)
    n_genes = source.shape[1] if options.mask is None else int(options.mask.sum())
    options.max_rank(source.shape[0], n_genes)
    method.require_room(source, options, n_genes)
    require_room_to_survey(source, options)
    return Problem(source, options, gene_names)


def _assemble(problem: Problem, fit: Fit) -> Decomposition:
    def for_all_genes(rows: Any, rest: float = 0, dtype: Any = np.float64) -> Any:
        full = np.full((len(problem.all_moments.mean), *rows.shape[1:]), rest, dtype)
        full[problem.genes] = rows
        return full

    steps, weight = fit.steps, fit.matrix.weight[:, None]
    signals = tuple(map(_signal, steps))
    singular_values, lengths, programs = fit.singular_values, fit.lengths, fit.programs
    if programs is not None:
        evidence, genes = (
            for_all_genes(programs.evidence, dtype=np.float32),
            for_all_genes(programs.selected, dtype=bool),
        )
        programs = replace(programs, evidence=evidence, selected=genes)
    selected = np.zeros((len(problem.all_moments.mean), len(steps)), bool)
    for column, step in zip(selected.T, steps, strict=True):
        column[problem.genes[step.selection.genes]] = True
    mean = problem.all_moments.mean  # not finite only for masked genes
    return Decomposition(
        scores=transform_scores(fit.unit_scores, np.diag(lengths)),
        loadings=for_all_genes(fit.loadings),
        projection=for_all_genes(np.hstack([step.directions for step in steps]) * lengths * weight),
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
        cell_total=problem.cell_total,
        rounds=fit.rounds,
        programs=programs,
    )


def _score_noise(result: Decomposition) -> Floats:
    """Return the variance that the genes' own noise gives each score. An effect over its t is its standard error."""
    effect, t = (
        np.einsum("gk,gk->g", values, values, dtype=np.float64) for values in (result.effects, result.evidence)
    )
    variance = len(result.scores) * np.divide(effect, t, out=np.zeros_like(t), where=t > 0)
    return variance @ np.square(result.projection)


def _aligned(result: Decomposition, batches: Batches) -> tuple[Decomposition, str | None]:
    linear, programs = result.scores, result.programs
    n_bytes = linear.nbytes + alignment_bytes(len(linear), linear.shape[1], linear.itemsize)
    require_memory(n_bytes, "Aligning the batches", "Use fewer cells, or a lower `n_comps`.")
    aligned = align(linear, batches.codes, _score_noise(result))
    if programs is not None:
        removed = np.einsum("km,kl,lm->m", programs.weights, aligned.moves, programs.weights, optimize=True)
        variance = (result.variance * result.score_scale**2) @ np.square(programs.weights)
        programs = replace(programs, batch_share=np.minimum(removed / variance, 1))
    result = replace(
        result,
        scores=aligned.scores,
        unaligned_scores=linear,
        landmarks=aligned.landmarks.centres,
        clusters=aligned.landmarks,
        programs=programs,
    )
    return result, unmoved_advice(batches, aligned.unmoved)


def _signal(step: Step) -> Signal:
    chosen = step.selection
    sizes = len(step.singular_values), len(chosen.genes)
    return Signal(*sizes, chosen.threshold, chosen.projection_score, chosen.noise_ratio, chosen.surface)


def _params(problem: Problem, fit: Fit) -> dict[str, Any]:
    """Record the options as applied. Those without a value are left out, since R's readers reject None."""
    options, resampled = problem.options, problem.options.effective_null != "analytic"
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
        "random_state": options.random_state if resampled and isinstance(options.random_state, Integral) else None,
        "n_batches": options.n_batches,
    }
    return {name: value for name, value in params.items() if value is not None}


def _outcome(problem: Problem, fit: Fit) -> str | None:
    """Explain an automatic number of components that something other than the signals decided."""
    n_comps = fit.loadings.shape[1]
    if problem.options.n_comps is not None:
        return None
    if not fit.beyond_depth:  # log-normalising leaves a trace of depth even in pure noise, and that is no finding
        but = " but sequencing depth" if any(step.selection.noise_ratio > 1 for step in fit.steps) else ""
        return (
            f"No signal was found: nothing{but} stands out from noise, so do not interpret the {n_comps} components. "
            "Check the normalisation, or add cells."
        )
    if fit.exhausted:
        return f"The genes searched have only rank {n_comps}. Pass `n_comps={n_comps}` to accept that."
    if fit.capped:
        return f"The automatic limit of {n_comps} components was reached. Pass a higher `n_comps` to look for more."
    if problem.n_cells - problem.options.zero_center < _FEW_CELLS:
        return (
            f"{problem.n_cells} cells allow at most {problem.max_rank} components, and {n_comps} were kept. "
            "Pass `n_comps` to choose the number yourself."
        )
    return None


def _few_samples(problem: Problem, fit: Fit) -> str | None:
    automatic = fit.params["selection"] == "programs" and problem.options.n_comps is None
    if not automatic or problem.n_cells >= _FEWEST_SAMPLES_FOR_PROGRAMS:
        return None
    return (
        f"Among {problem.n_cells} samples the default flavor cannot tell programs from chance, and misses strong "
        'signals. Use `flavor="paper"`, which was made for such data.'
    )
