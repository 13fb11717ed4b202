"""Cell Ranger's h5 files, and Matrix Market folders as aligners and archives leave them."""

import re
from itertools import product
from pathlib import Path
from typing import Any

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import scanpy as sc
import scipy.io
import scipy.sparse as sp

from ..._tables import read_text_table, unzipped
from .formats import SUPPORTED, InputError, reading

_LIST = re.compile(r"(.*)(barcodes|features|genes|cell_metadata)(.*)\.(tsv|txt|csv)(\.gz)?", re.IGNORECASE)


def read_h5(path: Path) -> ad.AnnData:
    with reading(path):
        with h5py.File(path) as file:
            genomes = [None] if "matrix" in file else [name for name in file if "barcodes" in file[name]]
        read = getattr(sc, "io", sc).read_10x_h5  # scanpy 1.13 moved it
        return _side_by_side([read(path, genome=genome, gex_only=False) for genome in genomes])


def read_matrix_market(path: Path) -> ad.AnnData:
    """Read a folder, or one matrix in it. Cell Ranger 2 keeps each genome in a folder below."""
    if path.is_file():
        return _read_sample(path)
    if matrices := _matrices_in(path):
        if len(matrices) > 1:
            names = ", ".join(matrix.name for matrix in matrices[:4])
            raise InputError(f"{path} holds {len(matrices)} samples ({names}). Pass the .mtx file of one.")
        return _read_sample(matrices[0])
    below = [matrix for folder in _visible(path) if folder.is_dir() for matrix in _matrices_in(folder)]
    if not below:
        raise InputError(f"{path} holds no .mtx or .mtx.gz file. {SUPPORTED}")
    parts = [_read_sample(below[0])]
    for matrix in below[1:]:
        parts.append(_read_sample(matrix))
        if parts[0].var.iloc[:, 0].isin(parts[-1].var.iloc[:, 0]).any():  # the same genes, so no second genome
            names = ", ".join(str(matrix.relative_to(path)) for matrix in below[:4])
            raise InputError(f"{path} holds {len(below)} samples ({names}). Pass the folder of one.")
    return _side_by_side(parts)


def _side_by_side(genomes: list[ad.AnnData]) -> ad.AnnData:
    """Join genomes by barcode; each lists only its own cells once they are filtered."""
    if len(genomes) == 1:
        return genomes[0]
    for genome in genomes:
        genome.var["_name"], genome.var_names = genome.var_names, np.arange(genome.n_vars).astype(str)
    joined = ad.concat(genomes, axis="var", join="outer", index_unique="-")
    joined = joined[pd.unique(np.concatenate([genome.obs_names for genome in genomes]))].copy()
    joined.var_names = ad.utils.make_index_unique(pd.Index(joined.var.pop("_name").to_numpy()))
    return joined


def _visible(folder: Path) -> list[Path]:
    """Leave out the shadow files and folders that macOS adds."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__MACOSX")))


def _matrices_in(folder: Path) -> list[Path]:
    """Count a matrix and its gzipped copy once. STARsolo's multi-mapper matrices yield to the main one."""
    found = {path.name.lower().removesuffix(".gz"): path for path in _visible(folder) if path.is_file()}
    matrices = {name: path for name, path in found.items() if name.endswith(".mtx")}
    main = [path for name, path in matrices.items() if "matrix" in name and "uniqueandmult" not in name]
    return main or list(matrices.values())


