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
        part <- if (utils::packageVersion("SeuratObject") >= "5") list(layer = "data") else list(slot = "data")
        return(do.call(SeuratObject::GetAssayData, c(list(x[[.seuratAssay(x, assay)]]), part)))
    }
    assay <- if (is.null(assay)) "logcounts" else assay
    if (!assay %in% SummarizedExperiment::assayNames(x)) {
        stop("'x' has no assay '", assay, "'. Run scater::logNormCounts(), or name one with 'assay'.", call. = FALSE)
    }
    SummarizedExperiment::assay(x, assay)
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
    if (is(x, "Seurat")) {
        .attachToSeurat(x, parts, if (is.null(name)) "smssvd" else name, .seuratAssay(x, assay))
    } else {
        .attachToExperiment(x, parts, if (is.null(name)) "SMSSVD" else name)
    }
}

.nameComponents <- function(parts, prefix, cellNames) {
    for (part in c("scores", "loadings", "projection")) {
        colnames(parts[[part]]) <- paste0(prefix, seq_len(ncol(parts$scores)))
    }
    rownames(parts$scores) <- cellNames
    parts
}

.attachToExperiment <- function(x, parts, name) {
    parts <- .nameComponents(parts, "SMSSVD", colnames(x))
    components <- parts$details$components
    SingleCellExperiment::reducedDim(x, name) <- structure(
        parts$scores,
        rotation = parts$loadings, projection = parts$projection, center = parts$center,
        varExplained = components$variance, percentVar = 100 * components$variance_ratio
    )
    SummarizedExperiment::rowData(x)[[paste0(name, "_selected")]] <- parts$selected
    S4Vectors::metadata(x)[[name]] <- parts$details
    x
}

.attachToSeurat <- function(x, parts, name, assay) {
    key <- paste0(toupper(gsub("[^A-Za-z0-9]", "", name)), "_")
    parts <- .nameComponents(parts, key, colnames(x[[assay]]))
    x[[name]] <- SeuratObject::CreateDimReducObject(
        embeddings = parts$scores, loadings = parts$loadings, assay = assay, key = key,
        stdev = sqrt(parts$details$components$variance),
        misc = c(parts$details, parts[c("selected", "projection", "center")])
    )
    x
}
