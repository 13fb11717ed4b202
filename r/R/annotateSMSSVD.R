annotateSMSSVD <- function(x, gene_sets = NULL, names = NULL, gene_symbols = NULL, name = NULL,
                           command = getOption("smssvdsc.command", "smssvd-sc"),
                           set_column = NULL, gene_column = NULL, sign_column = NULL, tissue = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    .modelOf(x, name)
    options <- list(name = .ownNames(names, .details(x, name)$programs), tissue = tissue,
                    "set-column" = set_column, "gene-column" = gene_column, "sign-column" = sign_column)
    .stepWithSets("annotate", x, name, gene_symbols, options, "gene-sets", gene_sets, command)
}

# Run a step that matches genes with sets, and put its result back into `x`.
.stepWithSets <- function(step, x, name, gene_symbols, options, flag, sets, command, input = .resultTree(x, name), values = NULL) {
    assay <- .assayOfRun(x, name)
    layout <- .layout(x, assay)
    ids <- .namesOr(rownames(layout), nrow(layout))
    genes <- .geneRows(x, name, ids, input$genes)
    symbols <- if (is.null(gene_symbols)) input$var$symbol[genes] else .symbols(x, assay, gene_symbols)
    input$var$symbol[genes[!is.na(genes)]] <- symbols[!is.na(genes)]

    input <- .withValues(input, x, name, values, gene_symbols)
    libraries <- .libraries(sets, sub("-", "_", flag))
    flags <- .flags(c(list("gene-symbols" = "symbol"), options))
    result <- .call(command, step, input, flags, structure(libraries, names = rep(flag, length(libraries))))
    cells <- if (is(x, "Seurat")) match(colnames(layout), input$cells) else seq_along(input$cells)
    .attach(x, result, cells, genes, name, assay, symbols)
}

.assayOfRun <- function(x, name) {
    if (is(x, "Seurat") && name %in% .reductionNames(x)) SeuratObject::DefaultAssay(x[[name]])
}

# A list without names holds several libraries, and so does a vector of paths.
.libraries <- function(gene_sets, argument) {
    isSeveral <- is.null(dim(gene_sets)) && (is.character(gene_sets) || is.null(names(gene_sets)))
    lapply(if (isSeveral) as.list(gene_sets) else list(gene_sets), function(entry) {
        if (is.character(entry) && length(entry) == 1) {
            path.expand(entry)
        } else if (.isTableOfWeights(entry)) {
            list(weights = unname(as.matrix(entry)) + 0, rows = rownames(entry), columns = colnames(entry))
        } else if (is.data.frame(entry) || is(entry, "DataFrame")) {
            list(table = as.list(entry))
        } else if (length(names(entry)) && all(nzchar(names(entry)))) {
            list(sets = .plainSets(entry))
        } else {
            stop("'", argument, "' must be a named list of genes, a data frame, a matrix of weights with names, the path of a file, ",
                 "or a list of those.", call. = FALSE)
        }
    })
}

.isTableOfWeights <- function(entry) {
    hasRowNames <- if (is.data.frame(entry)) is.character(attr(entry, "row.names")) else !is.null(rownames(entry))
    length(dim(entry)) == 2 && hasRowNames && !is.null(colnames(entry)) && is.numeric(as.matrix(entry))
}

# A set may be nested, or be weights with the genes as names.
.plainSets <- function(sets) {
    lapply(as.list(sets), function(genes) {
        if (is.list(genes) && length(names(genes))) {
            .plainSets(genes)
        } else {
            if (is.numeric(genes) && length(names(genes))) names(genes)[which(genes > 0)] else as.character(unlist(genes))
        }
    })
}

.ownNames <- function(given, table) {
    if (length(given)) {
        if (is.null(names(given))) {
            stop("'names' must say which program each name is for, as in c(\"3\" = \"NK cells\").", call. = FALSE)
        }
        unlist(Map(function(program, text) paste0(.chosenPrograms(table, program) - 1, "=", if (length(text) && !is.na(text)) text), names(given), given))
    }
}
