"""Joining two components that are halves of one program.

Two candidates can each take some of a faint program's genes. Each half then passes the test, since its genes do vary
together. But once a gene's own noise is left out, it supports both halves alike, and their difference is noise.
"""

import numpy as np
from scipy.linalg import block_diag

from ..subsample.held import Subsample
from . import constants
from .components import Components
from .significance import noise_ratio
from .support import Support


def with_halves_joined(subsample: Subsample, found: Components) -> Components:
    """Turn each pair that the same genes support into a sum and a difference, and keep the sum if the other fails."""
    support = Support(subsample, found, Components.none(subsample))
    t = support.t[(np.abs(support.t) > constants.MEMBER_Z).any(axis=1)].astype(np.float64)
    inner = t.T @ t
    length = np.sqrt(np.diag(inner)) + 1e-30
    likeness = np.triu(np.abs(inner) / np.outer(length, length), 1)

    pairs = []
    while likeness.max() > constants.HALVES_COSINE:
        pairs.append(pair := list(np.unravel_index(likeness.argmax(), likeness.shape)))
        likeness[pair], likeness[:, pair] = 0, 0
    if not pairs:
        return found

    paired = np.ravel(pairs)
    planes = (np.linalg.eigh(inner[np.ix_(pair, pair)])[1] for pair in pairs)
    turned = found[paired].rotated(block_diag(*planes))
    differences, sums = turned[0::2], turned[1::2]
    unpaired = found[np.setdiff1d(np.arange(found.size), paired)]
    are_halves = noise_ratio(Support(subsample, differences, unpaired + sums)) <= 1
    if not are_halves.any():
        return found
    return Components.joined([unpaired, found[paired[np.repeat(~are_halves, 2)]], sums[are_halves]])
