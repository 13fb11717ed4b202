# The command's messages name Python's functions and arguments. These are R's.

.inTermsOfR <- function(lines, step, x) {
    normalise <- if (is(x, "Seurat")) "Seurat::NormalizeData()" else if (.isExperiment(x)) "scater::logNormCounts()" else "a log-normalisation"
    phrases <- c(
        "`sc.pp.normalize_total` and `sc.pp.log1p`" = normalise,
        ", as by `sc.pp.scale`" = "",
        " If they are in `adata.raw`, as after scanpy's tutorial, pass --use-raw." = "",
        "`sc.pp.regress_out`" = "a regression",
        "`sc.pp.combat`" = "ComBat",
        "Call `var_names_make_unique()` on both objects, or make the symbols unique" = "Use make.unique() on the row names of both",
        "`get.activity(adata).corr()`" = "cor(activitySMSSVD(x))",
        "`get.markers`" = "markersSMSSVD()",
        "`get.programs`" = "The table of programs",
        "with the same `target_sum` and logarithm, or pass `layer=`" = "with the same scale factor and logarithm, or pass 'assay'",
        "`sample_key=[donor, condition]` and `covariates=donor`" = "sample_key = c(donor, condition) and covariates = donor",
        "the column categorical" = "the column a factor",
        "`adata`" = "'x'",
        "in `X` or in the run's layer" = "or name their 'assay'",
        "`adata.obs`" = "the cells' data",
        "a dict of gene sets" = "a list of gene sets",
        "or None" = "or NULL",
        "set them to NaN and pass --allow-missing" = "set them to NA and pass allow_missing = TRUE",
        "--force" = "overwrite = TRUE",
        " See --help." = ""
    )
    for (phrase in names(phrases)) {
        lines <- gsub(phrase, phrases[[phrase]], lines, fixed = TRUE)
    }
    functions <- c(smssvd = "run", annotate = "annotate", compare = "compare", project = "project",
                   cell_types = "cellTypes", associate = "associate", match = "match")
    for (name in names(functions)) {
        lines <- gsub(paste0("`(smssvd_sc[.])?tl[.]", name, "`"), paste0(functions[[name]], "SMSSVD()"), lines)
    }
    arguments <- c(n_comps = "ncomponents", batch_key = "block", mask_var = "subset_row", zero_center = "center",
                   random_state = "seed", layer = "assay", groupby = if (is.null(step)) "groups")
    for (name in names(arguments)) {
        lines <- gsub(paste0("(`|--)", gsub("_", "[-_]", name), "\\b"), paste0("\\1", arguments[[name]]), lines)
    }
    lines <- gsub("`([a-z_]+)=([^`]+)`", "\\1 = \\2", gsub("=None`", "=NULL`", lines, fixed = TRUE))
    .countFromOne(gsub("`", "'", gsub("argument --", "argument ", lines), fixed = TRUE))
}

# A program is quoted as '3: GENE, ...' in these warnings.
.countFromOne <- function(lines) {
    about <- grepl("share_missing|still predict|not measured|lack nearly all", lines)
    numbers <- gregexpr("(?<=['\"])[0-9]+(?=: )", lines[about], perl = TRUE)
    regmatches(lines[about], numbers) <- lapply(regmatches(lines[about], numbers), function(found) as.character(as.integer(found) + 1L))
    lines
}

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
