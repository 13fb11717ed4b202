"""Files as aligners, archives, R and spreadsheets leave them give the clean result, or say why not."""

import gzip
import io
from pathlib import Path

import anndata as ad
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from helpers import assert_close, counts, log_normalize
from helpers import fails_in_one_line as fails
from smssvd_sc import decompose
from smssvd_sc._cli import main

RAW = counts(90, 150)[0]
GENES, CELLS = ["NA", *(f"g{j}" for j in range(1, 150))], [f"c{i}" for i in range(90)]
TABLE = pd.DataFrame(RAW.T, GENES, CELLS)
either_mode = pytest.mark.parametrize("mode", [[], ["--stream"]], ids=["loaded", "streamed"])
pytestmark = pytest.mark.filterwarnings("default::UserWarning")  # the command prints them


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def raw_counts():
    return ad.AnnData(sp.csr_matrix(RAW, dtype="f4"), pd.DataFrame(index=CELLS), pd.DataFrame(index=GENES))


def clean_result(*arguments, raw=RAW):
    assert main([*arguments, "-o", "out.h5ad"]) == 0
    out = ad.read_h5ad("out.h5ad")
    assert_close(out.obsm["X_smssvd"], decompose(log_normalize(raw)).scores, 1e-3)
    assert (out.obs_names.tolist(), out.var_names.tolist()) == (CELLS, GENES)
    return out


def save(name, text):
    data = text.encode() if isinstance(text, str) else text
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)


def save_mtx(matrix, genes, barcodes, n_columns=3, rows=slice(None), header=""):
    scipy.io.mmwrite(text := io.BytesIO(), sp.coo_matrix(RAW.T[rows]))
    save(matrix, text.getvalue())
    lines = ([f"id-{name}", name, "Gene Expression"][:n_columns] if n_columns > 1 else [name] for name in GENES[rows])
    save(genes, header + "".join("\t".join(line) + "\r\n" for line in lines))
    save(barcodes, header + "\n".join(CELLS))


@pytest.mark.parametrize(
    ("files", "options"),
    [
        ("matrix.mtx features.tsv barcodes.tsv", {}),
        ("GSM1_matrix.mtx.gz GSM1_genes.tsv.gz GSM1_barcodes.tsv.gz", {"n_columns": 2}),
        ("matrix_a.mtx.gz genes_a.txt barcodes_a.tsv", {"n_columns": 1, "header": "\ufeffname\n"}),
        ("hg19/matrix.mtx hg19/genes.tsv hg19/barcodes.tsv", {"n_columns": 2}),
    ],
)
def test_matrix_market_folders(files, options):
    save_mtx(*(f"in/{name}" for name in files.split()), **options)
    save("in/._matrix.mtx.gz", bytes(64))
    save("in/__MACOSX/matrix.mtx", bytes(64))
    clean_result("in", "--normalize")


def test_a_parse_folder():
    Path("in").mkdir()
    scipy.io.mmwrite("in/count_matrix.mtx", sp.coo_matrix(RAW))
    pd.DataFrame({"gene_id": [f"ENSG{j}" for j in range(150)], "gene_name": GENES, "genome": "hg38"}).to_csv(
        "in/all_genes.csv", index=False
    )
    pd.DataFrame({"bc_wells": CELLS, "sample": ["1.1", "1.10"] * 45}).to_csv("in/cell_metadata.csv", index=False)
    assert set(clean_result("in", "--normalize").obs["sample"]) == {"1.1", "1.10"}


def test_barcodes_that_r_wrote_with_row_numbers():
    save_mtx("in/matrix.mtx", "in/genes.tsv", "in/barcodes.tsv")
    save("in/barcodes.tsv", '"x"\n' + "".join(f'"{i}"\t"{cell}"\n' for i, cell in enumerate(CELLS, 1)))
    clean_result("in", "--normalize")


