# The steps after a fit, each held to the table that Python gives.

fitted <- runSMSSVD(sce)
fitted$donor <- rep(c(101, 107, 1015), each = 50)
fitted$arm <- rep(c("treated", "control"), each = 25, times = 3)
sets <- list(second = paste0("g", 21:40), third = paste0("g", 41:60))
fromPython <- function(name) utils::read.csv(file.path(folder, name), encoding = "UTF-8")

test_that("programs are named as in Python, from a list, a table or a file", {
    expected <- fromPython("annotated.csv")
    writeLines(paste(names(sets), "", vapply(sets, paste, "", collapse = "\t"), sep = "\t"), gmt <- file.path(folder, "sets.gmt"))
    for (library in list(sets, data.frame(source = rep(names(sets), each = 20), target = unlist(sets)), gmt)) {
        named <- programsSMSSVD(annotateSMSSVD(fitted, library))
        expect_identical(replace(named$name, is.na(named$name), ""), expected$name)
        expect_equal(log(named$p_adjusted), log(expected$p_adjusted))
    }
    own <- annotateSMSSVD(fitted, names = c("2" = "--it's $(mine)"))
    expect_match(colnames(activitySMSSVD(own, "--it's $(mine)")), "2: --it's $(mine) (", fixed = TRUE)
})

test_that("conditions are compared as in Python, in every container", {
    expected <- fromPython("compared.csv")
    figures <- c("effect", "ci_low", "ci_high", "p_value", "p_adjusted", "n_samples", "level", "reference")
    table <- compareSMSSVD(fitted, "arm", c("donor", "arm"), covariates = "donor")
    expect_equal(table[figures], expected[figures], tolerance = 1e-6)
    expect_equal(table$program, expected$program + 1)
    expect_identical(table$label, programsSMSSVD(fitted)$label[table$program])
    for (x in list(suppressMessages(runSMSSVD(seuratOf(logged))), runSMSSVD(logged))) {
        other <- compareSMSSVD(x, fitted$arm, paste(fitted$donor, fitted$arm), covariates = factor(fitted$donor), reference = "treated")
        expect_equal(other$effect, -table$effect)
    }
    expect_error(compareSMSSVD(fitted, "nope", "donor"), "no 'nope'")
    expect_error(compareSMSSVD(fitted, "arm", "donor"), "sample_key = c(donor, condition)", fixed = TRUE)
})

test_that("the means that are tested come as a table", {
    means <- sampleMeansSMSSVD(fitted, c("donor", "arm"), columns = "arm")
    expected <- tapply(activitySMSSVD(fitted, 2)[[1]], paste(fitted$donor, fitted$arm), mean)
    expect_equal(sort(means$mean[means$program == 2]), sort(as.vector(expected)))
    expect_setequal(means$arm, c("treated", "control"))
})

test_that("new cells are projected as in Python, and join their reference", {
    expected <- readSMSSVD(sce[, 1:60], file.path(folder, "projected.h5ad"))
    projected <- projectSMSSVD(sce[, 1:60], fitted)
    for (name in c("SMSSVD", "SMSSVD_activity")) {
        expect_equal(plain(reducedDim(projected, name)), plain(reducedDim(expected, name)), tolerance = 1e-6)
    }
    expect_equal(projected$SMSSVD_novelty, fromPython("novelty.csv")$smssvd_novelty, tolerance = 1e-6)
    expect_equal(expected$SMSSVD_novelty, projected$SMSSVD_novelty, tolerance = 1e-6)
    colData(projected)[c("donor", "arm")] <- list(1, "new")
    expect_equal(nrow(activitySMSSVD(BiocGenerics::cbind(fitted, projected))), 210)
})

test_that("a query that lacks a program's genes is told which, counted from 1", {
    second <- which(vapply(programsSMSSVD(fitted)$genes, function(genes) "g25" %in% genes, NA))
    said <- capture_warnings(projected <- projectSMSSVD(sce[-(21:35), ], fitted))
    expect_match(said, programsSMSSVD(fitted)$label[second], fixed = TRUE, all = FALSE)
    expect_equal(which(programsSMSSVD(projected)$share_missing > 0.5), second)
})

test_that("the report shows the findings under R's labels", {
    findings <- compareSMSSVD(fitted, "arm", c("donor", "arm"))
    page <- paste(readLines(reportSMSSVD(fitted, file.path(folder, "report.html"), "type", findings)), collapse = "")
    expect_match(page, "Findings")
    expect_match(page, "<h3>3: ")
    expect_no_match(page, "<h3>0: ")
})

