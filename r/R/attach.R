# Putting a result into a container.

.CELL_PARTS <- c(scores = "", activity = "_activity", unaligned_scores = "_unaligned")
.CELL_FIGURES <- c("run", "novelty", "n_detected", "has_values", "cell_type", "cell_type_confidence")

# `cells` and `genes` give the row of the result for each cell and gene of `x`; NA for a gene that it lacks.
.attach <- function(x, result, cells, genes, name, assay, symbols) {
    layout <- .layout(x, assay)
    original <- result
    result <- .withComponentsAsPrograms(result)
    known <- !is.na(genes)
    geneNames <- rownames(layout)
    byGene <- function(values) structure(values[genes[known], , drop = FALSE], dimnames = list(geneNames[known], NULL))
    byCell <- function(values) {
        if (!is.null(values)) structure(values[cells, , drop = FALSE], dimnames = list(colnames(layout), NULL))
    }
    row <- match(seq_along(result$genes), genes)
    ids <- if (is.null(geneNames)) row else geneNames[row]
    symbols <- if (is.null(symbols)) ids else symbols[row]

    stored <- result$parts
    selected <- matrix(FALSE, length(genes), ncol(stored$selected),
                       dimnames = list(geneNames, paste0("signal", seq_len(ncol(stored$selected)))))
    selected[known, ] <- byGene(stored$selected)
    parts <- list(
        scores = byCell(stored$scores),
        unaligned = byCell(stored$unaligned_scores),
        activity = byCell(.storedActivity(result)),
        loadings = byGene(stored$loadings),
        projection = byGene(stored$projection),
        center = structure(stored$mean[genes[known]], names = geneNames[known]),
        selected = selected,
        cells = lapply(stored[intersect(.CELL_FIGURES, names(stored))], function(values) values[cells])
    )
    for (figure in setdiff(c("cell_type", "cell_type_confidence"), names(parts$cells))) { # they outlast a run
        parts$cells[[figure]] <- .forCellsOf(.cellFigure(x, name, figure), x, colnames(layout))
    }
    if (!is.null(parts$activity)) {
        # Only a program's own genes are positive, so that those are what Seurat shows.
        parts$programLoadings <- byGene(ifelse(stored$program_selected, stored$program_evidence, pmin(stored$program_evidence, 0)))
    }
    parts$details <- .tables(result, ids, symbols, parts$activity)
    if (result$summary$params$flavor == "paper") { # these activities are only the scores again
        parts$activity <- NULL
    }
    parts$details$model <- .model(original, ids, symbols, genes)
    prefix <- if (is(x, "Seurat")) paste0(toupper(gsub("[^A-Za-z0-9]", "", name)), "_") else "SMSSVD"
    for (part in c("scores", "loadings", "projection", if (!is.null(parts$unaligned)) "unaligned")) {
        colnames(parts[[part]]) <- paste0(prefix, seq_len(ncol(parts$scores)))
    }
    if (!is.null(parts$activity)) {
        colnames(parts$activity) <- parts$details$programs$label
    }

    if (is(x, "Seurat")) {
        .attachToSeurat(.drop(x, name), parts, name, .seuratAssay(x, assay), prefix)
    } else if (.isExperiment(x)) {
        .attachToExperiment(x, parts, name)
    } else {
        arrays <- parts[c("scores", "unaligned", "activity", "loadings", "projection", "center", "selected", "cells")]
        structure(c(Filter(Negate(is.null), arrays), parts$details, list(values = x$values)), class = "SMSSVD")
    }
}

# In the paper's flavor each component stands in for a program, with its score in standard deviations as the activity.
.withComponentsAsPrograms <- function(result) {
    summary <- result$summary
    if (summary$params$flavor == "paper") {
        n <- length(summary$variance)
        result$summary$programs <- Filter(Negate(is.null), list(
            rays = diag(n), weights = diag(1 / (sqrt(summary$variance) * summary$score_scale), n), baseline = numeric(n),
            variance_ratio = summary$variance_ratio, annotation = summary[["annotation"]]
        ))
        result$parts$program_evidence <- result$parts$loadings
        result$parts$program_selected <- result$parts$selected[, summary$component_signal + 1, drop = FALSE] & result$parts$loadings > 0
    }
    result
}

# An activity that is linear in the scores is not stored.
.storedActivity <- function(result) {
    programs <- result$summary[["programs"]]
    if (is.null(programs) || .hasAmounts(result$summary)) {
        return(result$parts$activity)
    }
    linear <- if (is.null(result$parts$unaligned_scores)) result$parts$scores else result$parts$unaligned_scores
    sweep(linear %*% programs$weights, 2, programs$baseline)
}

