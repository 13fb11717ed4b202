"""Searching again on most of the cells, and keeping the programs that recur."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from ...._messages import progress_bar
from ...._types import Floats, Ints
from ...activity import unit_spectra
from ...evidence import rising_signs, t_statistics
from ...input.problem import Problem
from .. import constants, sizing
from ..search.components import separating_rotation, span
from ..search.rounds import find_components
from ..subsample.held import Subsample
from .gene_lists import GeneLists, gene_lists


def refits(subsample: Subsample, problem: Problem) -> list[GeneLists]:
    """Search the cells that are in memory already, so that no pass is needed."""
    options, runs = problem.options, []
    rng, limit = options.make_rng(), sizing.most_components(problem)
    max_genes = sizing.max_genes(options, subsample.n_genes)
    with progress_bar("refits", options.n_refits, "refit") as bar:
        for _ in range(options.n_refits):
            kept = rng.permutation(subsample.n_cells) < constants.REFIT_SHARE * subsample.n_cells
            runs.append(_refit(subsample.keeping(kept), limit, max_genes))
            bar.update()
    return runs


def _refit(subsample: Subsample, limit: int, max_genes: int) -> GeneLists:
    components = span(subsample, find_components(subsample, limit).directions)
    if not components.size:
        return GeneLists(components.images, components.images > 0)
    components = components.rotated(separating_rotation(subsample, components.images, n_sweeps=2))
    dof = max(1, subsample.dof - components.size)
    t = t_statistics(components.images, components.influence.noise(subsample.genes.sums_of_squares), dof)
    signs = rising_signs(t)
    return gene_lists(subsample, t * signs, components.patterns * signs, dof, max_genes)[0]


class Consensus(NamedTuple):
    """`recurrence` is the share of the refits that have a program, and `in_first_run` its number there, or -1."""

    lists: GeneLists
    recurrence: Floats
    in_first_run: Ints

    def of(self, programs: Ints) -> "Consensus":
        return Consensus(self.lists[programs], self.recurrence[programs], self.in_first_run[programs])


def consensus(runs: list[GeneLists], max_genes: int) -> Consensus:
    """Average the programs that half of the runs have, and at least two. The first run is that of all cells."""
    pooled = GeneLists(np.hstack([run.evidence for run in runs]), np.hstack([run.selected for run in runs]))
    run_of = np.repeat(np.arange(len(runs)), [run.size for run in runs])
    genes = pooled.selected.any(axis=1)
    spectra = unit_spectra(pooled.evidence[genes], pooled.selected[genes])

    cluster_of = _clusters(spectra)
    clusters = [np.flatnonzero(cluster_of == cluster) for cluster in np.unique(cluster_of)]
    clusters = [members for members in clusters if len(set(run_of[members])) >= max(2, len(runs) / 2)]
    agreed = GeneLists(*(np.zeros((len(pooled.selected), len(clusters)), kind) for kind in (np.float32, bool)))
    for program, members in enumerate(clusters):
        agreed.evidence[:, program], chosen = _averaged(pooled[members], max_genes)
        agreed.selected[chosen, program] = True

    cosines = spectra.T @ unit_spectra(agreed.evidence[genes], agreed.selected[genes])
    found_again = [(cosines[run_of == run] > constants.SAME_RAY).any(axis=0) for run in range(1, len(runs))]
    recurrence = np.mean(found_again, axis=0)
    in_first_run = np.array([members[0] if run_of[members[0]] == 0 else -1 for members in clusters], int)
    return Consensus(agreed, recurrence, in_first_run).of(np.flatnonzero(recurrence > 0))


def _averaged(versions: GeneLists, max_genes: int) -> tuple[Floats, Ints]:
    """Return the mean evidence of a program's versions, and the genes that half of them select."""
    evidence = versions.evidence.mean(axis=1)
    genes = np.flatnonzero((versions.selected.mean(axis=1) >= 0.5) & (evidence > 0))
    return evidence, genes[np.argsort(-evidence[genes], kind="stable")[:max_genes]]


def _clusters(spectra: Floats) -> Floats:
    if spectra.shape[1] < 2:
        return np.zeros(spectra.shape[1])
    distances = squareform(np.maximum(1 - spectra.T @ spectra, 0), checks=False)
    return fcluster(linkage(distances, "average"), 1 - constants.FAR_FROM_A_RAY, "distance")
