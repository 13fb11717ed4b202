"""Reading a stored result without its matrices, and a table of findings."""

from contextlib import ExitStack
from pathlib import Path

import anndata as ad
import h5py
import pandas as pd
import scipy.sparse as sp
import zarr

from ..._tables import as_numbers, is_missing, read_text_table
from ..r_exchange.bundle import is_bundle, read_bundle
from ..r_exchange.objects import as_anndata, as_frame
from .formats import InputError, detect_format, reading

SMALL_PARTS = ("obs", "var", "obsm", "varm", "uns")
_TEXT_COLUMNS = ("label", "group", "level", "condition", "reference", "reason", "run")


def read_result(path: Path) -> ad.AnnData:
    if (kind := detect_format(path)) == "a bundle":
        return as_anndata(read_bundle(path))
    if kind not in {"h5ad", "zarr"}:
        raise InputError(f"{path} is {kind}, which holds no result. Pass the h5ad file that smssvd-sc wrote.")
    with ExitStack() as stack, reading(path):
        store = stack.enter_context(h5py.File(path)) if kind == "h5ad" else zarr.open_group(path, mode="r")
        adata = ad.AnnData(**{name: ad.io.read_elem(store[name]) for name in SMALL_PARTS if name in store})
        if "raw/varm" in store and len(store["raw/varm"]):  # a run on `raw` is stored with its genes
            genes = {name: ad.io.read_elem(store["raw"][name]) for name in ("var", "varm")}
            adata.raw = ad.AnnData(sp.csr_matrix((adata.n_obs, len(genes["var"]))), **genes)
        return adata


def read_findings(path: Path) -> pd.DataFrame:
    """Undo what `write_table` did for the sake of spreadsheets."""
    if is_bundle(path):
        return as_frame(read_bundle(path))
    with reading(path, "Pass the table that `smssvd-sc compare` wrote."):
        cells = read_text_table(path)
    table = cells[1:].set_axis(cells.iloc[0].tolist(), axis=1).reset_index(drop=True)
    return pd.DataFrame({name: _column_of_findings(name, values) for name, values in table.items()})


def _column_of_findings(name: str, text: pd.Series) -> pd.Series:
    if name in _TEXT_COLUMNS:
        return text.str.removeprefix("'").mask(text == "")
    numbers = as_numbers(text.str.capitalize())
    if not (numbers.notna() | is_missing(text)).all():
        return text
    return numbers.astype({"program": int, "tested": bool, "depth_could_explain": bool}.get(name, float))
