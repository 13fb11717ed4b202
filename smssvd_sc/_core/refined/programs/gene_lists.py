"""Which genes each program has, from the genes' evidence on the components."""

from dataclasses import dataclass

import numpy as np

from ...._matrix import in_parallel
from ...._types import Bools, Floats, Ints
from ..search.support import skew_corrected
from ..signals import constants as signals_constants
from ..signals.genes import evidence_and_cutoff
from ..subsample.held import Subsample
from .rays import evidence_by_ray, find_rays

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
    leak = signals_constants.LEAK * np.einsum("gk,gk->g", evidence, evidence)
    return np.copysign(np.sqrt(np.maximum(np.square(t) - leak[:, None], 0)), t)
