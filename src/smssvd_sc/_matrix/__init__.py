"""The few products that the method needs, as sums over row blocks of a dense, sparse, backed or Dask matrix."""

from .batches import BatchMoments, batch_moments
from .block import Genes
from .dense_sample import DenseSample
from .dispatch import as_source
from .kernels import add_submatrix
from .local_source import row_bands
from .moments import GeneMoments
from .source import Source, working_bytes
from .sparse_sample import SparseSample
from .standardized import MAX_GRAM_GENES, Sketch, Standardized, project_rows
from .survey import GLIMPSED_CELLS, spread_cells, survey
from .threads import thread_pool

__all__ = [
    "GLIMPSED_CELLS",
    "MAX_GRAM_GENES",
    "BatchMoments",
    "DenseSample",
    "GeneMoments",
    "Genes",
    "Sketch",
    "Source",
    "SparseSample",
    "Standardized",
    "add_submatrix",
    "as_source",
    "batch_moments",
    "project_rows",
    "row_bands",
    "spread_cells",
    "survey",
    "thread_pool",
    "working_bytes",
]
