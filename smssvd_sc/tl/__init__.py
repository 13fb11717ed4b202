"""Tools that take an AnnData."""

from ._annotate import annotate
from ._cell_types import cell_types
from ._match import match
from ._project import project
from ._projection_score import projection_score
from ._smssvd import smssvd
from ._tests import associate, compare

__all__ = ["annotate", "associate", "cell_types", "compare", "match", "project", "projection_score", "smssvd"]
