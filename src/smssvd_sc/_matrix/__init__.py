"""The few products that the method needs, as sums over row blocks of a dense, sparse, backed or Dask matrix."""

from .block import balancing_weights
from .dispatch import as_source
from .kernels import add_submatrix, submatrix
from .local_source import row_bands
from .moments import GeneMoments
from .source import Source
from .standardized import MAX_GRAM_GENES, Sketch, Standardized, gene_moments, project_rows

__all__ = [
    "MAX_GRAM_GENES",
    "GeneMoments",
    "Sketch",
    "Source",
    "Standardized",
    "add_submatrix",
    "as_source",
    "balancing_weights",
    "gene_moments",
    "project_rows",
    "row_bands",
    "submatrix",
]