.attachToExperiment <- function(x, parts, name) {
    SingleCellExperiment::reducedDim(x, name) <- structure(
        parts$scores,
        rotation = parts$loadings, projection = parts$projection, center = parts$center, unaligned = parts$unaligned,
        varExplained = unname(apply(parts$scores, 2, stats::var)),
        percentVar = 100 * parts$details$components$variance_ratio
    )
    SingleCellExperiment::reducedDim(x, paste0(name, "_activity")) <- parts$activity
    # Unlike the attribute, this follows a subset of the cells.
    SingleCellExperiment::reducedDim(x, paste0(name, "_unaligned")) <- parts$unaligned
    # A reference has the same columns as its projected cells, so that cbind() can join them.
    x[[paste0(name, "_novelty")]] <- if (is.null(parts$cells$novelty)) rep(NA_real_, ncol(x)) else parts$cells$novelty
    for (figure in setdiff(.CELL_FIGURES, "novelty")) {
        x[[paste0(name, "_", figure)]] <- parts$cells[[figure]]
    }
    x <- .withGeneColumn(x, paste0(name, "_row"), parts$details$model$row)
    .withDetails(.withGeneColumn(x, paste0(name, "_selected"), parts$selected), name, parts$details)
}

# rowData() refuses missing names, so they step aside.
.withGeneColumn <- function(x, column, value) {
    geneNames <- rownames(x)
    if (anyNA(geneNames)) {
        rownames(x) <- NULL
        value <- if (is.matrix(value)) structure(value, dimnames = list(NULL, colnames(value))) else value
    }
    SummarizedExperiment::rowData(x)[[column]] <- value
    if (anyNA(geneNames)) {
        rownames(x) <- geneNames
    }
    x
}

# After cbind() the metadata holds the name once for each part.
.withDetails <- function(x, name, details) {
    others <- S4Vectors::metadata(x)
    others[which(names(others) == name)] <- NULL
    others[[name]] <- details
    S4Vectors::metadata(x) <- others
    x
}

.attachToSeurat <- function(x, parts, name, assay, key) {
    reduction <- function(scores, loadings, key, ...) {
        colnames(scores) <- colnames(loadings) <- paste0(key, seq_len(ncol(scores)))
        SeuratObject::CreateDimReducObject(scores, loadings, assay = assay, key = key, stdev = unname(apply(scores, 2, stats::sd)), ...)
    }
    # Seurat projects new cells by multiplying with the loadings, so they must be the projection.
    more <- Filter(Negate(is.null), parts[c("selected", "loadings", "projection", "center", "unaligned")])
    x[[name]] <- reduction(parts$scores, parts$projection, key, misc = c(parts$details, more))
    if (!is.null(parts$activity)) {
        x[[paste0(name, "_activity")]] <- reduction(parts$activity, parts$programLoadings, sub("_$", "PROGRAM_", key))
    }
    if (!is.null(parts$unaligned)) {
        x[[paste0(name, "_unaligned")]] <- reduction(parts$unaligned, parts$projection, sub("_$", "UNALIGNED_", key))
    }
    for (figure in names(parts$cells)) {
        x[[paste0(name, "_", figure)]] <- structure(parts$cells[[figure]], names = rownames(parts$scores))
    }
    x
}

.drop <- function(x, name) {
    reductions <- intersect(paste0(name, .CELL_PARTS), .reductionNames(x))
    columns <- intersect(paste0(name, "_", .CELL_FIGURES), names(.cellData(x)))
    if (is(x, "Seurat")) {
        for (entry in c(reductions, columns)) {
            x[[entry]] <- NULL
        }
        return(x)
    }
    for (entry in reductions) {
        SingleCellExperiment::reducedDim(x, entry) <- NULL
    }
    for (entry in columns) {
        x[[entry]] <- NULL
    }
    x <- .withGeneColumn(x, paste0(name, "_row"), NULL)
    .withDetails(.withGeneColumn(x, paste0(name, "_selected"), NULL), name, NULL)
}

dropSMSSVD <- function(x, name = NULL) {
    x <- .container(x)
    if (inherits(x, "SMSSVD")) x$values else .drop(x, .resultName(x, name))
}

print.SMSSVD <- function(x, ...) {
    cat("SMSSVD of", nrow(x$values), "genes in", ncol(x$values), "samples:", ncol(x$scores), "components in", nrow(x$signals),
        "signals, and", NROW(x$programs), "programs\nElements:", paste(names(x), collapse = ", "), "\n")
    invisible(x)
}
