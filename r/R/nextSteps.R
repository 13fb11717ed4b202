# What to do after a run.

.tellNextSteps <- function(x, name, assay) {
    if (is(x, "Seurat")) {
        programs <- deparse(paste0(name, "_activity"))
        message("Next: FindNeighbors(x, reduction = ", deparse(name), ", dims = 1:", ncol(x[[name]]), "), and the same for RunUMAP().",
                if (paste0(name, "_activity") %in% .reductionNames(x)) {
                    paste0("\nFor the programs' genes: VizDimLoadings(x, dims = 1, reduction = ", programs, ") or DimHeatmap(x, dims = 1, reduction = ",
                           programs, ", slot = \"data\").")
                },
                if (ncol(.layout(x, assay)) < ncol(x)) {
                    paste0("\nTo carry this sketch to all cells, use projectSMSSVD(x, x, assay = \"RNA\"). ",
                           "Seurat's ProjectData() scales the genes first, which distorts the scores.")
                })
    }
}
