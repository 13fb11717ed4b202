"""The reference's programs in new cells: their activities, and whether their genes vary together there."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _store
from .._core.activity import Mixture, to_activity, unit_spectra
from .._core.refined import constants
from .._core.refined.programs.sharing import marker_weights, measured_evidence, sample_evidence
from .._matrix import GeneMoments, Source
from .._messages import first_few
from .._types import Bools, Floats, Ints

_NEARLY_ALL = 0.9  # of a program's weight


class NewCells(NamedTuple):
    """`columns` hold the genes that activities are fitted on, or -1. `is_missing` marks filled-in values."""

    source: Source
    moments: GeneMoments
    columns: Ints
    n_detected: Ints
    is_missing: Bools | None


def programs_in(fitted: _store.StoredPrograms, new: NewCells) -> tuple[Floats, dict[str, Floats]]:
    """Fit the programs to the genes that the new cells have. Also return `share_missing` and `replication`."""
    mixture, present, dtype = _mixture(fitted), new.columns >= 0, fitted.stored.result.scores.dtype
    on_new, is_marker = mixture.on(new.columns), _markers(fitted)
    is_new_marker, one_sample = np.zeros((new.source.shape[1], fitted.size), bool), np.zeros(new.source.shape[0], int)
    is_new_marker[new.columns[present]] = is_marker[present]
    share_of_gene = (~present).astype(float)
    if new.is_missing is None and len(on_new.genes):
        scatter = np.nan_to_num(new.moments.scatter)[None]
        weights = marker_weights(is_new_marker, scatter)
        amounts, sums = on_new.amounts_and_sums(new.source, weights[on_new.genes], dtype)
        depth = np.log1p(new.n_detected) * fitted.stored.result.is_count_like
        (evidence,) = sample_evidence(sums, weights, scatter, one_sample, depth)
    else:
        amounts, evidence = on_new.amounts(new.source, dtype), np.full(fitted.size, np.nan)
    if new.is_missing is not None:
        share_of_gene[present] = new.is_missing[:, new.columns[present]].mean(axis=0)
        (evidence,) = measured_evidence(np.where(new.is_missing, np.nan, new.source.load()), is_new_marker, one_sample)
    has_markers = 2 * is_marker[present].sum(axis=0) >= is_marker.sum(axis=0)
    statistics = {
        "share_missing": share_of_gene @ np.square(mixture.spectra),
        "replication": np.where(has_markers, evidence, np.nan),
    }
    return to_activity(amounts, fitted.needed("off"), fitted.needed("on")), statistics


def unmeasured_samples_advice(fitted: _store.StoredPrograms, new: NewCells, names: pd.Index) -> str | None:
    if new.is_missing is None:
        return None
    present = new.columns >= 0
    lacks = new.is_missing[:, new.columns[present]] @ np.square(_mixture(fitted).spectra[present]) > _NEARLY_ALL
    if not lacks.any():
        return None
    programs = first_few(fitted.label(program, 3) for program in np.flatnonzero(lacks.any(axis=0)).tolist())
    return (
        f"{lacks.any(axis=1).sum()} samples ({first_few(names[lacks.any(axis=1)])}) lack nearly all values of "
        f"{programs}. Those activities are guesses from other programs, so leave them out of tests."
    )


def _mixture(fitted: _store.StoredPrograms) -> Mixture:
    genes, members = fitted.needed("genes"), fitted.needed("members")
    evidence = np.zeros((len(genes.name), fitted.size))
    evidence[members.gene, members.program] = members.evidence
    return Mixture(fitted.columns, genes.floor, genes.noise, unit_spectra(evidence, evidence != 0), genes.background)


def _markers(fitted: _store.StoredPrograms) -> Bools:
    """Return the mixture's genes x programs."""
    top = fitted.members.groupby("program").head(constants.MARKER_GENES)
    is_marker = np.zeros((len(fitted.columns), fitted.size), bool)
    is_marker[fitted.needed("members").gene[top.index], top["program"]] = True
    return is_marker
