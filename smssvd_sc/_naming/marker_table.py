"""The markers behind each type that cells were given."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._result.clusters import sums_by_cluster
from .._types import Floats
from .classifier import Classifier

MARKER_COLUMNS: dict[str, type] = {"cell_type": object, "marker_of": object, "gene": object}
MARKER_COLUMNS |= dict.fromkeys(
    ("level", "level_elsewhere", "mean", "mean_elsewhere", "detected", "detected_elsewhere"), float
)


def marker_table(classifier: Classifier, names: pd.Categorical) -> pd.DataFrame:
    expression, taxonomy, n_types, tables = classifier.expression, classifier.taxonomy, len(names.categories), []

    def inside_and_elsewhere(values: Any) -> Floats:
        sizes, sums = sums_by_cluster(names.codes, values, n_types)
        sums, n_others = sp.csr_array(sums).toarray(), np.where(n_types > 1, len(names) - sizes, np.nan)
        return np.stack([sums / sizes[:, None], (sums.sum(axis=0) - sums) / n_others[:, None]])

    means = inside_and_elsewhere(expression.values)
    detected = np.nan * means if expression.is_denoised else inside_and_elsewhere(expression.values > 0)
    statistics = np.vstack([expression.levels(means), means, detected])
    for row, name in enumerate(names.categories):
        for source in taxonomy.lineage(name):
            if source in classifier.measured and (source == name or source in taxonomy.markers):
                genes = expression.columns(taxonomy[source].markers)
                columns = [name, source, expression.names[genes], *statistics[:, row, genes]]
                table = pd.DataFrame(dict(zip(MARKER_COLUMNS, columns, strict=True)))
                tables.append(table.sort_values("level", ascending=False, kind="stable"))
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(MARKER_COLUMNS))
    return table.astype(MARKER_COLUMNS)
