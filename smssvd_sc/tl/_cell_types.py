"""`tl.cell_types`."""

from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from natsort import natsorted

from .. import _store
from .._inputs import require_writable
from .._messages import first_few, warn
from .._naming.classifier import UNKNOWN, Calls, Classifier, Profiles
from .._naming.gene_sets import comparable, libraries_of
from .._naming.set_tables import Columns
from .._naming.taxonomy import Taxonomy
from .._types import Floats


def cell_types(
    adata: AnnData,
    markers: Any = None,
    *,
    set_column: str | None = None,
    gene_column: str | None = None,
    sign_column: str | None = None,
    gene_symbols: str | None = None,
    key: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Give each cell a type, from its denoised markers. It needs no clustering, and does not read the matrix.

    A type competes only if its markers rise together in this data, or are high in nearly all cells. A cell that
    expresses no such type is "unknown", and one that fits two alike gets their parent, if they share it. A type that
    the table lacks can still get the name of a close relative, so check `get.markers` before you publish a call.

    Parameters
    ----------
    adata
        An AnnData that went through `tl.smssvd` or `tl.project`.
    markers
        Lists of about 5 to 20 markers, in any form that `tl.annotate` takes for `gene_sets`. A table may have a column
        `parent`. The default, "built-in", is a table of common human and mouse types, which a language model wrote.
        `["built-in", yours]` uses both.
    set_column, gene_column, sign_column, gene_symbols, key, copy
        As in `tl.annotate`.

    Returns
    -------
    None, or the copy. These keys are written:

    `obs["smssvd_cell_type"]`
        The type, or "unknown".
    `obs["smssvd_cell_type_confidence"]`
        From 0 to 1: how far the type leads the next best. It ranks calls, and is no probability.
    `uns["smssvd"]["markers"]`
        What `get.markers` shows.
    """
    require_writable(adata, copy=copy)
    stored = _store.read(adata, key, gene_symbols)
    if not stored.format.has_effects:
        raise ValueError("This result was stored by release 0.1, and lacks the genes' effects. Run `tl.smssvd` again.")
    if not adata.n_obs:
        raise ValueError("There are no cells to give a type. Use the whole object.")
    profiles, shown = _profiles(stored)
    named = Columns(set_column, gene_column, sign_column)
    classifier = Classifier(Taxonomy.read(libraries_of(markers, "markers"), set(profiles.names), named), profiles)
    scores = stored.linear_scores / stored.score_deviations
    calls = classifier.call(scores)
    _report_unknown_cells(classifier, calls, stored)

    names = pd.Categorical(calls.name, natsorted(set(calls.name), key=lambda name: (name == UNKNOWN, name.lower())))
    table = _marker_table(classifier, scores, names, shown)
    adata = adata.copy() if copy else adata
    _store.write_cell_types(adata, stored, names, calls.confidence.astype(np.float32), table)
    return adata if copy else None


def _profiles(stored: _store.Stored) -> tuple[Profiles, pd.Index]:
    """Also return the genes' names as the user spells them. Of genes with one name, the most variable stays."""
    names, effects = pd.Index(map(comparable, stored.names)), stored.effects
    by_spread = np.argsort(-np.linalg.norm(effects, axis=1), kind="stable")
    genes = np.sort(by_spread[~names[by_spread].duplicated() & effects[by_spread].any(axis=1)])
    floor = np.median(stored.summary.get("programs", {}).get("genes", {}).get("floor", [0]))
    if not stored.summary["params"]["zero_center"] or np.median(stored.mean[genes] - floor) <= 1e-6:
        raise ValueError(
            "Cell types need the mean expression of each gene, and this run was not centred, or was on centred values. "
            "Run `tl.smssvd` on log-normalised values, with `zero_center=True`."
        )
    return Profiles(names[genes], stored.mean[genes] - floor, effects[genes]), stored.names[genes]


def _report_unknown_cells(classifier: Classifier, calls: Calls, stored: _store.Stored) -> None:
    if (share := np.mean(calls.name == UNKNOWN)) <= 0.5:
        return
    if any(name in classifier.measured for name in classifier.taxonomy.subtypes(None)):
        cause = (
            "They express no type whose markers rise together here, or are high in nearly all cells. Their types may "
            "not be in the table, or the data may lack their markers. Pass your own `markers`."
        )
    else:
        cause = (
            f"No type has enough markers among the data's genes, which are named like "
            f"{first_few(stored.names, 3)}. Pass `gene_symbols`, or `markers` for this species or panel."
        )
    warn(f"{share:.0%} of the cells are unknown. {cause}")


def _marker_table(classifier: Classifier, scores: Floats, names: pd.Categorical, shown: pd.Index) -> pd.DataFrame:
    """Denoised values are linear in the scores, so a group's mean scores give its mean values."""
    sizes, means = names.value_counts(), pd.DataFrame(scores).groupby(names, observed=True).mean()
    rows = []
    for name in means.index:
        others = means.drop(name).mul(sizes.drop(name), axis=0).sum() / max(1, sizes.drop(name).sum())
        for source in filter(classifier.markers.__contains__, classifier.taxonomy.lineage(name)):
            markers = classifier.markers[source]
            inside, outside = markers.profiles.levels(np.array([means.loc[name], others]), markers.genes)
            outside = outside if len(means) > 1 else np.full(len(outside), np.nan)
            for marker in np.argsort(-inside, kind="stable"):
                rows.append((name, source, shown[markers.genes[marker]], inside[marker], outside[marker]))
    columns = {"cell_type": object, "marker_of": object, "gene": object, "level": float, "level_elsewhere": float}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)
