cellTypesSMSSVD <- function(x, markers = NULL, set_column = NULL, gene_column = NULL, sign_column = NULL,
                            gene_symbols = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"),
                            tissue = NULL, level = c("fine", "broad"), groupby = NULL, assay = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    input <- .resultTree(x, name)
    input$obs <- .labels(groupby, "groupby", x, input$cells, length(input$cells), complete = FALSE)
    input$X <- .valuesOfRun(x, name, assay, input)
    options <- list("set-column" = set_column, "gene-column" = gene_column, "sign-column" = sign_column,
                    tissue = tissue, level = match.arg(level), groupby = names(input$obs))
    .stepWithSets("cell-types", x, name, gene_symbols, options, "markers", markers, command, input)
}

markersSMSSVD <- function(x, name = NULL) {
    x <- .container(x)
    if (is.null(table <- .details(x, .resultName(x, name))[["markers"]])) {
        stop("the cells have no types. Run cellTypesSMSSVD() first.", call. = FALSE)
    }
    table
}

# The values of the result's genes, with zeros for those that `x` has lost. It is NULL if `x` has lost the assay.
.valuesOfRun <- function(x, name, assay, tree) {
    own <- .assayOfRun(x, name)
    values <- if (is.null(assay)) tryCatch(.expression(x, own), error = function(problem) NULL) else .expression(x, assay)
    if (!is.null(values)) {
        layout <- .layout(x, if (is.null(assay)) own else assay)
        genes <- .geneRows(x, name, .namesOr(rownames(layout), nrow(layout)), tree$genes)
        row <- .placesIn(values, layout)[match(seq_along(tree$genes), genes)]
        cells <- if (is(x, "Seurat")) tree$cells else seq_along(tree$cells)
        .matrixTree(values[replace(row, is.na(row), 1), cells, drop = FALSE] * !is.na(row))
    }
}