def _companion(matrix: Path, roles: tuple[str, ...]) -> Path:
    """Find the list that goes with a matrix: the one whose name has the same prefix and suffix, or the only one."""
    files, stem = _visible(matrix.parent), re.sub(r"\.mtx(\.gz)?$", "", matrix.name, flags=re.IGNORECASE)
    # A prefix or suffix may hold any of these words itself, as in GSM1_filtered_feature_bc_matrix_matrix.mtx.
    for word, role in product(re.finditer("matrix", stem, re.IGNORECASE), roles):
        name = re.escape(stem[: word.start()] + role + stem[word.end() :])
        if matching := [
            path for path in files if re.fullmatch(rf"{name}\.(tsv|txt|csv)(\.gz)?", path.name, re.IGNORECASE)
        ]:
            return matching[0]
    lists: dict[tuple[str, str], Path] = {}
    for role, path in product(roles, files):
        if (parts := _LIST.fullmatch(path.name)) and parts[2].lower() == role:
            lists.setdefault((parts[1], parts[3]), path)
    if len(lists) > 1:  # such as GSM1_counts.mtx beside GSM1_barcodes.tsv and GSM2_barcodes.tsv
        lists = {name: path for name, path in lists.items() if matrix.name.startswith(name[0]) and not name[1]}
    if len(lists) != 1:
        raise InputError(f"{matrix} has no {roles[0]}.tsv beside it. Add one, named with the same prefix.")
    return next(iter(lists.values()))


def _read_sample(matrix: Path) -> ad.AnnData:
    paths = _companion(matrix, ("features", "genes")), _companion(matrix, ("barcodes", "cell_metadata"))
    genes, cells = map(_read_list, paths)
    with reading(matrix, "Check that it is a Matrix Market file."), unzipped(matrix) as file:
        values = scipy.io.mmread(file, spmatrix=False)
    for by_cell in (values.T, values):
        n_cells, n_genes = by_cell.shape
        if len(cells) - n_cells in {0, 1} and len(genes) - n_genes in {0, 1}:  # one more line is a header
            cells, genes = _below_header(cells, n_cells), _below_header(genes, n_genes)
            break
    else:
        counts = f"{paths[0].name} lists {len(genes)} genes and {paths[1].name} {len(cells)} cells"
        raise InputError(f"{matrix} is {values.shape[0]} x {values.shape[1]}, but {counts}. Use the files of one run.")
    ids, obs = genes.iloc[:, 0].to_numpy(), cells.iloc[:, 1:].set_axis(cells.iloc[:, 0].to_numpy())
    names = pd.Index(np.where(genes.iloc[:, 1] == "", ids, genes.iloc[:, 1]) if genes.shape[1] > 1 else ids)
    var = pd.DataFrame({"gene_ids": ids}, index=ad.utils.make_index_unique(names))
    if genes.shape[1] > 2:
        var["genome" if genes.columns[2] == "genome" else "feature_types"] = pd.Categorical(genes.iloc[:, 2])
    obs = obs[[name for name in obs.columns if isinstance(name, str) and name]]
    obs = pd.DataFrame({name: _numbers_or_labels(values) for name, values in obs.items()}, obs.index)
    return ad.AnnData(sp.csr_matrix(by_cell, dtype=np.float32), obs, var)


def _below_header(table: pd.DataFrame, n_rows: int) -> pd.DataFrame:
    """Name the columns by the header, if there is one, and drop the row numbers that R and pandas write."""
    if len(table) > n_rows:
        table = table.iloc[1:].set_axis(ad.utils.make_index_unique(pd.Index(table.iloc[0].to_numpy())), axis=1)
    numbers = pd.to_numeric(table.iloc[:, 0], errors="coerce")
    is_numbered = table.shape[1] > 1 and numbers.iloc[0] in {0, 1} and (np.diff(numbers) == 1).all()
    return table.iloc[:, 1:] if is_numbered else table


def _numbers_or_labels(values: pd.Series) -> Any:
    numbers = pd.to_numeric(values, errors="coerce")
    # As numbers, the samples "1.1" and "1.10" would be one, and "01" would lose its name.
    are_names = "sample" in str(values.name).lower() or values.str.match(r"0\d").any()
    are_numbers = numbers.notna().all() and numbers.nunique() == values.nunique() and not are_names
    return numbers.to_numpy() if are_numbers else pd.Categorical(values)


def _read_list(path: Path) -> pd.DataFrame:
    with reading(path, "It should list one name in each line."):
        return read_text_table(path)
