# The part of a result that does not depend on the cells is kept whole, so that it can go back to the command.

# Bring a stored summary to today's format. No other function knows of versions.
.upgrade <- function(summary) {
    if (summary$format_version > 7) {
        stop("the result has format version ", summary$format_version, ". Upgrade smssvdsc.", call. = FALSE)
    }
    if (summary$format_version < 7) {
        storedSince <- c(effects = 2, programs = 3, amounts = 4, given_tissues = 7)
        summary$lacks <- names(which(summary$format_version < storedSince))
    }
    summary
}

# Whether activities are fitted amounts. Otherwise they are linear in the scores.
.hasAmounts <- function(summary) !is.null(summary[["programs"]][["members"]])

.model <- function(result, ids, symbols, row) {
    ids <- as.character(ifelse(is.na(ids), result$genes, ids))
    parts <- result$parts[setdiff(names(result$parts), c(names(.CELL_PARTS), .CELL_FIGURES))]
    symbols <- as.character(ifelse(is.na(symbols), ids, symbols))
    structure(list(summary = result$summary, parts = parts, genes = ids, symbols = symbols, row = row), class = "SMSSVDModel")
}

print.SMSSVDModel <- function(x, ...) {
    cat("<the fitted model of", length(x$genes), "genes, for the later steps>\n")
    invisible(x)
}

.modelOf <- function(x, name, argument = "x") {
    if (is.null(model <- .details(x, name)[["model"]]) || is.null(.reduction(x, name))) {
        stop("'", argument, "' has no result '", name, "' of this release. Run runSMSSVD() or readSMSSVD(), ",
             "or pass the run's 'name'.", call. = FALSE)
    }
    if (.isExperiment(x) && !identical(colnames(.reduction(x, name))[1], "SMSSVD1")) {
        stop("the reduced dimensions '", name, "' of '", argument, "' are no longer those of runSMSSVD(), as after runPCA() ",
             "under the same name. Run runSMSSVD() again.", call. = FALSE)
    }
    runs <- .cellFigure(x, name, "run")
    if (!is.null(runs) && !all(runs[.hasResult(x, name)] %in% model$summary[["run"]])) {
        stop("'", argument, "' joins cells of separate runs, whose programs differ. Run runSMSSVD() on the joined object, ",
             "or projectSMSSVD() one part onto the other.", call. = FALSE)
    }
    model
}

.cellFigure <- function(x, name, figure) {
    .cellData(x)[[if (inherits(x, "SMSSVD")) figure else paste0(name, "_", figure)]]
}

# A Seurat 5 reduction may hold only some of the object's cells.
.hasResult <- function(x, name) {
    if (is(x, "Seurat")) colnames(x) %in% rownames(.reduction(x, name)) else TRUE
}

# The row of the model for each gene of `x`, or NA. Where the container allows, it follows a gene that is renamed.
.geneRows <- function(x, name, ids, genes) {
    row <- if (.isExperiment(x)) .geneData(x)[[paste0(name, "_row")]] else if (inherits(x, "SMSSVD")) x$model$row
    if (length(row) != length(ids)) {
        row <- if (identical(ids, genes)) seq_along(ids) else match(ids, genes)
        if (sum(!is.na(row)) < min(length(ids), length(genes)) / 2) {
            stop("most genes of 'x' have other names than in the run, where they were named like '", genes[1], "'. ",
                 "Restore those names, or run runSMSSVD() again.", call. = FALSE)
        }
    }
    row
}

# The result as the command takes it, with the cells that `x` has now.
.resultTree <- function(x, name, argument = "x") {
    model <- .modelOf(x, name, argument)
    parts <- lapply(.CELL_PARTS, function(suffix) .reduction(x, name, suffix))
    if (!.hasAmounts(model$summary)) {
        parts$activity <- NULL
    }
    for (figure in .CELL_FIGURES) {
        values <- .forCellsOf(.cellFigure(x, name, figure), x, rownames(parts$scores))
        parts[[figure]] <- if (!all(is.na(values))) as.vector(values)
    }
    model <- .withCurrentNames(model, x, name)
    list(cells = .namesOr(rownames(parts$scores), nrow(parts$scores)), genes = model$genes, var = list(symbol = model$symbols),
         summary = model$summary, parts = c(model$parts, parts))
}

.withCurrentNames <- function(model, x, name) {
    if (!is(x, "Seurat")) {
        ids <- .namesOr(rownames(.layout(x)), nrow(.layout(x)))
        known <- !is.na(row <- .geneRows(x, name, ids, model$genes))
        hadNoSymbols <- identical(model$symbols, model$genes)
        model$genes[row[known]] <- ids[known]
        model$symbols <- if (hadNoSymbols) model$genes else model$symbols
    }
    model
}

# The same result for an object with these genes. One that the run did not have takes no part in anything.
.onGenes <- function(tree, genes, row) {
    for (part in setdiff(names(tree$parts), c(names(.CELL_PARTS), .CELL_FIGURES))) {
        values <- as.matrix(tree$parts[[part]])[row, , drop = FALSE]
        values[is.na(row), ] <- switch(part, weight = 1, program_gene = -1L, FALSE)
        tree$parts[[part]] <- if (is.matrix(tree$parts[[part]])) values else values[, 1]
    }
    tree$var$symbol <- ifelse(is.na(row), genes, tree$var$symbol[row])
    tree$genes <- genes
    tree
}
