test_that("a stored result is matched by name", {
    whole <- readSMSSVD(sce, stored)
    part <- readSMSSVD(sce[50:1, 20:11], stored)
    expect_equal(plain(reducedDim(part, "SMSSVD")), pythonScores[20:11, ])
    expect_equal(attr(reducedDim(part), "rotation"), attr(reducedDim(whole), "rotation")[50:1, ])
    expect_identical(rowData(part)$SMSSVD_selected, rowData(whole)$SMSSVD_selected[50:1, , drop = FALSE])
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
