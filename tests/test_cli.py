import gzip
import signal
import subprocess
import sys

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
import scipy.io
import scipy.sparse as sp

import smssvd_sc
from helpers import assert_close, counts, encodings, keys_of, log_normalize
from helpers import fails_in_one_line as fails
from smssvd_sc._cli import main
from smssvd_sc._cli.writers import h5ad

pytestmark = pytest.mark.filterwarnings("ignore:.*zarr")
either_mode = pytest.mark.parametrize("mode", [[], ["--stream"]], ids=["loaded", "streamed"])


@pytest.fixture
def folder(adata, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("smssvd_sc._matrix.sources.source.BLOCK_ENTRIES", 7_000)
    adata.write_h5ad("in.h5ad")
    return tmp_path


@either_mode
@pytest.mark.parametrize("kind", ["h5ad", "zarr"])
def test_keeps_the_input_and_stays_readable_from_r(adata, folder, capsys, kind, mode):
    adata.var_names = [f"géne {j}" for j in range(300)]
    adata.obs["note"] = pd.array(["a", None] * 120, dtype="string")
    adata.layers["dense"], adata.obsp["graph"] = adata.X.toarray(), sp.eye(240, format="csr")
    adata.obsm["other"], adata.uns["notes"], adata.uns["log1p"] = np.ones((240, 2)), {"by": "me"}, {"base": None}
    adata.var["symbol"], adata.obsm["table"] = pd.array(["a", None] * 150, dtype="string"), adata.obs.copy()
    adata.raw = adata
    with ad.settings.override(allow_write_nullable_strings=True):
        getattr(adata, f"write_{kind}")("my input", convert_strings_to_categoricals=False)
    assert main(["my input", "-o", "my output.h5ad", *mode]) == 0

    out = ad.read_h5ad("my output.h5ad")
    smssvd_sc.tl.smssvd(adata)
    assert keys_of(out) == keys_of(adata)
    assert_close(out.obsm["X_smssvd"], adata.obsm["X_smssvd"])
    for matrix in (out.X.toarray(), out.raw.X.toarray(), out.layers["dense"]):
        np.testing.assert_array_equal(matrix, adata.X.toarray())
    assert out.obsp["graph"].nnz == 240
    assert out.obs["note"].isna().sum() == 120
    assert out.uns["notes"] == {"by": "me"}
    assert list(out.raw.var_names) == list(adata.var_names)
    assert not encodings("my output.h5ad") & {"null", "nullable-string-array"}
    assert "géne" in capsys.readouterr().out


def test_flags_reach_the_method(adata, folder):
    flags = "--n-comps 3 --flavor paper --thresholds 0.5 0 --max-signal-dim 1 --no-zero-center --key-added pca"
    assert main(["in.h5ad", "-o", "out.h5ad", *flags.split()]) == 0
    expected = smssvd_sc.decompose(adata.X, 3, flavor="paper", thresholds=[0.5, 0], max_signal_dim=1, zero_center=False)
    assert_close(ad.read_h5ad("out.h5ad").obsm["X_pca"], expected.scores)


@either_mode
@pytest.mark.parametrize("kind", [np.asarray, sp.csr_matrix, sp.csc_matrix])
def test_normalize_matches_scanpy_and_keeps_the_counts(folder, kind, mode):
    raw = counts()[0]
    ad.AnnData(kind(raw)).write_h5ad("raw.h5ad")
    assert main(["raw.h5ad", "-o", "out.h5ad", "--normalize", *mode]) == 0
    out, expected = ad.read_h5ad("out.h5ad"), ad.AnnData(raw.astype(np.float32))
    sc.pp.normalize_total(expected)
    sc.pp.log1p(expected)
    np.testing.assert_array_equal(sp.csr_matrix(out.X).toarray(), raw)
    assert_close(sp.csr_matrix(out.layers["smssvd_lognorm"]).toarray(), expected.X)
    assert_close(out.obsm["X_smssvd"], smssvd_sc.decompose(expected.X).scores, 1e-4)


def test_a_streamed_layer_has_room_for_more_than_two_billion_entries(folder):
    ad.AnnData(sp.csr_matrix(counts()[0])).write_h5ad("raw.h5ad")
    assert main(["raw.h5ad", "-o", "out.h5ad", "--normalize", "--stream"]) == 0
    with h5py.File("out.h5ad") as file:
        assert file["layers/smssvd_lognorm/indptr"].dtype == np.int64


@either_mode
def test_batches_symbols_the_gene_table_and_the_figure(adata, folder, capsys, mode):
    risky = ["SEPT2", "MARC1", "=1+1", "2310009E13", "-x", "TRUE", "1-Mar"]
    adata.var["symbol"], adata.obs["run"] = [*risky, *(f"S{j}" for j in range(7, 300))], np.arange(240) // 120
    adata.write_h5ad("in.h5ad")
    flags = ["in.h5ad", "-o", "out.h5ad", "--batch-key", "run", "--gene-table", "genes.tsv", *mode]
    fails(capsys, "no column 'nope'", *flags, "--gene-symbols", "nope")
    fails(capsys, ".png", *flags, "--figure", "signals.gif")
    fails(capsys, "of their own", *flags, "--figure", "in.h5ad", "--force")
    assert main([*flags, "--gene-symbols", "symbol", "--figure", "signals.png"]) == 0
    smssvd_sc.tl.smssvd(adata, batch_key="run")
    assert_close(ad.read_h5ad("out.h5ad").obsm["X_smssvd"], adata.obsm["X_smssvd"], 1e-4)
    assert smssvd_sc.get.signals(adata, gene_symbols="symbol")["top_genes"][0] in capsys.readouterr().out
    table, expected = pd.read_table("genes.tsv"), smssvd_sc.get.genes(adata, gene_symbols="symbol")
    assert table["gene"].tolist() == [f"'{name}" if name in risky else name for name in expected["gene"]]
    assert set(risky) <= set(expected["gene"])
    assert (folder / "signals.png").read_bytes().startswith(b"\x89PNG")


def test_programs_are_named_printed_and_reported(adata, folder, capsys):
    adata.var_names = [f"RPL{j}" if j < 20 else f"g{j}" for j in range(300)]
    adata.write_h5ad("in.h5ad")
    flags = ["in.h5ad", "-o", "out.h5ad", "--program-table", "programs.tsv", "--report", "page.html"]
    fails(capsys, "no column 'nope'", *flags, "--report-groupby", "nope")
    assert main([*flags, "--report-groupby", "type"]) == 0
    table = smssvd_sc.get.programs(ad.read_h5ad("out.h5ad"))
    assert table["name"].dropna().tolist() == ["ribosomal"]
    assert pd.read_table("programs.tsv").groupby("program")["gene"].agg(list).tolist() == table["genes"].tolist()
    for text in (capsys.readouterr().out, (folder / "page.html").read_text()):
        assert all(part in text for part in ("ribosomal", *table["top_genes"]))


@pytest.mark.parametrize(("name", "separator"), [("programs.csv", ","), ("programs.tsv.gz", "\t")])
def test_a_table_is_what_its_name_says(folder, name, separator):
    assert main(["in.h5ad", "-o", "out.h5ad", "--program-table", name, "--n-refits", "2"]) == 0
    assert "gene" in pd.read_csv(name, sep=separator)
    assert "recurrence" in smssvd_sc.get.programs(ad.read_h5ad("out.h5ad"))


def write_10x(folder, raw, kinds):
    by_cell, names = sp.csr_matrix(raw), [f"g{j}" for j in range(raw.shape[1])]
    barcodes = [f"c{i}" for i in range(len(raw))]
    with h5py.File(folder / "10x.h5", "w") as file:
        parts = {"data": by_cell.data, "indices": by_cell.indices, "indptr": by_cell.indptr, "shape": raw.shape[::-1]}
        texts = {"barcodes": barcodes, "features/id": names, "features/name": names, "features/feature_type": kinds}
        for name, values in {**parts, **{name: np.array(text, "S") for name, text in texts.items()}}.items():
            file[f"matrix/{name}"] = values
    (mtx := folder / "10x").mkdir()
    with gzip.open(mtx / "matrix.mtx.gz", "wb") as file:
        scipy.io.mmwrite(file, by_cell.T)
    pd.DataFrame(zip(names, names, kinds, strict=True)).to_csv(
        mtx / "features.tsv.gz", sep="\t", header=False, index=False
    )
    pd.Series(barcodes).to_csv(mtx / "barcodes.tsv.gz", header=False, index=False)


@pytest.mark.parametrize("name", ["10x.h5", "10x"])
def test_10x_input_keeps_antibodies_but_does_not_use_them(folder, capsys, name):
    raw = counts()[0]
    write_10x(folder, raw, ["Gene Expression"] * 290 + ["Antibody Capture"] * 10)
    assert main([name, "-o", "out.h5ad", "--normalize"]) == 0
    out = ad.read_h5ad("out.h5ad")
    assert out.shape == raw.shape
    assert_close(out.obsm["X_smssvd"], smssvd_sc.decompose(log_normalize(raw[:, :290])).scores, 1e-4)
    fails(capsys, "--stream reads h5ad and zarr", name, "-o", "again.h5ad", "--stream")


@either_mode
def test_an_existing_file_needs_force_and_may_be_the_input(folder, capsys, mode):
    fails(capsys, "--force", "in.h5ad", "-o", "in.h5ad", *mode)
    assert main(["in.h5ad", "-o", "in.h5ad", "--force", *mode]) == 0
    assert "X_smssvd" in ad.read_h5ad("in.h5ad").obsm


@either_mode
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.h5ad -o out.h5ad", "does not exist"),
        ("truncated.h5ad -o out.h5ad", "Cannot read truncated.h5ad"),
        ("text.h5ad -o out.h5ad", "no format"),
        ("foreign.h5 -o out.h5ad", "no format"),
        (". -o out.h5ad", "neither a zarr store"),
        ("in.h5ad -o nowhere/out.h5ad", "Cannot write in"),
        ("in.h5ad -o . --force", "not a regular file"),
        ("in.h5ad -o out.h5ad --layer nope", "no layer 'nope'"),
        ("in.h5ad -o out.h5ad --n-comps 999", "at most 239"),
        ("in.h5ad -o out.h5ad --flavor best", "invalid choice"),
        ("in.h5ad", "--output"),
    ],
)
def test_an_error_is_one_line(folder, capsys, arguments, message, mode):
    (folder / "truncated.h5ad").write_bytes((folder / "in.h5ad").read_bytes()[:50_000])
    (folder / "text.h5ad").write_text("gene,count\n")
    h5py.File("foreign.h5", "w").close()
    fails(capsys, message, *arguments.split(), *mode)


