"""How many components and genes a run may have, and whether it fits in memory."""

from ..._matrix import MAX_GRAM_GENES, Source, working_bytes
from ..._resources.limits import require_memory
from ..input.options import Options, as_float_dtype
from ..input.problem import Problem
from . import constants


def most_components(problem: Problem) -> int:
    return min(max(constants.MAX_COMPONENTS, problem.options.n_comps or 0), problem.max_rank)


def n_extra_components(problem: Problem, n_found: int) -> int:
    return max(0, min(problem.options.n_comps or problem.options.min_comps, problem.max_rank) - n_found)


def max_genes(options: Options, n_genes: int) -> int:
    return int(min(n_genes, options.max_genes or MAX_GRAM_GENES))


def check_memory(source: Source, options: Options, n_genes: int) -> None:
    if options.null != "analytic":
        n_bytes = 32 * min(source.shape[0], constants.SUBSAMPLE_CELLS) * max_genes(options, n_genes)
        advice = "Resampling needs dense genes: use a lower `max_genes` or the analytic null."
        require_memory(n_bytes, "This decomposition", advice)
    check_memory_for_scores(source, options, n_genes, options.min_comps)


def check_memory_for_scores(source: Source, options: Options, n_genes: int, n_found: int) -> None:
    n_comps = max(n_found, options.n_comps or 0)
    # The activities are about as large as the scores.
    n_copies = 2 + (options.batches is not None or n_comps > (options.n_comps or n_comps))
    scores = source.shape[0] * (8 + n_copies * n_comps * as_float_dtype(options.dtype).itemsize)
    products = 8 * n_genes * n_comps
    n_bytes = scores + max(12 * products, 3 * products + working_bytes(source, 4 * products))
    require_memory(n_bytes, "This decomposition", "Use fewer cells or genes, or a lower `n_comps`.")


def check_memory_for_activity(problem: Problem, n_programs: int) -> None:
    activity = problem.n_cells * n_programs * as_float_dtype(problem.options.dtype).itemsize
    n_copies, spectra = 3 if problem.options.within else 1, 16 * len(problem.genes) * n_programs
    n_bytes = n_copies * activity + working_bytes(problem.source, spectra)
    require_memory(n_bytes, f"The activity of {n_programs} programs", "Use fewer cells, or a lower `n_comps`.")
