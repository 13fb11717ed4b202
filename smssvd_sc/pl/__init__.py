"""Pictures of a stored result.

As in scanpy, each plot draws on `ax` or on a new figure, and returns the axes unless it shows them; `show=None`
follows `sc.settings.autoshow`. `key` is the `key_added` of the run, and `gene_symbols` a column of `var` with the
names to show. Programs, signals and components count from 0.
"""

from ._biplot import biplot
from ._dotplot import dotplot
from ._embedding import embedding
from ._findings import associate, compare
from ._match import match
from ._report import report
from ._sharing import sharing
from ._signals import loadings, overview, projection_score
from ._tree import tree

__all__ = [
    "associate",
    "biplot",
    "compare",
    "dotplot",
    "embedding",
    "loadings",
    "match",
    "overview",
    "projection_score",
    "report",
    "sharing",
    "tree",
]
