"""The few products that the method needs, as sums over row blocks of a dense, sparse, backed or Dask matrix."""

from .._resources.threads import in_parallel, thread_pool
from .blocks.block import GeneMoments, Genes
from .blocks.kernels import add_submatrix
from .by_cell import map_products, n_above, sparse_columns, surprises
from .dense_products import by_rows, fill_rows, inner_products, kth_largest_size, product, subtract_product, thin_qr
from .held.rows import DenseRows, SparseRows
from .lanes import SINGLES_AT_ONCE
from .sources.dispatch import as_source
from .sources.local_source import row_bands
from .sources.source import Source, working_bytes
from .standardized import MAX_GRAM_GENES, Sketch, Standardized, project_rows
from .survey import PREVIEW_CELLS, BatchMoments, batch_moments, spread_cells, survey, survey_by_sample

__all__ = [
    "MAX_GRAM_GENES",
    "PREVIEW_CELLS",
    "SINGLES_AT_ONCE",
    "BatchMoments",
    "DenseRows",
    "GeneMoments",
    "Genes",
    "Sketch",
    "Source",
    "SparseRows",
    "Standardized",
    "add_submatrix",
    "as_source",
    "batch_moments",
    "by_rows",
    "fill_rows",
    "in_parallel",
    "inner_products",
    "kth_largest_size",
    "map_products",
    "n_above",
    "product",
    "project_rows",
    "row_bands",
    "sparse_columns",
    "spread_cells",
    "subtract_product",
    "surprises",
    "survey",
    "survey_by_sample",
    "thin_qr",
    "thread_pool",
    "working_bytes",
]
