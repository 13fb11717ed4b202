"""Tools that take an AnnData."""

from ._project import project
from ._projection_score import projection_score
from ._smssvd import smssvd

__all__ = ["project", "projection_score", "smssvd"]
