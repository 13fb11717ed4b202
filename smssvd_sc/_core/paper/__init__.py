"""The published algorithm: each signal's Pi comes from the subset and dimension with the best Projection Score."""

from dataclasses import dataclass

import numpy as np

from ..._matrix import MAX_GRAM_GENES, Source, Standardized, working_bytes
from ..._resources.limits import require_memory
from ..._result.decomposition import Surface
from ..._types import Floats
from ..evidence import Influence, noise_of_measured_values, t_statistics
from ..fit import Fit, depth_correlation
from ..input.options import MIN_AUTO_COMPS, Options, as_float_dtype, too_many_components
from ..input.problem import Problem
from ..loop import Residual, Step, remove_signals
from .null import Null, ReselectedNull, null_for
from .ranking import PAPER_THRESHOLDS, GroupRanking, VarianceRanking
from .search import Precision, Search, custom_chooser
from .spectra import Candidates

MAX_AUTO_COMPS = 50


@dataclass(frozen=True)
class Scheme:
    """How thoroughly to search. Without `thresholds`, subsets have a few log-spaced sizes."""

    thresholds: Floats | None
    precision: Precision
    always_cap_genes: bool

    def fit(self, problem: Problem, weight: Floats | None = None) -> Fit:
        options, n_genes = problem.options, len(problem.genes)
        matrix = problem.standardized(np.ones(n_genes) if weight is None else weight)
        residual, n_comps = Residual(matrix), min(_most_comps(options), problem.max_rank)
        custom = options.subspace and custom_chooser(options.subspace, options.max_signal_dim or n_comps)
        steps = remove_signals(residual, custom or self.search(problem, matrix), n_comps)
        # A search that stopped by itself has already paid for the pass that answers this.
        n_found = residual.n_removed
        exhausted = residual.is_exhausted() if n_found < n_comps else n_found == problem.max_rank
        if options.n_comps is not None and n_found < options.n_comps:
            stopped = options.subspace is not None and not exhausted
            cause = "`subspace` gave" if stopped else "the rank of the genes searched allows"
            raise too_many_components(options.n_comps, cause, n_found)

        if problem.missing is not None:
            problem.fill_in(np.hstack([step.directions for step in steps]) * matrix.weight[:, None])
            matrix = problem.standardized(matrix.weight)
            steps = _on_the_same_directions(residual := Residual(matrix), steps)
        directions = np.hstack([step.directions for step in steps])
        sketch = matrix.sketch(directions, as_float_dtype(options.dtype))
        noise = Influence.of(directions, sketch.normal).noise(matrix.sums_of_squares)
        noise = noise_of_measured_values(noise, problem.share_present)
        depth = depth_correlation(sketch.scores, sketch.n_detected)
        ratio = np.concatenate([[step.selection.noise_ratio] * len(step.singular_values) for step in steps])
        return Fit(
            n_detected=sketch.n_detected,
            matrix=matrix,
            steps=steps,
            loadings=residual.loadings,
            images=sketch.normal,
            evidence=t_statistics(sketch.normal, noise, residual.dof),
            unit_scores=sketch.scores,
            score_scale=np.ones(n_found),
            depth_correlation=depth,
            beyond_depth=not (ratio * (1 - problem.baseline.count_like * depth**2) <= 1).all(),
            exhausted=exhausted and n_found < _most_comps(options),
            capped=not exhausted and n_found == MAX_AUTO_COMPS and not (ratio <= 1).any(),
            params={
                "noise_weights": "none",
                "selection": "subspace" if options.subspace else "variance" if options.groups is None else "groups",
                "max_genes": self._max_genes(options, problem.n_cells, n_genes),
            },
        )

    def search(self, problem: Problem, matrix: Standardized) -> Search:
        options = problem.options
        ranking = VarianceRanking() if options.groups is None else GroupRanking(options.groups)
        return Search(
            matrix=matrix,
            ranking=ranking,
            null=_null(options, ranking),
            gene_weights=problem.gene_weights,
            thresholds=self.thresholds if options.thresholds is None else options.thresholds,
            max_genes=self._max_genes(options, problem.n_cells, len(problem.genes)),
            max_signal_dim=options.max_signal_dim or min(_most_comps(options), problem.max_rank),
            precision=self.precision,
            prefer_above_noise=options.n_comps is None or options.groups is not None,
            min_comps=options.n_comps or MIN_AUTO_COMPS,
        )

    def check_memory(self, source: Source, options: Options, n_genes: int) -> None:
        n_cells, max_genes = source.shape[0], self._max_genes(options, source.shape[0], n_genes)
        n_comps = min(_most_comps(options), n_cells, n_genes)
        gram = 8 * min(max_genes, max(n_cells, MAX_GRAM_GENES)) ** 2
        products = 8 * n_genes * n_comps
        bytes_by_advice = {
            "Lower `n_comps`, or use fewer cells.": 12 * n_cells * n_comps + 6 * products,
            "Lower `max_genes`.": 3 * gram + working_bytes(source, 2 * max(gram, products)),
        }
        if options.subspace is not None:
            bytes_by_advice["`subspace` needs a dense matrix: use fewer cells or genes."] = 40 * n_cells * n_genes
        elif options.effective_null != "analytic":
            advice = "Resampling needs dense genes: use fewer cells, a lower `max_genes` or the analytic null."
            bytes_by_advice[advice] = 32 * n_cells * max_genes
        advice = max(bytes_by_advice, key=bytes_by_advice.__getitem__)
        require_memory(sum(bytes_by_advice.values()), "This decomposition", advice)

    def _max_genes(self, options: Options, n_cells: int, n_genes: int) -> int:
        capped = self.always_cap_genes or min(n_cells, n_genes) > MAX_GRAM_GENES
        return int(min(n_genes, options.max_genes or (MAX_GRAM_GENES if capped else n_genes)))


# Eigenvalue errors go with the square of the residual, so a scan needs less precision than the chosen vectors.
PUBLISHED = Scheme(PAPER_THRESHOLDS, Precision(first_dims=None, scan=1e-3, vectors=1e-10), always_cap_genes=False)


def score_surface(problem: Problem, max_dim: int) -> tuple[Surface, int]:
    """Score the subsets of the matrix itself; also return how many thresholds the cap skipped."""
    matrix = problem.standardized(np.ones(len(problem.genes)))
    candidates = Candidates(Residual(matrix), problem.gene_weights)
    scan = PUBLISHED.search(problem, matrix).scan(candidates, min(max_dim, problem.max_rank))
    return scan.surface, scan.n_skipped


def _on_the_same_directions(residual: Residual, steps: list[Step]) -> list[Step]:
    """Run the loop on another matrix, without searching again."""
    choices = ((residual.span(step.directions), step.selection) for step in steps)
    return remove_signals(
        residual, lambda _residual, _wanted: next(choices, None), sum(step.directions.shape[1] for step in steps)
    )


def _most_comps(options: Options) -> int:
    if options.n_comps is not None:
        return options.n_comps
    # The means of g groups differ in at most g - 1 directions.
    limit = MAX_AUTO_COMPS if options.groups is None else int(options.groups.max())
    return min(max(limit, MIN_AUTO_COMPS), MAX_AUTO_COMPS)


def _null(options: Options, ranking: VarianceRanking | GroupRanking) -> Null:
    if isinstance(ranking, VarianceRanking):
        return null_for(options)
    return ReselectedNull(ranking, options.n_resamples, options.make_rng(), replace=options.null == "bootstrap")
