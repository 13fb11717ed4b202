fitted <- runSMSSVD(sce)
batchesOf <- function(x, block, values) as.integer(.combined(.labels(block, "block", x, colnames(values), ncol(values))))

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
    expect_equal(attr(scores, "varExplained"), unname(apply(scores, 2, var)))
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

test_that("each signal's genes are ranked as in Python", {
    genes <- metadata(fitted)$SMSSVD$genes
    expected <- utils::read.csv(file.path(folder, "genes.csv"), encoding = "UTF-8")
    expect_identical(genes$gene, expected$gene)
    expect_equal(genes$component, expected$component + 1)
    expect_equal(genes[c("effect", "evidence")], expected[c("effect", "evidence")], tolerance = 1e-5)
})

test_that("block takes labels, a table or column names", {
    expected <- matrix(readBin(file.path(folder, "blocked.bin"), "double", 1e5), 150, byrow = TRUE)
    sce$run <- rep(c("b", "a"), each = 75)
    scores <- reducedDim(runSMSSVD(sce, block = sce$run))
    expect_equal(plain(scores), expected, tolerance = 1e-5)
    expect_equal(plain(crossprod(logged - attr(scores, "center"), attr(scores, "projection"))), plain(attr(scores, "unaligned")))
    expect_identical(batchesOf(sce, "run", logged), rep(1:2, each = 75))
    expect_equal(max(batchesOf(sce, colData(sce), logged)), 6)
    expect_error(runSMSSVD(sce, block = replace(sce$run, 1, NA)), "not NA")
    expect_error(runSMSSVD(sce, block = "nope"), "names of columns")
})

test_that("block follows the cells that an assay holds", {
    x <- seuratOf(logged)
    x$run <- rep(c("b", "a"), each = 75)
    expect_identical(batchesOf(x, "run", logged[, 71:90]), rep(1:2, c(5, 15)))
    expect_identical(batchesOf(x, x$run, logged[, 71:90]), rep(1:2, c(5, 15)))
    skip_if_not(hasLayers)
    x[["part"]] <- SeuratObject::CreateAssay5Object(data = logcounts(sce)[, 16:135])
    expected <- reducedDim(runSMSSVD(sce[, 16:135], block = x$run[16:135]), "SMSSVD")
    expect_equal(plain(SeuratObject::Embeddings(runSMSSVD(x, assay = "part", block = "run"), "smssvd")), plain(expected))
})

test_that("programs get the built-in names", {
    rownames(sce)[1:20] <- paste0("RPL", 11:30)
    programs <- metadata(runSMSSVD(sce))$SMSSVD$programs
    expect_identical(sort(programs$name, na.last = TRUE), c("ribosomal", NA, NA))
    expect_identical(programs$technical, !is.na(programs$name))
})

test_that("genes may lack a name, and the command may be under the home folder", {
    rownames(sce)[c(3, 9)] <- NA
    steps <- rep("..", lengths(strsplit(normalizePath("~"), "/")))
    result <- runSMSSVD(sce, command = paste(c("~", steps, Sys.which("smssvd-sc")), collapse = "/"))
    expect_equal(plain(reducedDim(result)), pythonScores)
    expect_identical(rownames(result), rownames(sce))
})

test_that("a Seurat object gets a DimReduc that means what Seurat means", {
    expect_message(result <- runSMSSVD(seuratOf(logged)), paste0("FindNeighbors.*dims = 1:", ncol(pythonScores)))
    loadings <- SeuratObject::Loadings(result, "smssvd")
    expect_equal(plain(SeuratObject::Embeddings(result, "smssvd")), pythonScores)
    expect_identical(rownames(loadings), rownames(sce))
    expect_equal(plain(crossprod(logged - rowMeans(logged), loadings)), pythonScores)
    expect_equal(SeuratObject::Stdev(result, "smssvd"), apply(pythonScores, 2, sd))
})

test_that("Seurat 5's layers may be split, and must hold normalised data for every cell", {
    skip_if_not(hasLayers)
    x <- seuratOf(logged)
    x[["RNA"]] <- split(x[["RNA"]], f = types)
    expect_equal(plain(SeuratObject::Embeddings(runSMSSVD(x), "smssvd")), pythonScores)
    x <- SeuratObject::CreateSeuratObject(logcounts(sce))
    expect_equal(plain(SeuratObject::Embeddings(runSMSSVD(x), "smssvd")), pythonScores) # from the layer of counts
    SeuratObject::LayerData(x, layer = "data") <- logcounts(sce)[, 1:100]
    expect_error(runSMSSVD(x), "50 cells, such as 'c101'")
})

test_that("errors and warnings come through", {
    expect_error(runSMSSVD(1:3), "SingleCellExperiment")
    expect_error(runSMSSVD(sce, assay = "nope"), "no assay 'nope'")
    expect_error(runSMSSVD(sce, subset_row = "nope"), "subset_row")
    expect_error(runSMSSVD(sce, command = "no-such-command"), "Install the Python package")
    expect_warning(runSMSSVD(round(expm1(logged)), 2, flavor = "paper"), "as they are: counts")
    expect_error(runSMSSVD(sce, 1000), "ncomponents")
    expect_error(runSMSSVD(sce, scale = TRUE), "Leave out 'scale'")
    logcounts(sce)[1, 1] <- NA
    expect_error(runSMSSVD(sce), paste0("NaN.*", rownames(sce)[1]))
    expect_length(list.files(tempdir(), "^smssvd"), 0)
})

