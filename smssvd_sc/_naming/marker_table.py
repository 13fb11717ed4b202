"""The markers behind each type that cells were given."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._result.clusters import sums_by_cluster
from .._types import Floats
from .classifier import Cells, Classifier

MARKER_COLUMNS: dict[str, type] = {"cell_type": object, "marker_of": object, "gene": object}
MARKER_COLUMNS |= dict.fromkeys(
    ("level", "level_elsewhere", "mean", "mean_elsewhere", "detected", "detected_elsewhere"), float
)


def marker_table(classifier: Classifier, cells: Cells, names: pd.Categorical, shown: pd.Index) -> pd.DataFrame:
    """Use real values if there are any. Denoised ones are linear in the scores, so mean scores give their means."""
    profiles, n_types, tables = classifier.profiles, len(names.categories), []

    def inside_and_elsewhere(values: Any) -> Floats:
        sizes, sums = sums_by_cluster(names.codes, values, n_types)
        sums, n_others = (
            sp.csr_array(sums).toarray(),
            np.where(n_types > 1, len(names) - sizes, np.nan),
        )
        return np.stack([sums / sizes[:, None], (sums.sum(axis=0) - sums) / n_others[:, None]], axis=1)

    if cells.values is None:
        means = profiles.denoised(inside_and_elsewhere(cells.scores), np.arange(len(shown)))
        detected = np.full_like(means, np.nan)
    else:
        means, detected = inside_and_elsewhere(cells.values), inside_and_elsewhere(cells.values > 0)
    for row, name in enumerate(names.categories):
        for source in classifier.taxonomy.lineage(name):
            if source in classifier.measured and (source == name or source in classifier.taxonomy.markers):
                genes = classifier.measured[source].genes
                statistics = [
                    *profiles.levels(means[row][:, genes], genes),
                    *means[row][:, genes],
                    *detected[row][:, genes],
                ]
                table = pd.DataFrame(dict(zip(MARKER_COLUMNS, [name, source, shown[genes], *statistics], strict=True)))
                tables.append(table.sort_values("level", ascending=False, kind="stable"))
    return (pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(MARKER_COLUMNS))).astype(
        MARKER_COLUMNS
    )
