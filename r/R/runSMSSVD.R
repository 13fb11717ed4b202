runSMSSVD <- function(x, ncomponents = NULL, flavor = c("refined", "paper"),
                      assay = NULL, subset_row = NULL, center = TRUE,
                      thresholds = NULL, max_signal_dim = NULL, max_genes = NULL,
                      null = c("analytic", "permutation", "bootstrap"),
                      n_resamples = NULL, seed = NULL, groups = NULL,
                      gene_weights = NULL, name = NULL,
                      command = getOption("smssvdsc.command", "smssvd-sc"),
                      block = NULL, n_refits = NULL, gene_symbols = NULL,
                      exprs_values = NULL, assay.type = NULL, ntop = NULL, scale = FALSE,
                      BPPARAM = NULL, BSPARAM = NULL, within = NULL, allow_missing = FALSE, normalize = TRUE) {
    x <- .container(x)
    name <- .resultName(x, name)
    .findCommand(command)
    .yesOrNo(center, "center")
    if (!isFALSE(scale)) {
        stop("SMSSVD weighs genes by their noise, which scaling would hide. Leave out 'scale'.", call. = FALSE)
    }
    assay <- .oneAssay(assay, exprs_values, assay.type)
    values <- .expression(x, assay)
    layout <- .layout(x, assay)
    place <- .placesIn(values, layout)
    # All genes are sent, since a cell's total is that of all of them.
    rows <- which(!is.na(place))
    chosen <- .rowIndex(layout, if (is.null(subset_row) && !is.null(ntop)) match(.mostVariable(values, ntop), place) else subset_row)
    isChosen <- rows %in% chosen
    labelled <- function(labels, argument) .combined(.labels(labels, argument, x, colnames(values), ncol(values)))
    obs <- list(groups = labelled(groups, "groups"), block = labelled(block, "block"), within = labelled(within, "within"))
    gene_weights <- .geneValues(gene_weights, "gene_weights", x, assay, nrow(layout))
    .checkLength(gene_weights, nrow(layout), "gene_weights", "gene")
    symbols <- .symbols(x, assay, gene_symbols)
    flags <- .flags(list(
        "n-comps" = ncomponents, flavor = match.arg(flavor), thresholds = thresholds,
        "max-signal-dim" = max_signal_dim, "max-genes" = max_genes, null = match.arg(null),
        "n-resamples" = n_resamples, "n-refits" = n_refits, "random-state" = seed, dtype = "float64",
        "batch-key" = if (!is.null(block)) "block",
        within = if (!is.null(within)) "within",
        "mask-var" = if (!all(isChosen)) "chosen",
        "as-is" = !.yesOrNo(normalize, "normalize"),
        groupby = if (!is.null(groups)) "groups",
        "gene-weights" = if (!is.null(gene_weights)) "weight",
        "gene-symbols" = if (!is.null(symbols)) "symbol",
        "allow-missing" = .yesOrNo(allow_missing, "allow_missing")
    ))

    input <- list(
        X = .matrixTree(if (identical(place[rows], seq_len(nrow(values)))) values else values[place[rows], , drop = FALSE]),
        cells = .namesOr(colnames(values), ncol(values)), genes = .namesOr(rownames(layout), nrow(layout))[rows],
        obs = obs, var = list(weight = gene_weights[rows], symbol = symbols[rows], chosen = isChosen)
    )
    threads <- if (!is.null(BPPARAM)) BiocParallel::bpnworkers(BPPARAM)
    result <- .call(command, NULL, input, c(flags, if (!center) "--no-zero-center"), threads = threads)
    x <- .attach(x, result, seq_len(ncol(values)), match(seq_len(nrow(layout)), replace(rows, !isChosen, NA)), name, assay, symbols)
    if (nzchar(steps <- result$summary$preparation$steps)) {
        message(steps)
    }
    .tellNextSteps(x, name, assay)
    x
}

.oneAssay <- function(...) {
    if (length(assay <- unique(c(...))) > 1) {
        stop("'assay', 'exprs_values' and 'assay.type' mean the same. Pass one of them.", call. = FALSE)
    }
    assay
}

.mostVariable <- function(values, ntop) {
    if (!is.null(ntop)) {
        if (!is.numeric(ntop) || length(ntop) != 1 || !isTRUE(ntop >= 1)) {
            stop("'ntop' must be one positive number, or NULL for all genes.", call. = FALSE)
        }
        spread <- Matrix::rowMeans(values^2, na.rm = TRUE) - Matrix::rowMeans(values, na.rm = TRUE)^2
        utils::head(order(-spread), min(ntop, nrow(values)))
    }
}