test_that("a matrix, a SummarizedExperiment and a DelayedArray give the same scores", {
    result <- runSMSSVD(logged)
    expect_equal(plain(result$scores), pythonScores)
    expect_output(print(result), "200 genes in 150 samples")
    expect_equal(programsSMSSVD(result), programsSMSSVD(fitted))
    expect_equal(plain(reducedDim(runSMSSVD(SummarizedExperiment(list(vst = logged))))), pythonScores)
    logcounts(sce) <- DelayedArray::DelayedArray(logcounts(sce))
    expect_equal(plain(reducedDim(runSMSSVD(sce))), pythonScores)
})

test_that("counts give the result of their log-normalised values, also on some of the genes", {
    counts <- round(expm1(logged))
    normalised <- log1p(t(t(counts) * median(colSums(counts)) / colSums(counts)))
    x <- SingleCellExperiment(list(counts = counts, other = logged))
    expect_message(got <- runSMSSVD(x, subset_row = 1:100), "scaled to a total")
    expect_equal(plain(reducedDim(got)), plain(runSMSSVD(normalised, subset_row = 1:100)$scores), tolerance = 1e-4)
    expect_false(isTRUE(all.equal(plain(runSMSSVD(counts, 2, normalize = FALSE)$scores), plain(runSMSSVD(counts, 2)$scores))))
    expect_equal(plain(reducedDim(projectSMSSVD(x[, 1:60], got))), plain(reducedDim(got))[1:60, ], tolerance = 1e-4)
})

test_that("an HDF5-backed matrix is handed over in blocks", {
    skip_if_not_installed("HDF5Array")
    usual <- .VALUES_AT_ONCE
    utils::assignInNamespace(".VALUES_AT_ONCE", 8000, "smssvdsc")
    on.exit(utils::assignInNamespace(".VALUES_AT_ONCE", usual, "smssvdsc"))
    for (values in list(HDF5Array::writeHDF5Array(logged), DelayedArray::DelayedArray(as(logged, "CsparseMatrix")))) {
        expect_equal(plain(runSMSSVD(values)$scores), pythonScores, tolerance = 1e-5)
    }
})

test_that("a covariate can be taken out of the scores, and another method's scores are not taken for ours", {
    fitted$covariate <- pythonScores[, 1] + seq_len(150) / 50
    expect_lt(max(abs(cor(scoresSMSSVD(fitted, without_obs = "covariate"), fitted$covariate))), 1e-3)
    expect_error(scoresSMSSVD(scater::runPCA(fitted, ncomponents = 3, name = "SMSSVD")), "no longer those of runSMSSVD")
})

test_that("scater's argument names are taken", {
    assayNames(sce) <- "mine"
    counts(sce) <- logged
    result <- runSMSSVD(sce, exprs_values = "mine", ntop = 80, ncomponents = 2, BPPARAM = BiocParallel::SerialParam())
    expect_setequal(rownames(attr(reducedDim(result), "rotation")), names(sort(-apply(logged, 1, var)))[1:80])
})

test_that("Ensembl row names keep the programs' names", {
    rowData(sce)$Symbol <- c(paste0("RPL", 11:30), rownames(sce)[-(1:20)])
    rownames(sce) <- sprintf("ENSG%011d", 1:200)
    programs <- programsSMSSVD(runSMSSVD(sce))
    ribosomal <- which(programs$name == "ribosomal")
    expect_match(programs$label[ribosomal], "ribosomal \\(RPL")
    expect_true(all(programs$genes[[ribosomal]] %in% rownames(sce)))
    rowData(sce)$Symbol <- NULL
    expect_message(.symbols(sce, NULL, NULL), "gene_symbols")
})

test_that("one line plots an activity, and the table of programs can be written", {
    label <- programsSMSSVD(fitted)$label[2]
    expect_identical(colnames(reducedDim(fitted, "SMSSVD_activity"))[2], label)
    plot <- scater::plotReducedDim(fitted, "SMSSVD", colour_by = activitySMSSVD(fitted, 2))
    expect_equal(plot$data$colour_by, unname(reducedDim(fitted, "SMSSVD_activity")[, 2]))
    expect_identical(activitySMSSVD(fitted, c(FALSE, TRUE, FALSE)), activitySMSSVD(fitted, label))
    utils::write.csv(metadata(fitted)$SMSSVD$programs, path <- tempfile(), fileEncoding = "UTF-8")
    written <- utils::read.csv(path, encoding = "UTF-8")
    expect_identical(strsplit(written$genes, "/"), unclass(programsSMSSVD(fitted)$genes))
})

test_that("parts of a fit can be joined, and separate fits once they are dropped", {
    joined <- BiocGenerics::cbind(fitted[, 1:50], fitted[, 51:150])
    expect_equal(programsSMSSVD(joined), programsSMSSVD(fitted))
    other <- runSMSSVD(sce[, 1:100])
    expect_equal(ncol(BiocGenerics::cbind(dropSMSSVD(fitted), dropSMSSVD(other))), 250)
})

test_that("refits give a recurrence", {
    expect_equal(programsSMSSVD(runSMSSVD(sce, n_refits = 2))$recurrence, c(1, 1, 1))
})

test_that("the set-up says what is ready or missing", {
    expect_message(setupSMSSVD(), "Ready")
    expect_error(setupSMSSVD(command = "no-such-command", python = "no-such-python"), "not installed.*Python 3.11")
    expect_error(setupSMSSVD(source = tempdir()), "pyproject.toml")
})
