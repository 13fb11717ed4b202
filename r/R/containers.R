# Taking expression out of a SingleCellExperiment or Seurat object, and putting a result in.

.checkContainer <- function(x, name) {
    if (!is(x, "SingleCellExperiment") && !is(x, "Seurat")) {
        stop("'x' must be a SingleCellExperiment or a Seurat object, not ", class(x)[1], ".", call. = FALSE)
    }
    if (!is.null(name) && !(is.character(name) && length(name) == 1 && !is.na(name) && nzchar(name))) {
        stop("'name' must be one non-empty string.", call. = FALSE)
    }
}

.seuratAssay <- function(x, assay) {
    if (is.null(assay)) SeuratObject::DefaultAssay(x) else assay
}

.expression <- function(x, assay) {
    if (is(x, "Seurat")) {
        return(.seuratExpression(x[[.seuratAssay(x, assay)]]))
    }
    assay <- if (is.null(assay)) "logcounts" else assay
    if (!assay %in% SummarizedExperiment::assayNames(x)) {
        stop("'x' has no assay '", assay, "'. Run scater::logNormCounts(), or name one with 'assay'.", call. = FALSE)
    }
    SummarizedExperiment::assay(x, assay)
}

.seuratExpression <- function(assay) {
    if (!is(assay, "StdAssay")) { # the assays of Seurat 4, which Seurat 5 keeps
        return(methods::slot(assay, "data"))
    }
    seurat5 <- function(name, ...) getExportedValue("SeuratObject", name)(...)
    layers <- grep("^data($|[.])", seurat5("Layers", assay), value = TRUE)
    if (!length(layers)) {
        stop("the assay has no normalised 'data' layer. Run Seurat::NormalizeData() first.", call. = FALSE)
    }
    if (length(layers) > 1 && !"data" %in% layers) { # split by sample; 'x' itself stays split
        assay <- seurat5("JoinLayers", assay, layers = "data")
    }
    values <- seurat5("LayerData", assay, layer = if (length(layers) == 1) layers else "data")
    if (length(lacking <- setdiff(colnames(assay), colnames(values)))) {
        stop(length(lacking), " cells, such as '", lacking[1], "', are not in the assay's 'data' layer. ",
             "Run Seurat::NormalizeData() again, or drop them.", call. = FALSE)
    }
    if (identical(colnames(values), colnames(assay))) values else values[, colnames(assay), drop = FALSE]
}

# `cells` and `genes` give the row of the result for each cell and gene of `x`; NA for a gene that it lacks.
.attach <- function(x, result, cells, genes, geneNames, name, assay) {
    known <- !is.na(genes)
    byGene <- function(values) {
        structure(values[genes[known], , drop = FALSE], dimnames = list(geneNames[known], NULL))
    }
    selected <- matrix(FALSE, length(genes), ncol(result$selected),
                       dimnames = list(geneNames, paste0("signal", seq_len(ncol(result$selected)))))
    selected[known, ] <- byGene(result$selected)
    summary <- result$summary
    parts <- list(
        scores = result$scores[cells, , drop = FALSE],
        unaligned = result$unaligned[cells, , drop = FALSE],
        loadings = byGene(result$loadings),
        projection = byGene(result$projection),
        center = structure(result$mean[genes[known]], names = geneNames[known]),
        selected = selected,
        details = list(
            signals = data.frame(signal = seq_len(ncol(selected)), summary$signals),
            components = data.frame(
                signal = summary$component_signal + 1L,
                summary[c("singular_values", "score_scale", "variance", "variance_ratio", "depth_correlation")]
            ),
            params = summary$params
        )
    )
    labels <- if (is.null(geneNames)) seq_along(genes) else geneNames
    if (!is.null(result$effects)) {
        parts$details$genes <- .geneTable(result, genes, labels)
    }
    if (!is.null(result$programEvidence)) {
        parts$activity <- .activity(summary$programs, if (is.null(parts$unaligned)) parts$scores else parts$unaligned)
        parts$details$programs <- .programTable(result, genes, labels, parts$activity)
    }
    if (is(x, "Seurat")) {
        .attachToSeurat(x, parts, if (is.null(name)) "smssvd" else name, .seuratAssay(x, assay))
    } else {
        .attachToExperiment(x, parts, if (is.null(name)) "SMSSVD" else name)
    }
}

