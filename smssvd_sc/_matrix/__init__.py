"""The few products that the method needs, as sums over row blocks of a dense, sparse, backed or Dask matrix."""

from .._resources.threads import in_parallel, thread_pool
from .blocks.block import GeneMoments, Products
from .blocks.logarithms import highest_and_fractions, unlogged_sums
from .by_cell import map_products, map_rows, n_above, surprises
from .dense_products import by_rows, fill_rows, inner_products, kth_largest_size, product, subtract_product, thin_qr
from .held.rows import DenseRows, SparseRows
from .lanes import SINGLES_AT_ONCE
from .sources.local_source import as_source, row_bands
from .sources.source import Source, working_bytes
from .sources.transformed import log_normalized, with_dense_rows
from .standardized import MAX_GRAM_GENES, Standardized, project_rows
from .survey import PREVIEW_CELLS, BatchMoments, Survey, spread_cells, survey
