"""Whether a finding agrees with the genes that name its program."""

import pandas as pd

from .comparison import SIGNIFICANT
from .significance import STATISTICS

TOP_GENES = 10
CONTRADICTED = "its top genes move the other way"


def without_contradictions(table: pd.DataFrame, of_genes: pd.DataFrame) -> pd.DataFrame:
    """Withdraw the findings whose effect has the other sign in `of_genes`, the same comparison for their top genes.

    An activity leaves out what other programs explain, so it can fall while the genes in its label rise.
    """
    row = ["program", "group", "level"]
    gene_effect = table[row].merge(of_genes, "left", on=row)["effect"].to_numpy(float)
    is_contradicted = (table["p_adjusted"] < SIGNIFICANT) & (table["effect"] * gene_effect < 0)
    table = table.copy()
    table.loc[is_contradicted, [*STATISTICS, "p_adjusted"]] = float("nan")
    table.loc[is_contradicted, ["tested", "reason"]] = False, CONTRADICTED
    return table
