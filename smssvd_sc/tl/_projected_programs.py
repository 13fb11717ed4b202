"""The reference's programs in new cells: their activities, and whether their genes vary together there."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import _store
from .._core.activity import to_activity
from .._core.refined.programs import constants
from .._core.refined.programs.sharing import marker_weights, measured_evidence, sample_evidence
from .._matrix import GeneMoments, Source
from .._messages import first_few
from .._types import Bools, Floats, Ints

_NEARLY_ALL = 0.9  # of a program's weight


class NewCells(NamedTuple):
    """`columns` hold the genes of the programs' mixture, with -1 for one that is lacking. `gaps` have been filled."""

    source: Source
    moments: GeneMoments
    columns: Ints
    n_detected: Ints
    gaps: Bools | None


def programs_in(found: _store.StoredPrograms, new: NewCells) -> tuple[Floats, dict[str, Floats]]:
    """Fit the programs to the genes that the new cells have. Also return `share_missing` and `replication`."""
    mixture, present, dtype = found.mixture, new.columns >= 0, found.stored.scores.dtype
    on_new, is_marker = mixture.on(new.columns), _markers(found)
    is_new_marker, one_sample = np.zeros((new.source.shape[1], found.size), bool), np.zeros(new.source.shape[0], int)
    is_new_marker[new.columns[present]] = is_marker[present]
    share_of_gene = (~present).astype(float)
    if new.gaps is None and len(on_new.genes):
        scatter = np.nan_to_num(new.moments.scatter)[None]
        weights = marker_weights(is_new_marker, scatter)
        amounts, sums = on_new.amounts_and_sums(new.source, weights[on_new.genes], dtype)
        depth = np.log1p(new.n_detected) * found.stored.is_count_like
        (evidence,) = sample_evidence(sums, weights, scatter, one_sample, depth)
    else:
        amounts, evidence = on_new.amounts(new.source, dtype), np.full(found.size, np.nan)
    if new.gaps is not None:
        share_of_gene[present] = new.gaps[:, new.columns[present]].mean(axis=0)
        (evidence,) = measured_evidence(np.where(new.gaps, np.nan, new.source.load()), is_new_marker, one_sample)
    has_markers = 2 * is_marker[present].sum(axis=0) >= is_marker.sum(axis=0)
    figures = {
        "share_missing": share_of_gene @ np.square(mixture.spectra),
        "replication": np.where(has_markers, evidence, np.nan),
    }
    return to_activity(amounts, found.fields["off"], found.fields["on"]), figures


def unmeasured_samples_advice(found: _store.StoredPrograms, new: NewCells, names: pd.Index) -> str | None:
    if new.gaps is None:
        return None
    present = new.columns >= 0
    lacks = new.gaps[:, new.columns[present]] @ np.square(found.mixture.spectra[present]) > _NEARLY_ALL
    if not lacks.any():
        return None
    programs = first_few(found.label(program, 3) for program in np.flatnonzero(lacks.any(axis=0)).tolist())
    return (
        f"{lacks.any(axis=1).sum()} samples ({first_few(names[lacks.any(axis=1)])}) lack nearly all values of "
        f"{programs}. Those activities are guesses from other programs, so leave them out of tests."
    )


def _markers(found: _store.StoredPrograms) -> Bools:
    """Return the mixture's genes x programs."""
    top = found.members.groupby("program").head(constants.MARKER_GENES)
    is_marker = np.zeros((len(found.columns), found.size), bool)
    is_marker[found.fields["members"]["gene"][top.index], top["program"]] = True
    return is_marker
