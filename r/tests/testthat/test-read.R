test_that("a stored result is matched by name", {
    whole <- readSMSSVD(sce, stored)
    expect_message(expect_warning(part <- readSMSSVD(sce[50:1, 20:11], stored), "150 genes of the file"), "10 of")
    expect_equal(plain(reducedDim(part, "SMSSVD")), pythonScores[20:11, ])
    expect_equal(attr(reducedDim(part), "rotation"), attr(reducedDim(whole), "rotation")[50:1, ])
    expect_identical(rowData(part)$SMSSVD_selected, rowData(whole)$SMSSVD_selected[50:1, , drop = FALSE])
})

test_that("a categorical index is read, and Seurat's dashes match underscores", {
    rownames(logged) <- paste0("g-", 1:200)
    result <- expect_silent(readSMSSVD(seuratOf(logged[200:1, ]), file.path(folder, "underscores.h5ad")))
    expected <- attr(reducedDim(readSMSSVD(sce, stored)), "projection")
    expect_equal(plain(SeuratObject::Loadings(result, "smssvd")), plain(expected[200:1, ]))
})

test_that("genes that the file lacks, or that have no name, are reported", {
    rownames(sce)[3:4] <- c(NA, "stranger")
    expect_warning(result <- readSMSSVD(sce, stored), "2 genes of 'x' are not in the file")
    expect_equal(nrow(attr(reducedDim(result), "rotation")), 198)
})

test_that("a result of format 1 keeps its tables", {
    path <- test_path("format_1.h5ad")
    summary <- rhdf5::h5read(path, "uns/smssvd")
    size <- c(nrow(rhdf5::h5read(path, "var/smssvd_mean")), ncol(rhdf5::h5read(path, "obsm/X_smssvd")))
    details <- metadata(readSMSSVD(SingleCellExperiment(list(matrix(0, size[1], size[2]))), path))$SMSSVD
    expect_named(details, c("signals", "components", "params", "model"))
    expect_equal(details$signals$threshold, as.vector(summary$signals$threshold))
    expect_equal(details$components$variance, as.vector(summary$variance))
})

test_that("programs and their activities are Python's, also with batches and in a subset", {
    programs <- metadata(readSMSSVD(sce, stored))$SMSSVD$programs
    expected <- utils::read.csv(file.path(folder, "programs.csv"), encoding = "UTF-8")
    expect_equal(programs$signal, expected$signal + 1)
    expect_equal(programs[c("n_genes", "top_genes", "share_active")], expected[c("n_genes", "top_genes", "share_active")])
    activity <- plain(as.matrix(utils::read.csv(file.path(folder, "activity.csv"), row.names = 1)))
    part <- suppressMessages(readSMSSVD(sce[, 20:11], stored, key = "blocked"))
    expect_equal(plain(reducedDim(part, "SMSSVD_activity")), activity[20:11, ])
    seurat <- readSMSSVD(seuratOf(logged), stored, key = "blocked")
    expect_equal(plain(SeuratObject::Embeddings(seurat, "smssvd_activity")), activity)
    expect_identical(SeuratObject::Reductions(readSMSSVD(seurat, stored, key = "pca")), "smssvd")
    expect_identical(reducedDimNames(readSMSSVD(readSMSSVD(sce, stored), stored, key = "pca")), "SMSSVD")
})

test_that("other keys are read", {
    expect_equal(dim(reducedDim(readSMSSVD(sce, stored, key = "one"))), c(150, 1))
    rotation <- attr(reducedDim(readSMSSVD(sce, stored, key = "pca", name = "PCA"), "PCA"), "rotation")
    expect_equal(plain(crossprod(rotation)), diag(3))
})

test_that("a file that does not fit is named as the cause", {
    expect_error(readSMSSVD(sce, stored, key = "nope"), "no 'uns/nope'")
    expect_error(readSMSSVD(sce, file.path(folder, "genes.txt")), "not an h5ad file")
    colnames(sce)[1] <- "stranger"
    expect_error(readSMSSVD(sce, stored), "'stranger'")
})
