"""Gene sets and tables of genes, as the steps take them."""

from pathlib import Path
from typing import Any

import pandas as pd

from ..arguments import Parser
from ..r_exchange.bundle import is_bundle, read_bundle
from ..r_exchange.objects import as_frame


def add_column_flags(parser: Parser) -> None:
    for role in ("set", "gene", "sign"):
        parser.add_argument(f"--{role}-column", metavar="COLUMN", help=f"the column of a table that has the {role}")


def add_orthologue_flag(parser: Parser) -> None:
    parser.add_argument("--orthologues", metavar="FILE", help="a table with a column of gene names for each species")


def sets_from(source: str) -> Any:
    """Unpack what R sends, and leave a file to the Python function."""
    if not is_bundle(Path(source)):
        return source
    tree = read_bundle(Path(source))
    if "weights" in tree:
        return pd.DataFrame(tree["weights"], tree["rows"], tree["columns"])
    return as_frame(tree["table"]) if "table" in tree else tree["sets"]
