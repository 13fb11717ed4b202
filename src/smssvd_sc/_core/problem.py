"""From the user's matrix and options to the matrix A and a search over it."""

from collections.abc import Sequence

import numba
import numpy as np

from .._matrix import MAX_GRAM_GENES, Source, Standardized, gene_moments
from .._memory import require_memory
from .._types import Ints
from .diagnosis import is_count_like, require_analysable_shape, usable_genes
from .noise import equal_noise, fit_noise
from .null import AnalyticNull, Null, ResampledNull, ReselectedNull
from .options import MIN_AUTO_COMPS, Options
from .ranking import PAPER_THRESHOLDS, GroupRanking, VarianceRanking
from .residual import Matrix
from .search import Search

_REFINED_FIRST_DIMS = 12
# Eigenvalue errors go with the square of the residual. Votes follow a refined scan, so one Lanczos cycle is enough.
_SCAN_TOLERANCE = {"paper": 1e-3, "refined": np.inf}
_VECTOR_TOLERANCE = {"paper": 1e-10, "refined": 1e-5}


class Problem:
    """A checked matrix with its options resolved. Building one makes the first pass."""

    def __init__(self, source: Source, options: Options, gene_names: Sequence[str] | None) -> None:
        require_analysable_shape(source.shape)
        self.options, self.n_cells = options, source.shape[0]
        self._size_up(source.shape[1] if options.mask is None else int(options.mask.sum()))

        self.all_moments = gene_moments(source)
        self.genes = usable_genes(self.all_moments, options, gene_names)
        self.moments = self.all_moments[self.genes]
        self._size_up(len(self.genes))

        self.count_like = options.flavor == "refined" and is_count_like(self.moments)
        self.noise = fit_noise(self.moments) if self.count_like else equal_noise(len(self.genes))
        self.matrix = Standardized(source, self.genes, self.moments, self.noise.weight, centred=options.zero_center)
        self.gene_weights = None if options.gene_weights is None else options.gene_weights[self.genes]

    def search(self, matrix: Matrix, genes: Ints | slice = slice(None)) -> Search:
        """Assemble the search over `matrix`, which holds these `genes` of A."""
        options, paper = self.options, self.options.flavor == "paper"
        ranking = (
            VarianceRanking(self.noise.handicap[genes]) if options.groups is None else GroupRanking(options.groups)
        )
        return Search(
            matrix=matrix,
            ranking=ranking,
            null=self._null(ranking),
            gene_weights=None if self.gene_weights is None else self.gene_weights[genes],
            thresholds=PAPER_THRESHOLDS if paper and options.thresholds is None else options.thresholds,
            max_genes=self.max_genes,
            max_signal_dim=self.max_signal_dim,
            first_dims=self.max_signal_dim if paper else _REFINED_FIRST_DIMS,
            scan_tolerance=_SCAN_TOLERANCE[options.flavor],
            vector_tolerance=_VECTOR_TOLERANCE[options.flavor],
            prefer_above_noise=not paper or options.n_comps is None or options.groups is not None,
            min_comps=options.n_comps or MIN_AUTO_COMPS,
        )

    def _null(self, ranking: VarianceRanking | GroupRanking) -> Null:
        options = self.options
        if options.effective_null == "analytic":
            return AnalyticNull()
        replace = options.effective_null == "bootstrap"
        if isinstance(ranking, GroupRanking):
            return ReselectedNull(ranking, options.n_resamples, options.make_rng(), replace=replace)
        return ResampledNull(options.n_resamples, options.make_rng(), replace=replace)

    def _size_up(self, n_genes: int) -> None:
        """Set the limits that follow from the shape, and refuse what cannot be met."""
        options = self.options
        self.max_rank = min(self.n_cells - options.zero_center, n_genes)
        if options.n_comps is not None and options.n_comps > self.max_rank:
            shape = f"{self.n_cells} cells and {n_genes} usable genes"
            raise ValueError(f"`n_comps` is {options.n_comps}, but {shape} allow at most {self.max_rank}. Lower it.")
        self.n_comps = min(options.most_comps, self.max_rank)
        self.max_signal_dim = options.max_signal_dim or self.n_comps
        uncapped = options.flavor == "paper" and min(self.n_cells, n_genes) <= MAX_GRAM_GENES
        self.max_genes = min(n_genes, options.max_genes or (n_genes if uncapped else MAX_GRAM_GENES))
        self.pool_size = min(n_genes, max(MAX_GRAM_GENES, self.max_genes, 2 * self.n_comps))
        self._require_memory(n_genes)

    def _require_memory(self, n_genes: int) -> None:
        options, n_threads = self.options, numba.get_num_threads()
        gram_side = (
            self.pool_size if options.flavor == "refined" else min(self.max_genes, max(self.n_cells, MAX_GRAM_GENES))
        )
        resampled_genes = self.pool_size if options.flavor == "refined" else self.max_genes
        doubles_by_cure = {
            "Lower `n_comps`, or use fewer cells.": (3 * self.n_cells + (6 + 3 * n_threads) * n_genes) * self.n_comps,
            "Lower `max_genes`.": (5 + 2 * min(n_threads, 8)) * gram_side**2,
        }
        if options.subspace is not None:
            doubles_by_cure["`subspace` needs a dense matrix: use fewer cells or genes."] = 5 * self.n_cells * n_genes
        elif options.effective_null != "analytic":
            cure = "Resampling needs dense genes: use fewer cells, a lower `max_genes` or the analytic null."
            doubles_by_cure[cure] = 4 * self.n_cells * resampled_genes
        cure = max(doubles_by_cure, key=doubles_by_cure.__getitem__)
        require_memory(8 * sum(doubles_by_cure.values()), "This decomposition", cure)
