"""A whole decomposition: survey, fit, assemble, align, and say what the user should know."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._matrix import Source, as_source
from .._messages import warn
from .._result.decomposition import Decomposition
from .._result.flavors import traits_of
from . import paper, refined
from .advice import few_samples_advice, outcome_advice, small_samples_advice, unmeasured_advice, unmoved_advice
from .alignment import Clusters
from .alignment.decomposition import with_aligned_batches
from .assembly import assemble, completed
from .fit import Method
from .input.diagnosis import MissingValuesError, require_analysable_shape
from .input.missing import MissingValues
from .input.options import Options
from .input.problem import Problem, check_memory_for_survey


def run(source: Source, options: Options, gene_names: Sequence[str] | None = None) -> Decomposition:
    try:
        problem = prepare(source, options, gene_names)
    except MissingValuesError:
        if not options.allow_missing:
            raise
        problem = _with_missing(source, options, gene_names)
    fit = _method(options).fit(problem)
    result = assemble(problem, fit)
    advice = [problem.advice, outcome_advice(problem, fit), few_samples_advice(problem, fit), small_samples_advice(fit)]
    advice.append(unmeasured_advice(problem, fit, gene_names))
    if problem.missing is not None:
        advice.append(problem.missing.advice(options.mask, gene_names))
    score_noise = fit.noise_variance @ np.square(result.projection[problem.genes])
    if options.batches is None:
        result = replace(result, clusters=Clusters.of(result.scores, score_noise))
    else:
        result, unmoved = with_aligned_batches(result, options.batches.codes, score_noise)
        advice.append(unmoved_advice(options.batches, unmoved))
    if warning := " ".join(filter(None, advice)):
        warn(warning)
    return completed(replace(result, warning=warning))


def _method(options: Options) -> Method:
    if not traits_of(options.flavor).has_programs:
        return paper.PUBLISHED
    return refined.PROGRAMS if options.searches_for_programs else refined.DIRECTED


def _with_missing(source: Source, options: Options, gene_names: Sequence[str] | None) -> Problem:
    missing = MissingValues.of(source, options.mask)
    filled = missing.at_the_means(None if options.centred_by is None else options.centred_by.codes)
    return Problem(as_source(filled), replace(options, mask=missing.usable_genes), gene_names, missing)


def prepare(source: Source, options: Options, gene_names: Sequence[str] | None) -> Problem:
    """Refuse all that can be refused without reading the matrix, and then survey it."""
    method = _method(options)
    require_analysable_shape(source.shape)
    n_genes = source.shape[1] if options.mask is None else int(options.mask.sum())
    options.max_rank(source.shape[0], n_genes)
    method.check_memory(source, options, n_genes)
    check_memory_for_survey(source, options)
    return Problem(source, options, gene_names)