def test_seurats_statistics_are_not_genes(capsys):
    save("in.csv", TABLE.T.assign(nCount_RNA=RAW.sum(axis=1), seurat_clusters=1).to_csv())
    clean_result("in.csv", "--normalize", "--genes-in", "columns")
    assert "nCount_RNA" in capsys.readouterr().err


def test_a_folder_for_each_genome():
    for genome, rows in (("hg19", slice(70)), ("mm10", slice(70, None))):
        save_mtx(*(f"in/{genome}/{name}" for name in ("matrix.mtx", "genes.tsv", "barcodes.tsv")), 2, rows)
    clean_result("in", "--normalize")


def test_one_of_several_samples_is_chosen_by_its_matrix(capsys):
    save_mtx("in/a_matrix.mtx", "in/a_genes.tsv", "in/a_barcodes.tsv", rows=slice(9))
    save_mtx("in/b_matrix.mtx", "in/b_genes.tsv", "in/b_barcodes.tsv")
    fails(capsys, "holds 2 samples", "in", "-o", "out.h5ad")
    clean_result("in/b_matrix.mtx", "--normalize")


def test_only_a_damaged_file_is_called_damaged(capsys):
    save_mtx("in/matrix.mtx.gz", "in/genes.tsv", "in/barcodes.tsv")
    save("in/genes.tsv", "a\nb\n")
    assert "damaged" not in fails(capsys, "lists 2 genes", "in", "-o", "out.h5ad")
    Path("in/matrix.mtx.gz").write_bytes(Path("in/matrix.mtx.gz").read_bytes()[:2000])
    fails(capsys, "damaged", "in", "-o", "out.h5ad")
    Path("in/genes.tsv").unlink()
    assert "damaged" not in fails(capsys, "no features.tsv", "in", "-o", "out.h5ad")
    raw_counts().write_h5ad("in.h5ad")
    save("cut.h5ad", Path("in.h5ad").read_bytes()[:9000])
    fails(capsys, "damaged", "cut.h5ad", "-o", "out.h5ad")
    with h5py.File("in.h5ad", "r+") as file:
        file["obs"].attrs["encoding-version"] = "9.0.0"
    assert "damaged" not in fails(capsys, "Cannot read", "in.h5ad", "-o", "out.h5ad")


def test_two_genomes_in_one_h5(capsys):
    with h5py.File("in.h5", "w") as file:
        for genome, columns in (("hg19", slice(70)), ("mm10", slice(70, None))):
            part, names = sp.csr_matrix(RAW[:, columns], dtype="i4"), np.array(GENES[columns], "S")
            arrays = {"data": part.data, "indices": part.indices, "indptr": part.indptr, "shape": part.shape[::-1]}
            file.create_group(genome).update(**arrays, barcodes=np.array(CELLS, "S"), genes=names, gene_names=names)
    clean_result("in.h5", "--normalize")
    assert not capsys.readouterr().err


