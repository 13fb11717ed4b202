readSMSSVD <- function(x, file, key = NULL, name = NULL, assay = NULL) {
    .checkContainer(x, name)
    if (!file.exists(file) || dir.exists(file) || !rhdf5::H5Fis_hdf5(path.expand(file))) {
        stop("'", file, "' is not an h5ad file. Write one with 'adata.write_h5ad()'.", call. = FALSE)
    }
    result <- .readResult(path.expand(file), key)
    layout <- if (is(x, "Seurat")) x[[.seuratAssay(x, assay)]] else x
    cells <- .matchNames(colnames(layout), ncol(layout), result$cells, "cell")
    genes <- .matchNames(rownames(layout), nrow(layout), result$genes, "gene")
    if (anyNA(cells)) {
        stop(sum(is.na(cells)), " cells of 'x' are not in the file, such as '",
             colnames(layout)[is.na(cells)][1], "'. Drop them, or name the cells alike.", call. = FALSE)
    }
    if (all(is.na(genes))) {
        stop("no gene of 'x' is in the file. Name the genes alike.", call. = FALSE)
    }
    .attach(x, result, cells, genes, rownames(layout), name, assay)
}

# The position in the file of each of the object's cells or genes, or NA.
.matchNames <- function(ours, n, theirs, unit) {
    if (n == length(theirs) && (is.null(ours) || all(ours == theirs))) {
        return(seq_len(n))
    }
    if (is.null(ours) || any(ours %in% theirs[duplicated(theirs)])) {
        stop("the ", unit, "s of 'x' and of the file differ, and lack unique names to match by. ",
             "Give both unique ", unit, " names.", call. = FALSE)
    }
    match(ours, theirs)
}