test_that("the work goes on in Python", {
    path <- writeSMSSVD(annotateSMSSVD(fitted, sets), file.path(folder, "from R.h5ad"))
    expect_error(writeSMSSVD(fitted, path), "overwrite = TRUE")
    code <- paste("import sys, anndata, smssvd_sc as sm; a = anndata.read_h5ad(sys.argv[1]);",
                  "print(*sm.get.programs(a)['name'].fillna(''), a.obs['arm'].iloc[0], round(a.X.sum()), sep=',')")
    said <- system2(python, shQuote(c("-c", code, path)), stdout = TRUE)
    expect_identical(said, paste(c(fromPython("annotated.csv")$name, "treated", round(sum(logged))), collapse = ","))
    expect_equal(reducedDim(readSMSSVD(sce, path), "SMSSVD"), reducedDim(fitted, "SMSSVD"))
})

test_that("a run within samples tells which of them share each program", {
    sce$patient <- rep(c("p1", "p2"), each = 75)
    cohort <- runSMSSVD(sce, within = "patient")
    table <- sharingSMSSVD(cohort)
    expect_equal(as.vector(tapply(table$shows, table$program, sum)), programsSMSSVD(cohort)$shared_by)
    expect_true(all(programsSMSSVD(cohort)$shared_by == 2))
    expect_true(all(activitySMSSVD(cohort, within = "patient") >= activitySMSSVD(cohort)))
    expect_equal(sharingSMSSVD(readSMSSVD(sce, writeSMSSVD(cohort, file.path(folder, "cohort.h5ad")))), table)
    expect_error(sharingSMSSVD(fitted), "without 'within'")
})

test_that("cells get their types, which survive a file", {
    typed <- cellTypesSMSSVD(fitted, data.frame(kind = rep(names(sets), each = 20), id = unlist(sets)), "kind", "id")
    expect_gt(mean(typed$SMSSVD_cell_type == c("unknown", "second", "third")[types]), 0.95)
    expect_setequal(markersSMSSVD(typed)$gene, unlist(sets))
    back <- readSMSSVD(sce, writeSMSSVD(typed, file.path(folder, "typed.h5ad")))
    expect_identical(back$SMSSVD_cell_type, typed$SMSSVD_cell_type)
    expect_identical(runSMSSVD(typed)$SMSSVD_cell_type, typed$SMSSVD_cell_type)
})

test_that("a matrix with gaps reaches named components and a table of traits", {
    gappy <- replace(logged, seq(1, length(logged), 17), NA)
    expect_error(runSMSSVD(gappy), "allow_missing = TRUE")
    fit <- annotateSMSSVD(runSMSSVD(gappy, 2, "paper", allow_missing = TRUE), sets)
    expect_match(programsSMSSVD(fit)$label, "second|third", all = FALSE)
    expect_gt(cor(projectSMSSVD(gappy, fit, allow_missing = TRUE)$scores[, 1], fit$scores[, 1]), 0.99)
    traits <- data.frame(type = factor(replace(types, 1:9, NA)), order = seq_along(types))
    table <- associateSMSSVD(fit, traits, min_cells = 1, figure = picture <- file.path(folder, "traits.png"))
    expect_identical(table$p_adjusted < 1e-6, table$trait == "type")
    expect_equal(table$n_samples, c(141, 150, 141, 150))
    expect_true(file.exists(picture))
})

test_that("a result follows genes that are renamed and reordered", {
    renamed <- fitted[200:1, ]
    rownames(renamed) <- toupper(rownames(renamed))
    back <- readSMSSVD(renamed, writeSMSSVD(renamed, file.path(folder, "renamed.h5ad")))
    expected <- plain(attr(reducedDim(fitted), "rotation"))[200:1, ]
    expect_equal(plain(attr(reducedDim(back), "rotation")), expected)
    named <- annotateSMSSVD(renamed, sets)
    expect_equal(plain(attr(reducedDim(named), "rotation")), expected)
    expect_identical(programsSMSSVD(named)$genes[[1]], toupper(programsSMSSVD(fitted)$genes[[1]]))
})

test_that("cells and findings of another run are refused", {
    other <- runSMSSVD(fitted[, -(1:30)])
    findings <- compareSMSSVD(fitted, "arm", c("donor", "arm"))
    expect_error(reportSMSSVD(other, file.path(folder, "mixed.html"), findings = findings), "another run")
    other$SMSSVD_run[1:10] <- fitted$SMSSVD_run[1]
    expect_error(programsSMSSVD(other), "separate runs")
})

