"""Recognising an input, saying why it cannot be read, and reading results and findings without their matrices."""

import gzip
import warnings
import zlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal

import anndata as ad
import h5py
import pandas as pd
import scipy.sparse as sp
import zarr

from ..._messages import warn
from ..._tables import as_numbers, is_missing, read_text_table, unzipped
from ..r_exchange import as_anndata, as_frame, is_bundle, read_bundle

Format = Literal["h5ad", "zarr", "10x h5", "Matrix Market", "a table", "a bundle"]
SUPPORTED = "Pass an h5ad file, a zarr store, a 10x h5 file, a Matrix Market folder, or a CSV or TSV table."
_HEAD_BYTES = 4096
_HDF5_DAMAGE = ("truncated", "bad ", "checksum", "wrong ", "inflate", "filter returned", "addr overflow", "signature")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a spreadsheet or a zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"X\n\0\0": "an R object",
}
SMALL_PARTS = ("obs", "var", "obsm", "varm", "uns")
_TEXT_COLUMNS = ("label", "group", "level", "condition", "reference", "reason", "run")


class InputError(ValueError):
    """A fault in the input whose message already names the cause and what to do."""


def detect_format(path: Path) -> Format:
    """Go by content, since pipelines often stage files under other names."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. {SUPPORTED}")
    if path.is_dir():
        if (path / "zarr.json").exists() or (path / ".zgroup").exists():
            return "zarr"
        if any(path.glob("*.mtx*")) or any(path.glob("*/*.mtx*")):
            return "Matrix Market"
        raise InputError(f"{path} is a folder with neither a zarr store nor a matrix.mtx file. {SUPPORTED}")
    with reading(path):
        if is_bundle(path):
            return "a bundle"
        if h5py.is_hdf5(path):
            with h5py.File(path) as file:
                if "obs" in file and "var" in file:
                    return "h5ad"
                if any(isinstance(group, h5py.Group) and "barcodes" in group for group in file.values()):
                    return "10x h5"
        else:
            with unzipped(path) as file:
                head = file.read(_HEAD_BYTES)
            if head.startswith(b"%%MatrixMarket"):
                return "Matrix Market"
            if head.startswith(b"\x89HDF"):
                raise InputError(f"{path} is a gzipped HDF5 file. Unzip it first.")
            if kind := _OTHER_FORMATS.get(head[:4]):
                raise InputError(f"{path} is {kind}. {SUPPORTED}")
            is_text = head.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" not in head
            if is_text and (len(head) == _HEAD_BYTES or len(head.splitlines()) > 1):
                return "a table"
    raise InputError(f"{path} is in no format that this command reads. {SUPPORTED}")


@contextmanager
def reading(path: Path, advice: str = "Check that it is in a layout that anndata or scanpy reads.") -> Iterator[None]:
    """Name the file in whatever a reader raises, and keep its remarks on old layouts and repeated names quiet."""
    try:
        with warnings.catch_warnings():
            for category in (ad.OldFormatWarning, ad.ImplicitModificationWarning, FutureWarning):
                warnings.simplefilter("ignore", category)
            warnings.filterwarnings("ignore", ".*names are not unique")
            yield
    except InputError:
        raise
    except MemoryError as error:
        raise MemoryError(f"{path} does not fit in memory ({error}). Try --stream.") from error
    except PermissionError as error:
        raise OSError(f"Cannot read {error.filename or path}: permission denied. Ask for read access.") from error
    except BlockingIOError as error:
        raise OSError(f"Cannot read {path}: another program is writing it. Close it there.") from error
    except Exception as error:
        advice = "It is truncated or damaged: copy or write it again." if _shows_damage(error) else advice
        raise OSError(f"Cannot read {path}: {error}. {advice}") from error


def _shows_damage(error: Exception) -> bool:
    if isinstance(error, EOFError | gzip.BadGzipFile | zlib.error):
        return True
    text = str(error).lower()
    return "truncated file" in text or (isinstance(error, OSError) and any(sign in text for sign in _HDF5_DAMAGE))


def with_genes_of_raw(adata: ad.AnnData, raw: dict[str, Any] | None, args: Namespace) -> ad.AnnData:
    """Return an object whose genes are those of `raw`, since loadings are stored by gene."""
    if not raw:
        raise ValueError("The input has no `raw`. Leave out --use-raw, or name a layer with --layer.")
    if raw["var"].index.equals(adata.var_names):
        return adata
    if args.output.exists() and args.output.samefile(args.input):
        raise ValueError("`raw` has other genes than X, so the output would lose X. Give -o a new file.")
    warn("`raw` has other genes than X, so the output holds those: it lacks the input's X, layers, var and varm.")
    by_cell = {name: getattr(adata, name) for name in ("obs", "obsm", "obsp", "uns")}
    return ad.AnnData(raw["X"], var=raw["var"].copy(), varm=raw["varm"], **by_cell)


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
