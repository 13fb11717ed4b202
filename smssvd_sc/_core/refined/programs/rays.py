"""Directions in the signals' subspace along which many genes lie.

A gene's evidence is a point with noise of about 1 in each component. Signals are orthogonal axes, but the genes of a
program lie on a ray, and rays can have any angles and outnumber the axes.
"""

import numpy as np
import scipy.sparse as sp

from ...._compiled import kernel
from ...._matrix import MAX_GRAM_GENES
from ...._types import Floats
from ..search import constants as search_constants
from . import constants


def find_rays(evidence: Floats) -> Floats:
    """Return unit rays as rows: one for each axis, and then those that no axis stands for."""
    rays = np.empty((0, evidence.shape[1]))
    for axis, along in zip(np.eye(evidence.shape[1]), evidence.T, strict=True):
        # The genes stay those of the axis. A ray that could win others would creep towards a strong cell type.
        genes = np.flatnonzero(along > search_constants.MEMBER_Z)
        genes = genes[np.argsort(-along[genes], kind="stable")[: constants.RAY_GENES]]
        ray = _mode(evidence[genes], axis, stay=True) if len(genes) >= search_constants.FEWEST_GENES else axis
        rays = np.vstack([rays, axis if (rays @ ray > constants.SAME_RAY).any() else ray])
    return np.vstack([rays, *_missing_rays(evidence, rays)])


def _mode(points: Floats, start: Floats, *, stay: bool) -> Floats:
    """Move to the densest direction nearby. With `stay`, leave the starting axis only as far as the genes agree."""
    length = np.linalg.norm(points, axis=1)
    units, ray = points / length[:, None], start
    size = np.minimum(length, np.sort(length)[-search_constants.FEWEST_GENES]) ** 2
    for _ in range(3):
        weights = size * np.maximum(units @ ray, 0) ** constants.RAY_FOCUS
        weights /= weights.sum()
        ray = weights @ units
        if stay:
            variance = np.where(start == 0, weights @ np.square(units - ray), 0)
            ray *= np.maximum(1 - variance / np.maximum(ray**2, 1e-12), 0)
        ray /= np.linalg.norm(ray)
    return ray


def _missing_rays(evidence: Floats, rays: Floats) -> list[Floats]:
    """Start a ray wherever several strong genes point the same way, far from every other ray."""
    length = np.sqrt(np.einsum("gk,gk->g", evidence, evidence))
    strong = np.flatnonzero(length**2 > constants.STRONG_GENE**2 + evidence.shape[1])
    strays = strong[(evidence[strong] @ rays.T).max(axis=1) < constants.FAR_FROM_A_RAY * length[strong]]
    strays = strays[np.argsort(-length[strays], kind="stable")[:MAX_GRAM_GENES]]
    units, added = evidence[strays] / length[strays, None], []
    near, free = units @ units.T > constants.SAME_RAY, np.ones(len(strays), bool)
    sum_of_near = sp.csr_array(near, dtype=np.float64).dot
    while (eligible := free & (sum_of_near(free) >= search_constants.FEWEST_GENES)).any():
        seed = np.where(eligible, sum_of_near(free * length[strays] ** 2), 0).argmax()
        added.append(_mode(evidence[strays[near[seed] & free]], units[seed], stay=False))
        free &= (units @ added[-1] < constants.FAR_FROM_A_RAY) & ~near[seed]
    return added


def evidence_by_ray(evidence: Floats, rays: Floats) -> Floats:
    """Return each gene's t on each ray, once the few other rays that it lies on are taken out."""
    inner = evidence @ rays.T.astype(evidence.dtype)
    return _matching_pursuit(inner, rays @ rays.T, constants.RAYS_IN_A_GENE, search_constants.MEMBER_Z)


@kernel
def _matching_pursuit(inner: Floats, gram: Floats, most: int, least: float) -> Floats:
    """Write each gene as a non-negative sum: add the ray that best fits the rest, and refit by coordinate descent."""
    out, chosen = np.empty_like(inner), np.empty(most, np.int64)
    for gene in range(len(inner)):
        left, shares = inner[gene].copy(), np.zeros(len(gram))
        for n_chosen in range(1, most + 1):
            chosen[n_chosen - 1] = left.argmax()
            if left[chosen[n_chosen - 1]] < least:
                break
            for _ in range(1 if n_chosen == 1 else 20):
                for ray in chosen[:n_chosen]:
                    step = max(left[ray], -shares[ray])
                    shares[ray] += step
                    for other in range(len(left)):
                        left[other] -= step * gram[ray, other]
        # Opposed rays can cancel, which would credit a gene to a program that it does not rise with.
        for ray in range(len(left)):
            out[gene, ray] = min(shares[ray] + left[ray], max(inner[gene, ray], 0.0))
    return out
