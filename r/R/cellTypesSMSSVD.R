cellTypesSMSSVD <- function(x, markers = NULL, set_column = NULL, gene_column = NULL, sign_column = NULL,
                            gene_symbols = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"),
                            tissue = NULL, level = c("fine", "broad"), groupby = NULL, assay = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    input <- .resultTree(x, name)
    input$obs <- .labels(groupby, "groupby", x, input$cells, length(input$cells), complete = FALSE)
    options <- list("set-column" = set_column, "gene-column" = gene_column, "sign-column" = sign_column,
                    tissue = tissue, level = match.arg(level), groupby = names(input$obs))
    .stepWithSets("cell-types", x, name, gene_symbols, options, "markers", markers, command, input, assay)
}

markersSMSSVD <- function(x, name = NULL) {
    x <- .container(x)
    if (is.null(table <- .details(x, .resultName(x, name))[["markers"]])) {
        stop("the cells have no types. Run cellTypesSMSSVD() first.", call. = FALSE)
    }
    table
}

# Add the values of all genes that `x` has now, unless it has lost the assay. Markers are read from them.
.withValues <- function(input, x, name, assay, gene_symbols) {
    own <- if (is.null(assay)) .assayOfRun(x, name) else assay
    values <- if (is.null(assay)) tryCatch(.expression(x, own), error = function(problem) NULL) else .expression(x, assay)
    if (!is.null(values)) {
        layout <- .layout(x, own)
        ids <- .namesOr(rownames(layout), nrow(layout))
        symbols <- .symbols(x, own, gene_symbols, quietly = TRUE)
        inRun <- input$var$symbol[match(ids, input$genes)]
        symbols <- ifelse(!is.na(inRun), inRun, if (is.null(symbols)) ids else symbols)
        input$raw_genes <- symbols[match(seq_len(nrow(values)), .placesIn(values, layout))]
        input$raw <- .matrixTree(if (is(x, "Seurat")) values[, input$cells, drop = FALSE] else values)
    }
    input
}
