reportSMSSVD <- function(x, file, groupby = NULL, findings = NULL, dimred = NULL, name = NULL,
                         command = getOption("smssvdsc.command", "smssvd-sc")) {
    x <- .container(x)
    input <- .resultTree(x, .resultName(x, name))
    input$obs <- .labels(groupby, "groupby", x, input$cells, length(input$cells))
    reductions <- .reductionNames(x)
    if (is.null(dimred)) {
        dimred <- utils::head(c(grep("umap", reductions, ignore.case = TRUE, value = TRUE), grep("tsne", reductions, ignore.case = TRUE, value = TRUE)), 1)
    } else if (length(dimred) != 1 || !dimred %in% reductions) {
        stop("'dimred' must name one embedding of 'x': ", paste0("'", reductions, "'", collapse = ", "), ".", call. = FALSE)
    }
    input$obsm <- .embeddings(x, dimred, input$cells)
    if (!is.null(findings)) {
        if (!is.data.frame(findings) || !is.numeric(findings[["program"]])) {
            stop("'findings' must be the table of compareSMSSVD().", call. = FALSE)
        }
        findings$program <- as.integer(findings$program) - 1L
    }
    flags <- .flags(list(groupby = names(input$obs), basis = dimred, "gene-symbols" = "symbol"))
    .call(command, "report", input, c(flags, "--force"), if (!is.null(findings)) list(findings = as.list(findings)), file)
    invisible(file)
}

.embeddings <- function(x, reductions, cellNames) {
    sapply(reductions, simplify = FALSE, function(reduction) {
        values <- .reduction(x, reduction)
        if (is(x, "Seurat")) values[match(cellNames, rownames(values)), , drop = FALSE] else values
    })
}
