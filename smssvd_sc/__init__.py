"""SubMatrix Selection SVD for scanpy: each overlaid signal, the genes behind it, and its dimension."""

from importlib.metadata import version as _version

from . import datasets, get, pl, tl
from ._decompose import decompose
from ._result.decomposition import Decomposition

__all__ = ["Decomposition", "datasets", "decompose", "get", "pl", "tl"]
__version__ = _version("smssvd_sc")
