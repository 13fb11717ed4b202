"""Which genes each program has: those that lie along one ray in the signals' subspace.

A gene's evidence is a point with noise of about 1 in each component. Signals are orthogonal axes, but the genes of a
program lie on a ray, and rays can have any angles and outnumber the axes.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...._compiled import kernel
from ...._matrix import MAX_GRAM_GENES, in_parallel
from ...._types import Bools, Floats, Ints
from .. import constants
from ..search.support import skew_corrected
from ..signals.measures import evidence_and_cutoff
from ..subsample.held import Subsample

_GENES_IN_A_TASK = 2_500


@dataclass(frozen=True)
class GeneLists:
    """Both are genes x programs."""

    evidence: Floats
    selected: Bools

    @property
    def size(self) -> int:
        return self.selected.shape[1]

    def strength(self, n_genes: int) -> Floats:
        """Return the mean t of each program's best genes."""
        pairs = zip(self.evidence.T, self.selected.T, strict=True)
        return np.array([np.sort(t[selected])[-n_genes:].mean(dtype=float) for t, selected in pairs])

    def top_genes(self, program: int, n_genes: int) -> Ints:
        genes = np.flatnonzero(self.selected[:, program])
        return genes[np.argsort(-self.evidence[genes, program], kind="stable")[:n_genes]]

    def __getitem__(self, programs: Ints) -> "GeneLists":
        return GeneLists(self.evidence[:, programs], self.selected[:, programs])


def gene_lists(
    subsample: Subsample, evidence: Floats, patterns: Floats, dof: int, max_genes: int
) -> tuple[GeneLists, Floats]:
    """Also return the rays. `patterns` are the subsample's rows of V, and `dof` is that of the evidence."""
    evidence = np.asfortranarray(np.where(subsample.genes.searched[:, None], evidence, 0), np.float32)
    rays = find_rays(evidence)

    def on_rays(rows: Floats) -> Floats:
        return _without_leakage(evidence_by_ray(rows, rays), rows)

    t = np.vstack(in_parallel(on_rays, np.array_split(evidence, -(-len(evidence) // _GENES_IN_A_TASK))))
    patterns = patterns @ rays.T.astype(patterns.dtype)
    # The skewness of a sum over more cells is smaller than that over the subsample's, by the root of their ratio.
    shrinkage = min(1, subsample.dof / dof) ** (1 / 6)
    z = np.maximum(skew_corrected(subsample, t, patterns * (shrinkage / np.linalg.norm(patterns, axis=0))), 0)

    selected = np.zeros(t.shape, bool)
    rising, z = np.maximum(t, 0, order="F"), np.asfortranarray(z)

    def select(ray: int) -> None:
        strength, cutoff = evidence_and_cutoff(rising[:, ray, None], z[:, ray, None], dof)
        genes = np.flatnonzero(strength >= cutoff)
        selected[genes[np.argsort(-strength[genes], kind="stable")[:max_genes]], ray] = True

    in_parallel(select, range(len(rays)))
    kept = np.flatnonzero(selected.any(axis=0))
    return GeneLists(t, selected)[kept], rays[kept]


def _without_leakage(t: Floats, evidence: Floats) -> Floats:
    """Rays are a few degrees off, so a gene that is very strong in one program shows faintly in many others."""
    leak = constants.LEAK * np.einsum("gk,gk->g", evidence, evidence)
    return np.copysign(np.sqrt(np.maximum(np.square(t) - leak[:, None], 0)), t)


def find_rays(evidence: Floats) -> Floats:
    """Return unit rays as rows: one for each axis, and then those that no axis stands for."""
    rays = np.empty((0, evidence.shape[1]))
    for axis, along in zip(np.eye(evidence.shape[1]), evidence.T, strict=True):
        # The genes stay those of the axis. A ray that could win others would creep towards a strong cell type.
        edge = np.sort(along[along > constants.MEMBER_Z])[: -constants.RAY_GENES].max(initial=constants.MEMBER_Z)
        genes = np.flatnonzero(along > edge)
        # They fade in over the noise of a t, so that rounding cannot turn the ray by deciding which makes the cut.
        shares = np.minimum(along[genes] - edge, 1)
        ray = _mode(evidence[genes], axis, shares, stay=True) if len(genes) >= constants.FEWEST_GENES else axis
        rays = np.vstack([rays, axis if (rays @ ray > constants.SAME_RAY).any() else ray])
    return np.vstack([rays, *_missing_rays(evidence, rays)])


def _mode(points: Floats, start: Floats, shares: Floats | float = 1.0, *, stay: bool) -> Floats:
    """Move to the densest direction nearby. With `stay`, leave the starting axis only as far as the genes agree."""
    length = np.linalg.norm(points, axis=1)
    units, ray = points / length[:, None], start
    size = shares * np.minimum(length, np.sort(length)[-constants.FEWEST_GENES]) ** 2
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
    pairs = np.divmod(np.flatnonzero(near), len(near))  # SciPy is slower to find them in the dense array
    sum_of_near = sp.csr_array((np.ones(len(pairs[0])), pairs), near.shape).dot
    while (eligible := free & (sum_of_near(free) >= constants.FEWEST_GENES)).any():
        seed = np.where(eligible, sum_of_near(free * length[strays] ** 2), 0).argmax()
        added.append(_mode(evidence[strays[near[seed] & free]], units[seed], stay=False))
        free &= (units @ added[-1] < constants.FAR_FROM_A_RAY) & ~near[seed]
    return added


def evidence_by_ray(evidence: Floats, rays: Floats) -> Floats:
    """Return each gene's t on each ray, once the few other rays that it lies on are taken out."""
    inner = evidence @ rays.T.astype(evidence.dtype)
    return _matching_pursuit(inner, rays @ rays.T, constants.RAYS_IN_A_GENE, constants.MEMBER_Z)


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
