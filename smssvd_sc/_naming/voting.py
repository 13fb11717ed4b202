"""One type for each cluster."""

from collections import Counter

import numpy as np
import pandas as pd

from .classifier import UNKNOWN, Calls
from .taxonomy import Taxonomy

_FEWEST_TYPED = 1 / 3  # of a cluster's cells


def by_cluster(calls: Calls, clusters: pd.Categorical, taxonomy: Taxonomy) -> Calls:
    """Give a cluster the finest name that most of its typed cells have, as their type or as one of its parents.

    The confidence is the share of all its cells that agree. A cell in no cluster is unknown.
    """
    voted = Calls(np.full(len(clusters), UNKNOWN, object), np.zeros(len(clusters)))
    for rows in pd.Series(calls.name).groupby(clusters, observed=True).indices.values():
        sizes, votes = Counter(name for name in calls.name[rows] if name != UNKNOWN), Counter[str]()
        for name, size in sizes.items():
            votes.update(dict.fromkeys(taxonomy.lineage(name), size))
        winners = [name for name, count in votes.items() if 2 * count > sizes.total()]
        if winners and sizes.total() >= _FEWEST_TYPED * len(rows):
            name = max(winners, key=lambda name: len(taxonomy.lineage(name)))
            voted.name[rows], voted.confidence[rows] = name, votes[name] / len(rows)
    return voted
