matchSMSSVD <- function(x, other, min_similarity = NULL, orthologues = NULL, figure = NULL,
                        set_column = NULL, gene_column = NULL, sign_column = NULL, name = NULL, other_name = NULL,
                        command = getOption("smssvdsc.command", "smssvd-sc")) {
    isResult <- inherits(other, "SMSSVD") || .isExperiment(other) || is(other, "Seurat")
    theirs <- if (isResult) .resultTree(other, .resultName(other, other_name), "other") else .libraries(list(other), "other")[[1]]
    options <- list(
        "min-similarity" = min_similarity, figure = if (!is.null(figure)) path.expand(figure),
        "set-column" = set_column, "gene-column" = gene_column, "sign-column" = sign_column,
        "other-gene-symbols" = if (isResult) "symbol", "other-key" = if (!isResult) other_name
    )
    table <- .tableOfStep("match", x, name, list(), options, command, files = c(list(other = theirs), .orthologueFile(orthologues)))
    table$shared_genes <- structure(strsplit(table$shared_genes, "; ", fixed = TRUE), class = c("SMSSVDGenes", "list"))
    table
}

.orthologueFile <- function(orthologues) {
    if (is.character(orthologues) && !is.null(names(orthologues))) {
        orthologues <- data.frame(one = names(orthologues), other = unname(orthologues))
    }
    if (length(dim(orthologues)) == 2) {
        list(orthologues = list(table = lapply(as.data.frame(orthologues), as.character)))
    } else if (is.character(orthologues) && length(orthologues) == 1) {
        list(orthologues = path.expand(orthologues))
    } else if (!is.null(orthologues)) {
        stop("'orthologues' must be a table with a column for each species, its path, or a named vector.", call. = FALSE)
    }
}