MTX_ROLES = ("matrix", ".mtx.gz"), ("features", ".tsv.gz"), ("barcodes", ".tsv.gz")
ANNOTATED = TABLE.rename_axis("Geneid").assign(Chr="chr1", Length=np.arange(150))[["Chr", "Length", *CELLS]]
TABLES = {
    "plain.csv": TABLE.to_csv(),
    "zipped.tsv.gz": TABLE.to_csv(sep="\t"),
    "from_r.txt": TABLE.to_csv(sep=" ", index_label=False, quoting=2),
    "no_first_cell.tsv": TABLE.to_csv(sep="\t", index_label=False),
    "numbered.csv": TABLE.reset_index(names="gene").to_csv(),
    "marked.csv": "\ufeff" + TABLE.to_csv(lineterminator="\r\n"),
    "unicode.txt": TABLE.to_csv(sep="\t").encode("utf-16"),
    "german.csv": TABLE.astype(float).to_csv(sep=";", decimal=",", float_format="%.2f"),
    "titled.csv": "Table S1" + "," * 90 + "\n\n" + TABLE.to_csv() + "," * 90 + "\n",
    "featurecounts.txt": "# Program:featureCounts, v2\n" + ANNOTATED.to_csv(sep="\t"),
    "series.txt": '!Series_title\t"a"\n\n!Sample_data_processing'
    + '\t"first step\rsecond step"' * 90
    + "\n!series_matrix_table_begin\n"
    + TABLE.rename_axis("ID_REF").to_csv(sep="\t", quoting=2)
    + "!series_matrix_table_end\n",
    "htseq.tsv": pd.concat([TABLE, TABLE[:1].set_axis(["__no_feature"])]).assign(note="x").to_csv(sep="\t"),
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(capsys, name):
    save(name, TABLES[name])
    clean_result(name, "--normalize")
    assert "rows are taken as genes" in capsys.readouterr().err


def test_an_unusual_orientation_is_asked_for(capsys):
    save("in.csv", TABLE.T.to_csv())
    fails(capsys, "--genes-in", "in.csv", "-o", "out.h5ad")
    clean_result("in.csv", "--normalize", "--genes-in", "columns")
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("cell", "separator", "message"),
    [
        ("n.d.", ",", "line 5 ('g3'), column 'c2' holds 'n.d.'"),
        ("", "\t", "holds nothing"),
        ("1,234", ",", "thousands"),
        ("1.234", ";", "thousands"),
        ("1.916", "\t", "thousands"),
        ("2.000", ",", "thousands"),
    ],
)
def test_a_value_that_is_no_plain_number_is_named(capsys, cell, separator, message):
    table = TABLE.astype(object)
    table.loc["g3", "c2"] = cell
    save("in.csv", table.to_csv(sep=separator))
    fails(capsys, message, "in.csv", "-o", "out.h5ad")


def test_a_thousands_mark_is_noticed_among_low_counts(capsys):
    table = TABLE.clip(upper=9).astype(object)
    table.loc["g3", "c2"] = "1.916"
    save("in.tsv", table.to_csv(sep="\t"))
    fails(capsys, "thousands", "in.tsv", "-o", "out.h5ad", "--genes-in", "rows")


def test_thousands_marks_are_noticed_where_most_high_counts_have_one(capsys):
    save("in.tsv", (TABLE * 333).map(lambda count: f"{count:,}".replace(",", ".")).to_csv(sep="\t"))
    fails(capsys, "thousands", "in.tsv", "-o", "out.h5ad", "--genes-in", "rows")


@pytest.mark.parametrize("table", [TABLE, TABLE.clip(upper=7), TABLE.clip(upper=3), TABLE.where(TABLE < 4, 7)])
@pytest.mark.parametrize("spelling", [None, "%g"], ids=["1.0", "1"])
def test_logarithms_with_three_decimals_are_no_thousands(table, spelling):
    save("in.tsv", (logged := np.log2(table + 1).round(3)).to_csv(sep="\t", float_format=spelling))
    assert main(["in.tsv", "-o", "out.h5ad", "--genes-in", "rows"]) == 0
    assert_close(ad.read_h5ad("out.h5ad").to_df().to_numpy(), logged.T.to_numpy())


@pytest.mark.parametrize("name", ["GSM1_filtered_feature_bc_matrix_{}", "{}_all_genes", "barcodes_kept_{}"])
def test_a_role_word_elsewhere_in_the_names_of_matrix_market_files(name):
    other = ["in/x_" + name.format(role) + end for role, end in MTX_ROLES]
    save_mtx(*other, rows=slice(9))
    save_mtx(*(files := [path.replace("x_", "y_", 1) for path in other]))
    clean_result(files[0], "--normalize")


def test_a_table_needs_a_header(capsys):
    save("in.csv", TABLE.to_csv(header=False))
    fails(capsys, "Add a header", "in.csv", "-o", "out.h5ad")


