fitted <- runSMSSVD(sce)

test_that("sparse and dense input give Python's scores", {
    expect_equal(plain(reducedDim(fitted, "SMSSVD")), pythonScores)
    dense <- runSMSSVD(SingleCellExperiment(list(logcounts = unname(logged))))
    expect_equal(plain(reducedDim(dense, "SMSSVD")), pythonScores)
})

test_that("the result follows scater's conventions", {
    scores <- reducedDim(fitted, "SMSSVD")
    details <- metadata(fitted)$SMSSVD
    expect_identical(rownames(attr(scores, "rotation")), rownames(sce))
    expect_equal(plain(crossprod(attr(scores, "rotation"))), diag(ncol(scores)))
    expect_equal(plain(crossprod(logged - attr(scores, "center"), attr(scores, "projection"))), plain(scores))
    expect_equal(attr(scores, "varExplained"), unname(apply(scores, 2, var)) / details$components$score_scale^2)
    expect_equal(attr(scores, "percentVar"), 100 * details$components$variance_ratio)
    expect_equal(unname(colSums(rowData(fitted)$SMSSVD_selected)), details$signals$n_genes)
    expect_equal(tabulate(details$components$signal), details$signals$n_dims)
})

test_that("scater plots the scores and runs t-SNE on them", {
    plot <- scater::plotReducedDim(fitted, "SMSSVD", colour_by = "type")
    expect_equal(plot$data$X, pythonScores[, 1])
    expect_match(plot$labels$x, "%")
    expect_equal(dim(reducedDim(scater::runTSNE(fitted, dimred = "SMSSVD"), "TSNE")), c(150, 2))
})

test_that("options reach the command, whose path may hold spaces", {
    file.symlink(Sys.which("smssvd-sc"), command <- file.path(folder, "the command"))
    result <- runSMSSVD(sce, 1, flavor = "paper", subset_row = rownames(sce)[101:2], center = FALSE,
                        thresholds = c(0.5, 0), max_genes = 1e5, groups = letters[types], n_resamples = 2,
                        gene_weights = rep(0:1, 100), name = "Mine", command = command)
    expect_identical(rownames(attr(reducedDim(result, "Mine"), "rotation")), rownames(sce)[2:101])
    selected <- which(rowData(result)$Mine_selected)
    expect_true(length(selected) > 0 && all(selected %in% seq(2, 100, 2)))
    expect_mapequal(
        metadata(result)$Mine$params[c("flavor", "zero_center", "selection", "thresholds")],
        list(flavor = "paper", zero_center = FALSE, selection = "groups", thresholds = c(0.5, 0))
    )
})

test_that("a Seurat object gets a DimReduc with loadings", {
    result <- runSMSSVD(SeuratObject::CreateSeuratObject(logcounts(sce)))
    expect_equal(plain(SeuratObject::Embeddings(result, "smssvd")), pythonScores)
    expect_identical(rownames(SeuratObject::Loadings(result, "smssvd")), rownames(sce))
})

test_that("errors and warnings come through", {
    expect_error(runSMSSVD(logged), "SingleCellExperiment")
    expect_error(runSMSSVD(sce, assay = "nope"), "no assay 'nope'")
    expect_error(runSMSSVD(sce, subset_row = "nope"), "subset_row")
    expect_error(runSMSSVD(sce, command = "no-such-command"), "Install the Python package")
    expect_warning(runSMSSVD(SingleCellExperiment(list(logcounts = round(logged)))), "raw counts")
    logcounts(sce)[1, 1] <- NA
    expect_error(runSMSSVD(sce), paste0("NaN.*", rownames(sce)[1]))
    expect_length(list.files(tempdir(), "^smssvd"), 0)
})
