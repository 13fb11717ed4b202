"""A whole decomposition: prepare, choose the search, fit, assemble, align, and say what the user should know."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._matrix import Source, Survey, as_source, survey
from .._messages import warn
from .._preparation import Prepared, prepare, scale_of, unusual_values
from .._result.clusters import Clusters
from .._result.decomposition import Decomposition
from . import paper, refined
from .advice import corrected_values_advice, outcome_advice, small_samples_advice, unmoved_advice
from .alignment import with_aligned_batches
from .assembly import assemble, completed
from .fit import Fit
from .input.missing import MissingValues
from .input.options import Options
from .input.problem import Problem, check_memory_for_survey, require_analysable_shape
from .refined import sizing

FEWEST_FOR_PROGRAMS = 24
_N_FLIPS = 20


def run(source: Source, options: Options, gene_names: Any = None) -> Decomposition:
    problem, advice = pose(source, options, gene_names)
    if problem.options.flavor == "paper":
        fit = paper.PUBLISHED.fit(problem)
        if options.flavor != "paper" and problem.baseline.count_like and not _beats_sign_flips(fit):
            fit = replace(fit, beyond_depth=False)
    else:
        fit = refined.fit_programs(problem) if options.searches_for_programs else refined.fit_directed(problem)
    result = assemble(problem, fit)
    advice += [corrected_values_advice(problem), outcome_advice(problem, fit), small_samples_advice(fit)]
    score_noise = fit.noise_variance @ np.square(result.projection[problem.genes])
    if options.batches is None:
        result = replace(result, clusters=Clusters.of(result.scores, score_noise))
    else:
        result, unmoved = with_aligned_batches(result, options.batches.codes, score_noise)
        advice.append(unmoved_advice(options.batches, unmoved))
    if warning := " ".join(filter(None, advice)):
        warn(warning)
    return completed(replace(result, warning=warning))


def pose(source: Source, options: Options, gene_names: Any = None) -> tuple[Problem, list[str | None]]:
    """Check, survey and prepare the matrix. Also return what the user should hear of it."""
    _refuse_by_shape(source, options)
    names = np.array(range(source.shape[1]) if gene_names is None else gene_names, object)
    surveyed = survey(source, options.centred_by)
    prepared, options = _prepared(source, surveyed, options, names)
    has_few = options.searches_for_programs and source.shape[0] < FEWEST_FOR_PROGRAMS
    if has_few:
        prepared, options = _for_few_samples(prepared, options)
    if has_few or prepared.source is not source:
        surveyed = survey(prepared.source, options.centred_by)
    advice: list[str | None] = list(prepared.surprises)
    means = surveyed.moments.mean if options.mask is None else surveyed.moments.mean[options.mask]
    if np.isfinite(means).all() or not options.allow_missing:
        return Problem(prepared, surveyed, options, names), advice
    missing = MissingValues.of(prepared.source, options.mask)
    filled = as_source(missing.at_the_means(options.centred_by))
    advice.append(missing.advice(options.mask, names))
    options, surveyed = replace(options, mask=missing.usable_genes), survey(filled, options.centred_by)
    return Problem(replace(prepared, source=filled), surveyed, options, names, missing), advice


def _refuse_by_shape(source: Source, options: Options) -> None:
    """Refuse all that can be refused without reading the matrix."""
    require_analysable_shape(source.shape)
    if options.n_refits and source.shape[0] < FEWEST_FOR_PROGRAMS:
        raise ValueError(f"`n_refits` needs {FEWEST_FOR_PROGRAMS} samples or more. Leave it out.")
    n_genes = source.shape[1] if options.mask is None else int(options.mask.sum())
    options.max_rank(source.shape[0], n_genes)
    scheme = paper.PUBLISHED if options.flavor == "paper" else refined.DIRECTED
    (sizing if options.searches_for_programs else scheme).check_memory(source, options, n_genes)
    check_memory_for_survey(source, options)


def _prepared(source: Source, surveyed: Survey, options: Options, names: Any) -> tuple[Prepared, Options]:
    """Also return the options, with the columns that are no measured genes masked."""
    genes = np.ones(source.shape[1], bool) if options.is_gene is None else options.is_gene
    if options.flavor == "paper" or not options.normalize:
        as_it_is = Prepared(source, genes, scale_of(surveyed, genes))
        if options.normalize and (kind := unusual_values(surveyed)):
            return replace(as_it_is, surprises=(f"The paper's flavor took the values as they are: {kind}.",)), options
        return as_it_is, options
    prepared = prepare(
        source, surveyed, genes, names=names, scaled_by=options.scaled_by, allow_missing=options.allow_missing
    )
    if options.mask is not None:  # the user may want the antibodies
        return prepared, replace(options, mask=options.mask & (prepared.genes == genes))
    if not genes.all():
        prepared = prepared.after(f"{(~genes).sum()} features that are no genes, such as antibodies, were left out.")
    return prepared, replace(options, mask=prepared.genes)


def _for_few_samples(prepared: Prepared, options: Options) -> tuple[Prepared, Options]:
    step = (
        f"With fewer than {FEWEST_FOR_PROGRAMS} samples, programs cannot be told from chance, so the paper's search "
        "was used, and its components stand in for programs."
    )
    return prepared.after(step, tell=True), replace(options, flavor="paper")


def _beats_sign_flips(fit: Fit) -> bool:
    """Tell whether any signal's genes have a larger first singular value than with random signs on their values.

    The paper's null takes all samples to be equally noisy, which shallow ones are not. Random signs keep the variance
    of each sample and of each gene, and remove all correlation.
    """
    # Centring confines the real values to one dimension fewer, and depth takes another, which raises their share.
    rng, margin = np.random.default_rng(0), 1 + 2 / len(fit.unit_scores)
    for step in fit.steps:
        values = fit.matrix.columns(step.selection.genes)
        flipped = (values * rng.choice([-1.0, 1.0], values.shape) for _ in range(_N_FLIPS))
        if np.linalg.norm(values, 2) > margin * max(np.linalg.norm(other, 2) for other in flipped):
            return True
    return False
