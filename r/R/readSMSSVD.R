readSMSSVD <- function(x, file, key = NULL, name = NULL, assay = NULL, gene_symbols = NULL,
                       command = getOption("smssvdsc.command", "smssvd-sc")) {
    x <- .container(x)
    name <- .resultName(x, name)
    hasReader <- requireNamespace("rhdf5", quietly = TRUE)
    if (!file.exists(file) || dir.exists(file) || hasReader && !rhdf5::H5Fis_hdf5(path.expand(file))) {
        stop("'", file, "' is not an h5ad file. Write one with 'adata.write_h5ad()'.", call. = FALSE)
    }
    if (!hasReader && is.null(.locate(command))) {
        stop("reading h5ad needs the package rhdf5 or the smssvd-sc command. Run BiocManager::install(\"rhdf5\"), ",
             "or setupSMSSVD().", call. = FALSE)
    }
    path <- normalizePath(file)
    result <- if (hasReader) .readResult(path, key) else .call(command, "convert", path, .flags(list(key = key)))
    layout <- .layout(x, assay)
    # Seurat rewrites these characters in every feature name.
    spelling <- if (is(x, "Seurat")) function(names) gsub("[_|]", "-", names) else identity
    cells <- .matchNames(colnames(layout), ncol(layout), result$cells, "cell")
    genes <- .matchNames(rownames(layout), nrow(layout), result$genes, "gene", spelling)
    if (anyNA(cells)) {
        stop(sum(is.na(cells)), " cells of 'x' are not in the file, such as '",
             colnames(layout)[is.na(cells)][1], "'. Drop them, or name the cells alike.", call. = FALSE)
    }
    if (all(is.na(genes))) {
        stop("no gene of 'x' is in the file. Name the genes alike.", call. = FALSE)
    }
    .reportPartialMatch(rownames(layout), genes, result, length(cells))
    .attach(x, result, cells, genes, name, assay, .symbols(x, assay, gene_symbols, quietly = TRUE))
}

# The position in the file of each of the object's cells or genes, or NA.
.matchNames <- function(ours, n, theirs, unit, spelling = identity) {
    if (n == length(theirs) && (is.null(ours) || all(is.na(ours) | ours == theirs | ours == spelling(theirs), na.rm = TRUE))) {
        return(seq_len(n))
    }
    theirs <- ifelse(theirs %in% ours, theirs, spelling(theirs))
    if (is.null(ours) || any(ours[!is.na(ours)] %in% theirs[duplicated(theirs)])) {
        stop("the ", unit, "s of 'x' and of the file differ, and lack unique names to match by. ",
             "Give both unique ", unit, " names.", call. = FALSE)
    }
    match(ours, theirs, incomparables = NA)
}

.reportPartialMatch <- function(geneNames, genes, result, nCells) {
    some <- function(names) paste0("'", utils::head(names, 3), "'", collapse = ", ")
    unused <- setdiff(seq_along(result$genes), genes)
    gaps <- c(
        if (anyNA(genes)) {
            paste0(sum(is.na(genes)), " genes of 'x' are not in the file and get no loadings (", some(geneNames[is.na(genes)]), ")")
        },
        if (length(unused)) {
            paste0(length(unused), " genes of the file are not in 'x', so the projection lacks them (", some(result$genes[unused]), ")")
        }
    )
    if (length(gaps)) {
        warning(paste(gaps, collapse = "; "), ". If that is a surprise, name the genes alike.", call. = FALSE)
    }
    if (nCells < length(result$cells)) {
        message("'x' has ", nCells, " of the file's ", length(result$cells), " cells.")
    }
}
