# Taking things out of a matrix, a SummarizedExperiment, a SingleCellExperiment or a Seurat object.
# The result for a matrix is a list of the class "SMSSVD".

.isExperiment <- function(x) is(x, "SummarizedExperiment")

# Return `x` as a container that can hold a result.
.container <- function(x) {
    if (is(x, "Seurat") || is(x, "SingleCellExperiment") || inherits(x, "SMSSVD")) {
        return(x)
    }
    if (.isExperiment(x)) {
        .need("SingleCellExperiment", "to store the result of a SummarizedExperiment")
        return(as(x, "SingleCellExperiment"))
    }
    if (length(dim(x)) != 2) {
        stop("'x' must be a matrix, a SummarizedExperiment, a SingleCellExperiment or a Seurat object, not ", class(x)[1], ".", call. = FALSE)
    }
    structure(list(values = if (is.data.frame(x)) as.matrix(x) else x), class = "SMSSVD")
}

.need <- function(package, purpose) {
    if (!requireNamespace(package, quietly = TRUE)) {
        stop("the package ", package, " is needed ", purpose, ". Install it with BiocManager::install(\"", package, "\").", call. = FALSE)
    }
}

.resultName <- function(x, name) {
    if (!is.null(name) && !(is.character(name) && length(name) == 1 && !is.na(name) && nzchar(name))) {
        stop("'name' must be one non-empty string.", call. = FALSE)
    }
    if (!is.null(name)) name else if (is(x, "Seurat")) "smssvd" else "SMSSVD"
}

.seuratAssay <- function(x, assay) {
    if (is.null(assay)) SeuratObject::DefaultAssay(x) else assay
}

# What has the genes as rows and the cells as columns. A Seurat 5 assay may hold only some of the object's cells.
.layout <- function(x, assay) {
    if (is(x, "Seurat")) x[[.seuratAssay(x, assay)]] else if (.isExperiment(x)) x else x$values
}

.cellData <- function(x) {
    if (is(x, "Seurat")) x[[]] else if (.isExperiment(x)) SummarizedExperiment::colData(x) else x$cells
}

.geneData <- function(x, assay) {
    if (is(x, "Seurat")) .layout(x, assay)[[]] else if (.isExperiment(x)) SummarizedExperiment::rowData(x, use.names = FALSE)
}

.reductionNames <- function(x) {
    if (is(x, "Seurat")) SeuratObject::Reductions(x) else if (.isExperiment(x)) SingleCellExperiment::reducedDimNames(x)
}

# `suffix` is "", "_activity" or "_unaligned". It gives NULL for what is not there.
.reduction <- function(x, name, suffix = "") {
    if (inherits(x, "SMSSVD")) {
        return(x[[if (nzchar(suffix)) substring(suffix, 2) else "scores"]])
    }
    if ((name <- paste0(name, suffix)) %in% .reductionNames(x)) {
        values <- if (is(x, "Seurat")) SeuratObject::Embeddings(x, name) else as.matrix(SingleCellExperiment::reducedDim(x, name))
        matrix(values, nrow(values), ncol(values), dimnames = dimnames(values))
    }
}

.details <- function(x, name) {
    if (is(x, "Seurat")) {
        if (name %in% .reductionNames(x)) SeuratObject::Misc(x[[name]])
    } else if (.isExperiment(x)) {
        S4Vectors::metadata(x)[[name]]
    } else {
        unclass(x)
    }
}

.expression <- function(x, assay) {
    if (!.isExperiment(x)) {
        return(if (is(x, "Seurat")) .seuratExpression(.layout(x, assay)) else x$values)
    }
    names <- SummarizedExperiment::assayNames(x)
    if (is.null(assay)) { # bulk data has one assay, under any name
        isOnlyOne <- length(SummarizedExperiment::assays(x, withDimnames = FALSE)) == 1
        assay <- if (isOnlyOne) 1 else c(intersect(c("logcounts", "counts"), names), "logcounts")[1]
    }
    if (is.character(assay) && !assay %in% names) {
        stop("'x' has no assay '", assay, "'. Name one of counts or of log-normalised values with 'assay'.", call. = FALSE)
    }
    SummarizedExperiment::assay(x, assay)
}

# The row of `values` for each gene of `layout`, or NA. Each layer of a Seurat 5 assay has its own genes.
.placesIn <- function(values, layout) {
    if (is(layout, "StdAssay")) match(rownames(layout), rownames(values)) else seq_len(nrow(layout))
}

.seuratExpression <- function(assay) {
    if (!is(assay, "StdAssay")) { # the assays of Seurat 4, which Seurat 5 keeps
        return(methods::slot(assay, "data"))
    }
    seurat5 <- function(name, ...) getExportedValue("SeuratObject", name)(...)
    layersOf <- function(kind) grep(paste0("^", kind, "($|[.])"), seurat5("Layers", assay), value = TRUE)
    kind <- if (length(layersOf("data"))) "data" else "counts"
    if (!length(layers <- layersOf(kind))) {
        stop("the assay has neither a 'data' nor a 'counts' layer. Name another with 'assay'.", call. = FALSE)
    }
    if (length(layers) > 1 && !kind %in% layers) { # split by sample; 'x' itself stays split
        assay <- seurat5("JoinLayers", assay, layers = kind)
    }
    values <- seurat5("LayerData", assay, layer = if (length(layers) == 1) layers else kind)
    if (length(lacking <- setdiff(colnames(assay), colnames(values)))) {
        stop(length(lacking), " cells, such as '", lacking[1], "', are not in the assay's '", kind, "' layer. ",
             "Run Seurat::NormalizeData() again, or drop them.", call. = FALSE)
    }
    if (identical(colnames(values), colnames(assay))) values else values[, colnames(assay), drop = FALSE]
}