# The selected genes of each component, ranked as `smssvd_sc.get.genes` ranks them.
.geneTable <- function(result, genes, geneNames) {
    ranking <- if (result$summary$params$flavor == "paper") result$loadings else result$evidence
    tables <- lapply(seq_len(ncol(ranking)), function(component) {
        signal <- result$summary$component_signal[component] + 1L
        own <- which(result$selected[genes, signal])
        own <- own[order(-abs(ranking[genes[own], component]))]
        values <- lapply(result[c("loadings", "effects", "evidence")], function(all) all[genes[own], component])
        data.frame(signal = rep(signal, length(own)), component = rep(component, length(own)), gene = geneNames[own],
                   loading = values$loadings, effect = values$effects, evidence = values$evidence)
    })
    do.call(rbind, tables)
}

.nameComponents <- function(parts, prefix, cellNames) {
    for (part in c("scores", "loadings", "projection")) {
        colnames(parts[[part]]) <- paste0(prefix, seq_len(ncol(parts$scores)))
    }
    rownames(parts$scores) <- cellNames
    if (!is.null(parts$activity)) {
        dimnames(parts$activity) <- list(cellNames, paste0(sub("(_?)$", "PROGRAM\\1", prefix), seq_len(ncol(parts$activity))))
    }
    if (!is.null(parts$unaligned)) {
        dimnames(parts$unaligned) <- dimnames(parts$scores)
    }
    parts
}

.attachToExperiment <- function(x, parts, name) {
    parts <- .nameComponents(parts, "SMSSVD", colnames(x))
    SingleCellExperiment::reducedDim(x, name) <- structure(
        parts$scores,
        rotation = parts$loadings, projection = parts$projection, center = parts$center, unaligned = parts$unaligned,
        varExplained = unname(apply(parts$scores, 2, stats::var)),
        percentVar = 100 * parts$details$components$variance_ratio
    )
    SingleCellExperiment::reducedDim(x, paste0(name, "_activity")) <- parts$activity
    # rowData() refuses missing names, so they step aside.
    geneNames <- rownames(x)
    if (anyNA(geneNames)) {
        rownames(x) <- rownames(parts$selected) <- NULL
    }
    SummarizedExperiment::rowData(x)[[paste0(name, "_selected")]] <- parts$selected
    if (anyNA(geneNames)) {
        rownames(x) <- geneNames
    }
    S4Vectors::metadata(x)[[name]] <- parts$details
    x
}

.attachToSeurat <- function(x, parts, name, assay) {
    key <- paste0(toupper(gsub("[^A-Za-z0-9]", "", name)), "_")
    parts <- .nameComponents(parts, key, colnames(x[[assay]]))
    x[[name]] <- SeuratObject::CreateDimReducObject(
        # Seurat projects new cells by multiplying with these loadings, so they must be the projection.
        embeddings = parts$scores, loadings = parts$projection, assay = assay, key = key,
        stdev = unname(apply(parts$scores, 2, stats::sd)),
        misc = c(parts$details, Filter(Negate(is.null), parts[c("selected", "loadings", "projection", "center", "unaligned")]))
    )
    activityName <- paste0(name, "_activity")
    if (!is.null(parts$activity)) {
        x[[activityName]] <- SeuratObject::CreateDimReducObject(parts$activity, assay = assay, key = sub("_$", "PROGRAM_", key))
    } else if (activityName %in% SeuratObject::Reductions(x)) {
        x[[activityName]] <- NULL
    }
    x
}
