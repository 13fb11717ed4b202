# The least that anndata reads as an h5ad file. R stores by column and HDF5 by row,
# so R's genes x cells arrives as cells x genes, and CSC as CSR, with nothing transposed.

.writeH5ad <- function(path, values, obs, var) {
    file <- rhdf5::H5Fcreate(path)
    on.exit(rhdf5::H5Fclose(file))
    .setEncoding(file, "anndata", "0.1.0")
    if (is(values, "sparseMatrix")) {
        .writeSparse(file, as(as(as(values, "CsparseMatrix"), "generalMatrix"), "dMatrix"))
    } else {
        .writeArray(file, "X", as.matrix(values) + 0)
    }
    .writeFrame(file, "obs", colnames(values), ncol(values), obs)
    .writeFrame(file, "var", rownames(values), nrow(values), var)
}

.writeSparse <- function(file, values) {
    group <- rhdf5::H5Gcreate(file, "X")
    on.exit(rhdf5::H5Gclose(group))
    .setEncoding(group, "csr_matrix", "0.1.0")
    rhdf5::h5writeAttribute(rev(dim(values)), group, "shape")
    .writeArray(group, "data", values@x)
    .writeArray(group, "indices", values@i)
    .writeArray(group, "indptr", values@p)
}

.writeFrame <- function(file, name, labels, n, columns) {
    # rhdf5 cannot write an empty list of columns, so there is always one.
    columns <- c(list(position = seq_len(n)), Filter(Negate(is.null), columns))
    group <- rhdf5::H5Gcreate(file, name)
    on.exit(rhdf5::H5Gclose(group))
    .setEncoding(group, "dataframe", "0.2.0")
    .setText(group, "_index", "_index")
    .setText(group, "column-order", names(columns), scalar = FALSE)
    # The names serve only in messages, so the position stands in for one that is missing.
    labels <- if (is.null(labels)) seq_len(n) else ifelse(is.na(labels), seq_len(n), labels)
    .writeArray(group, "_index", enc2utf8(as.character(labels)))
    for (column in names(columns)) {
        .writeArray(group, column, unname(columns[[column]]))
    }
}

.writeArray <- function(parent, name, values) {
    if (is.character(values)) {
        rhdf5::h5write(values, parent, name, variableLengthString = TRUE, encoding = "UTF-8")
    } else {
        # Unchunked and uncompressed: the file is read once and deleted.
        rhdf5::h5createDataset(parent, name, if (is.matrix(values)) dim(values) else length(values),
                               storage.mode = storage.mode(values), chunk = NULL, level = 0, filter = "NONE")
        rhdf5::h5write(values, parent, name)
    }
    dataset <- rhdf5::H5Dopen(parent, name)
    on.exit(rhdf5::H5Dclose(dataset))
    .setEncoding(dataset, if (is.character(values)) "string-array" else "array", "0.2.0")
}

.setEncoding <- function(element, type, version) {
    .setText(element, "encoding-type", type)
    .setText(element, "encoding-version", version)
}

.setText <- function(element, name, text, scalar = TRUE) {
    rhdf5::h5writeAttribute(text, element, name, variableLengthString = TRUE, asScalar = scalar)
}