test_that("a program can leave the embedding", {
    rest <- suppressWarnings(scoresSMSSVD(fitted, without = 2))
    active <- activitySMSSVD(fitted, 2)[[1]] > 0.5
    gap <- function(scores) sqrt(sum((colMeans(scores[active, , drop = FALSE]) - colMeans(scores[!active, , drop = FALSE]))^2))
    expect_lt(gap(rest), 0.8 * gap(reducedDim(fitted, "SMSSVD")))
})

test_that("a message beyond ASCII survives another encoding, and a path is no reference", {
    Sys.setenv(PYTHONIOENCODING = "cp1252")
    on.exit(Sys.unsetenv("PYTHONIOENCODING"))
    expect_warning(annotateSMSSVD(fitted, structure(list(c("g3", "g4")), names = "na\u00efve"), command = "smssvd-sc"), "na\u00efve")
    expect_error(projectSMSSVD(sce, stored), "'reference' must be")
})

test_that("the map has Python's columns, counted from 1, and its picture", {
    table <- programsSMSSVD(fitted, groupby = "type")
    expected <- fromPython("programs.csv")
    expect_equal(table$fold_change, expected$fold_change, tolerance = 1e-6)
    expect_identical(table$technical, expected$technical == "True")
    expect_true(all(is.na(table$parent)))
    expect_setequal(table$active_in, levels(fitted$type))
    expect_true(all(table$active_in_share > 0.9))
    expect_true(file.exists(treeSMSSVD(fitted, file.path(folder, "map.pdf"), "type")))

    rates[61:80, types == 2 & seq_along(types) <= 60] <- 5
    nested <- structure(log1p(matrix(rpois(length(rates), rates), 200)), dimnames = dimnames(logged))
    table <- programsSMSSVD(annotateSMSSVD(runSMSSVD(nested), list("B cell" = sets$second)))
    child <- which(vapply(table$genes, function(genes) "g70" %in% genes, NA))
    expect_identical(table$name[table$parent[child]], "B cell")
    expect_match(table$label[child], "B cell state (", fixed = TRUE)
})

test_that("types take a tissue, a level and clusters, and show real values", {
    markers <- data.frame(cell_type = rep(names(sets), each = 20), gene = unlist(sets), tissues = rep(c("lung", "skin"), each = 20))
    typed <- cellTypesSMSSVD(fitted[200:1, ], markers, tissue = "lung", level = "broad", groupby = "type")
    expect_identical(typed$SMSSVD_cell_type, c("unknown", "second", "unknown")[types])
    expect_identical(metadata(typed)$SMSSVD$tissues, "lung")
    shown <- markersSMSSVD(typed)
    expect_equal(shown$mean, unname(rowMeans(logged[shown$gene, types == 2])), tolerance = 1e-5)
    expect_true("second" %in% programsSMSSVD(typed)$active_in)
    tested <- function(...) {
        with(compareSMSSVD(typed, "arm", c("donor", "arm"), "SMSSVD_cell_type", min_cells = 5, ...), unique(group[tested]))
    }
    expect_identical(tested(), "second")
    expect_setequal(tested(test_unknown = TRUE), c("second", "unknown"))
})

test_that("programs are found in another result, in weights and in sets, also of another species", {
    table <- programsSMSSVD(fitted)
    second <- which(vapply(table$genes, function(genes) "g25" %in% genes, NA))
    same <- matchSMSSVD(fitted, fitted, figure = picture <- file.path(folder, "pairs.png"))
    expect_equal(same$match, table$program)
    expect_identical(same$match_label, table$label)
    expect_true(file.exists(picture))
    weights <- t(sapply(sets, function(genes) 0.5 * (rownames(logged) %in% genes)))
    colnames(weights) <- rownames(logged)
    for (other in list(weights, sets)) {
        matched <- matchSMSSVD(fitted, other)
        expect_identical(matched$match[second], "second")
        expect_true(all(matched$shared_genes[[second]] %in% sets$second))
    }
    pairs <- data.frame(ours = rownames(logged), theirs = paste0("m", 1:200))
    mouse <- structure(logged, dimnames = list(pairs$theirs, colnames(logged)))
    projected <- projectSMSSVD(mouse, fitted, orthologues = pairs)
    expect_equal(plain(projected$scores), plain(reducedDim(fitted)), tolerance = 1e-6)
    expect_true(all(programsSMSSVD(projected)$replicates))
    expect_equal(matchSMSSVD(fitted, projected, orthologues = pairs)$match, table$program)
})
