"""Whether new cells can be compared with a reference."""

import numpy as np
import pandas as pd
from anndata import AnnData

from .._core.input.diagnosis import cell_total, looks_like_counts
from .._inputs import column
from .._matrix import GeneMoments
from .._messages import first_few
from .._store import Stored, StoredPrograms
from .._types import Floats, Ints

_USUAL_RATIOS, _USUAL_SPREADS = (1.7, 4.0), 5.0  # between the totals of like cells
_EQUAL_TOTALS, _NOTABLE_RATIO = 0.03, 1.12  # the spread of log totals after scaling, and a difference that matters
_MOST_MISSING, _NOTABLY_MISSING = 0.5, 0.25
_SURELY_SEEN = 15.0  # a gene's expected sum over the new cells
_MOST_UNSEEN, _MOSTLY_DISTINCT = 0.02, 0.9


def missing_genes_advice(names: pd.Index, directions: Floats, columns: Ints) -> str | None:
    missing = columns < 0
    if not missing.any():
        return None
    share = np.square(directions[missing]).sum() / np.square(directions).sum()
    lack = f"{missing.sum()} genes of the reference are missing ({first_few(names[missing])})"
    lack += f", and carry {share:.1%} of the projection."
    if share > _MOST_MISSING:
        raise ValueError(
            f"{lack} Check that both objects name genes alike, pass `gene_symbols` or `orthologues`, "
            "or fit the reference on shared genes."
        )
    return f"{lack} They are taken to be at the reference's mean; fit the reference on shared genes to avoid that."


def missing_programs_advice(fitted: StoredPrograms, share_missing: Floats) -> str | None:
    worst_first = np.argsort(-share_missing, kind="stable")[: np.count_nonzero(share_missing > _NOTABLY_MISSING)]
    if not len(worst_first):
        return None
    listed = first_few(f"{fitted.label(program, 3)} ({share_missing[program]:.0%})" for program in worst_first)
    return (
        f"{len(worst_first)} programs lack over a quarter of their weight, so their activities are noisier: {listed}. "
        "`get.programs` gives each one's `share_missing`."
    )


def values_advice(stored: Stored, genes: Ints, moments: GeneMoments, preview: Floats, columns: Ints) -> str | None:
    """`moments` and `preview` are the new cells', whose `columns` are these `genes` of the reference."""
    moments = moments[columns]
    if len(padded := _padded_genes(stored, genes, moments)):
        return (
            f"{len(padded)} genes that all of the reference's cell types express are zero in every new cell "
            f"({first_few(stored.names[padded])}). If unmeasured genes were filled with zeros, as by an outer join, "
            "the scores are wrong. Drop those genes from the new cells, so that they count as missing."
        )
    if _on_another_scale(stored, genes, moments, preview[:, columns]):
        fitted_on = stored.result.params.get("layer")
        return (
            "The new values are on another scale than those of the reference"
            f"{'' if fitted_on is None else f' (its layer {fitted_on!r})'}, so their scores are not comparable. "
            "Normalise them as it was, with the same `target_sum` and logarithm, or pass `layer=`."
        )
    return _total_advice(stored, preview, columns)


def _cell_totals(stored: Stored) -> dict[float, Floats]:
    totals = {np.e: stored.result.cell_total, 2: stored.result.cell_total_log2}
    return {base: total for base, total in totals.items() if total is not None}


def _total_advice(stored: Stored, preview: Floats, columns: Ints) -> str | None:
    """If the cells of both objects were scaled to one total each, even a small difference shows."""
    for base, (usual, spread) in _cell_totals(stored).items():
        # Either object may have been scaled before or after it lost some genes.
        totals = [cell_total(cells, base) for cells in (preview, preview[:, columns])]
        differences = [total - usual for total, total_spread in totals if max(spread, total_spread) < _EQUAL_TOTALS]
        if differences and abs(difference := min(differences, key=abs)) > np.log(_NOTABLE_RATIO):
            return (
                f"The new cells were scaled to {np.exp(difference):.2f} times the total of the reference's, so their "
                f"scores are too {'high' if difference > 0 else 'low'}. By default, each object is scaled to "
                f"its own typical cell. Normalise the new cells to a total of {np.expm1(usual):.0f} (`target_sum`)."
            )
    return None


def require_the_same_genes(reference: AnnData, adata: AnnData) -> None:
    """Refuse numbered genes whose identifiers show that the numbers mean other genes, as in two Census queries."""
    if not all(data.var_names.astype(str).str.isdecimal().all() for data in (reference, adata)):
        return
    for name in [name for name in reference.var.columns if name in adata.var.columns]:
        known, new = (column(data, "var", name, "gene_symbols").set_axis(data.var_names) for data in (reference, adata))
        if pd.api.types.is_numeric_dtype(known) or known.nunique() < _MOSTLY_DISTINCT * len(known):
            continue
        numbers = [
            pd.Series(ids.index, ids.astype(str))[~ids.duplicated(keep=False).to_numpy()] for ids in (known, new)
        ]
        here, there = numbers[0].align(numbers[1], join="inner")
        if n_moved := int((here != there).sum()):
            raise ValueError(
                f"The genes of both objects are numbered, and {n_moved} of those in `var[{name!r}]` have different "
                f"numbers in the two. Pass `gene_symbols={name!r}` to match them by that column."
            )


def _padded_genes(stored: Stored, genes: Ints, moments: GeneMoments) -> Ints:
    """Judge by genes that vary little between the reference's types: a sorted sample may well lack the others."""
    if "effects" in stored.result.lacks:
        return genes[:0]
    mean = stored.result.mean[genes]
    expected = (np.linalg.norm(stored.result.effects[genes], axis=1) < mean / 2) & (
        moments.n_cells * mean > _SURELY_SEEN
    )
    unseen = genes[expected & (moments.n_nonzero == 0)]
    return unseen if len(unseen) > max(2, _MOST_UNSEEN * expected.sum()) else genes[:0]


def _on_another_scale(stored: Stored, genes: Ints, moments: GeneMoments, preview: Floats) -> bool:
    if stored.result.cell_total is None:
        return looks_like_counts(moments) and moments.mean.max() > _USUAL_RATIOS[0] * stored.result.mean[genes].max()
    usual, spread = stored.result.cell_total
    allowed = np.clip(_USUAL_SPREADS * spread, *np.log(_USUAL_RATIOS))
    # Missing genes lower the totals, and have had their own warning.
    kept = np.abs(stored.result.mean[genes]).sum() / (
        np.abs(stored.result.mean[stored.result.projection.any(axis=1)]).sum() or 1
    )
    return not usual - allowed + 2 * np.log(kept or 1) <= cell_total(preview)[0] <= usual + allowed
