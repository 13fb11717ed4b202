writeSMSSVD <- function(x, file, assay = NULL, name = NULL, overwrite = FALSE,
                        command = getOption("smssvdsc.command", "smssvd-sc")) {
    x <- .container(x)
    name <- .resultName(x, name)
    if (file.exists(file) && !isTRUE(overwrite)) {
        stop("'", file, "' exists. Pass overwrite = TRUE to replace it.", call. = FALSE)
    }
    input <- .resultTree(x, name)
    values <- .expression(x, if (is(x, "Seurat") && is.null(assay)) SeuratObject::DefaultAssay(x[[name]]) else assay)
    ids <- .namesOr(rownames(values), nrow(values))
    input <- .onGenes(input, ids, .geneRows(x, name, ids, input$genes))
    input$X <- .matrixTree(if (is(x, "Seurat")) values[, input$cells, drop = FALSE] else values)

    isPlain <- function(column) is.atomic(column) && is.null(dim(column)) && !is.complex(column) && !is.raw(column)
    if (!inherits(x, "SMSSVD")) {
        columns <- Filter(isPlain, as.list(.cellData(x)))
        input$obs <- lapply(columns[setdiff(names(columns), paste0(name, "_", .CELL_FIGURES))], .forCellsOf, x, input$cells)
    }
    input$var <- utils::modifyList(input$var, as.list(Filter(function(column) isPlain(column) && length(column) == nrow(values), as.list(.geneData(x, assay)))))
    input$var[[paste0(name, "_row")]] <- NULL
    others <- setdiff(.reductionNames(x), paste0(name, .CELL_PARTS))
    input$obsm <- structure(.embeddings(x, others, input$cells), names = sprintf("X_%s", tolower(others)))
    .call(command, "convert", input, "--force", output = file)
    invisible(file)
}