@either_mode
def test_normalize_judges_by_the_values(capsys, mode):
    adata = raw_counts()
    adata.uns["log1p"] = {"base": 2}
    adata.write_h5ad("counts.h5ad")
    clean_result("counts.h5ad", "--normalize", *mode)
    adata.raw, adata.uns, adata.X = adata.copy(), {}, sp.csr_matrix(log_normalize(RAW))
    adata.write_h5ad("logged.h5ad")
    fails(capsys, "--use-raw", "logged.h5ad", "-o", "new.h5ad", "--normalize", *mode)
    assert_close(clean_result("logged.h5ad", "--normalize", "--use-raw", "--force", *mode).X.data, adata.X.data)


@either_mode
def test_raw_with_more_genes(capsys, mode):
    adata = raw_counts()
    adata.X = sp.csr_matrix(log_normalize(RAW))
    adata.raw = adata
    adata[:, :20].copy().write_h5ad("in.h5ad")
    fails(capsys, "would lose X", "in.h5ad", "-o", "in.h5ad", "--force", "--use-raw", *mode)
    clean_result("in.h5ad", "--use-raw", *mode)
    assert "other genes" in capsys.readouterr().err


@either_mode
def test_empty_droplets_are_refused(capsys, mode):
    ad.AnnData(sp.csr_matrix(np.vstack([RAW, np.eye(150), 2 * np.eye(150)]))).write_h5ad("in.h5ad")
    fails(capsys, "empty droplets", "in.h5ad", "-o", "out.h5ad", "--normalize", *mode)


def test_features_without_a_type_are_genes():
    adata = raw_counts()
    adata.var["feature_types"] = pd.Categorical([None] * 50 + ["Gene Expression"] * 95 + ["Antibody Capture"] * 5)
    adata.write_h5ad("in.h5ad")
    clean_result("in.h5ad", "--normalize", raw=RAW[:, :145])


@either_mode
def test_seuratdisk_and_old_anndata_layouts(mode):
    adata = raw_counts()
    adata.raw, adata.layers["spliced"], adata.obs["ratio"] = adata.copy(), adata.X, 1.0
    adata.write_h5ad("in.h5ad", compression="gzip")
    with h5py.File("in.h5ad", "r+") as file:
        del file["raw/var"]
        file["raw/var/_index"] = np.array(GENES, h5py.string_dtype())
        file.move("obs/ratio", "obs/CD4/CD8")
        file["obs"].attrs["column-order"] = ["CD4/CD8"]
        for name in ("/", "layers", "obsm", "varm", "obsp", "varp", "uns", "raw"):
            file[name].attrs.clear()
    out = clean_result("in.h5ad", "--normalize", *mode)
    assert out.raw.var_names.tolist() == GENES
    assert out.obs.columns.tolist() == ["CD4_CD8", "smssvd_run", "smssvd_n_detected"]
    np.testing.assert_array_equal(out.layers["spliced"].toarray(), RAW)


def test_anndata_0_6_is_loaded_but_not_streamed(capsys):
    with h5py.File("in.h5ad", "w") as file:
        file["X"] = RAW.astype("f4")
        for name, index in (("obs", CELLS), ("var", GENES)):
            file[name] = np.array([(label,) for label in index], [("index", "S9")])
    fails(capsys, "Leave out --stream", "in.h5ad", "-o", "out.h5ad", "--stream")
    clean_result("in.h5ad", "--normalize")


@pytest.mark.parametrize("separator", ",;")
def test_a_gene_list_that_a_spreadsheet_saved(separator):
    save_mtx("in/matrix.mtx", "in/features.tsv", "in/barcodes.tsv")
    save("in/features.tsv", Path("in/features.tsv").read_text().replace("\t", separator))
    clean_result("in", "--normalize")


@pytest.mark.parametrize("table", [TABLE, TABLE / 7, TABLE.assign(gene=GENES)], ids=["counts", "fractions", "last"])
def test_a_first_column_of_values_is_not_taken_for_names(table, capsys):
    table.to_csv("in.csv", index=False)
    fails(capsys, "'c0' holds values", "in.csv", "-o", "out.h5ad", "--genes-in", "rows")
