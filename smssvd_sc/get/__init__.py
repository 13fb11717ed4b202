"""Tables from a stored result. Programs, signals and components count from 0.

Programs and signals are chosen by a number, a name or label, a list of those, or a boolean mask. `key` is the
`key_added` of the run. `gene_symbols` is a column of `var` with the names to use instead of `var_names`.
"""

from ._gene_sets import gene_scores, gene_sets
from ._programs import activity, markers, programs, sample_means, sharing
from ._signals import denoised, genes, scores, signals

__all__ = [
    "activity",
    "denoised",
    "gene_scores",
    "gene_sets",
    "genes",
    "markers",
    "programs",
    "sample_means",
    "scores",
    "sharing",
    "signals",
]