@either_mode
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_leaves_the_old_file(folder, capsys, monkeypatch, number, mode):
    (folder / "out.h5ad").write_text("old")
    write, broke_into_hdf5 = h5ad._ForgivingFile.write, []

    def write_and_signal(file, data):
        monkeypatch.setattr(h5ad._ForgivingFile, "write", write)
        try:
            signal.raise_signal(number)
        except KeyboardInterrupt:
            broke_into_hdf5.append(True)
        return write(file, data)

    def run_and_arm(*arguments, run=smssvd_sc.tl.smssvd, **options):
        run(*arguments, **options)
        monkeypatch.setattr(h5ad._ForgivingFile, "write", write_and_signal)

    monkeypatch.setattr(smssvd_sc.tl, "smssvd", run_and_arm)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs start with it ignored
    fails(capsys, "interrupted", "in.h5ad", "-o", "out.h5ad", "--force", *mode)
    signal.signal(signal.SIGINT, previous)
    assert not broke_into_hdf5
    assert (folder / "out.h5ad").read_text() == "old"


@pytest.mark.skipif(sys.platform != "linux", reason="uses a file size limit")
@either_mode
def test_a_full_disk_leaves_no_file(folder, mode):
    # The limit would also cut short Python's and numba's caches: so -B, and a first run that compiles the kernels.
    arguments = ["in.h5ad", "-o", "out.h5ad", *mode]
    assert main(arguments) == 0
    (folder / "out.h5ad").unlink()
    limited = ["sh", "-c", 'ulimit -f 300; exec "$@"', "-", sys.executable, "-B", "-m", "smssvd_sc"]
    done = subprocess.run([*limited, *arguments], capture_output=True, text=True, check=False)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1
    assert "Cannot write the output" in line
    assert [path.name for path in folder.iterdir()] == ["in.h5ad"]


@pytest.mark.parametrize(("flag", "text"), [("--version", smssvd_sc.__version__), ("--help", "--normalize")])
def test_help_and_version(capsys, flag, text):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert text in capsys.readouterr().out
