runSMSSVD <- function(x, ncomponents = NULL, flavor = c("refined", "paper"),
                      assay = NULL, subset_row = NULL, center = TRUE,
                      thresholds = NULL, max_signal_dim = NULL, max_genes = NULL,
                      null = c("analytic", "permutation", "bootstrap"),
                      n_resamples = NULL, seed = NULL, groups = NULL,
                      gene_weights = NULL, name = NULL,
                      command = getOption("smssvdsc.command", "smssvd-sc"),
                      block = NULL) {
    .checkContainer(x, name)
    command <- path.expand(command)
    if (!nzchar(Sys.which(command))) {
        stop("cannot find the command '", command, "'. Install the Python package ",
             "smssvd_sc, and pass the path of its 'smssvd-sc' as 'command'.", call. = FALSE)
    }
    if (!isTRUE(center) && !isFALSE(center)) {
        stop("'center' must be TRUE or FALSE.", call. = FALSE)
    }
    values <- .expression(x, assay)
    rows <- .rowIndex(values, subset_row)
    groups <- .forCellsOf(values, x, groups)
    .checkLength(groups, ncol(values), "groups", "cell")
    .checkLength(gene_weights, nrow(values), "gene_weights", "gene")
    batches <- .batches(x, block, values)
    flags <- .flags(list(
        "n-comps" = ncomponents, flavor = match.arg(flavor), thresholds = thresholds,
        "max-signal-dim" = max_signal_dim, "max-genes" = max_genes, null = match.arg(null),
        "n-resamples" = n_resamples, "random-state" = seed, dtype = "float64",
        "batch-key" = if (!is.null(batches)) "batch",
        groupby = if (!is.null(groups)) "group",
        "gene-weights" = if (!is.null(gene_weights)) "weight"
    ))

    folder <- tempfile("smssvd")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    input <- file.path(folder, "in.h5ad")
    output <- file.path(folder, "out.h5ad")
    .writeH5ad(input, if (is.null(subset_row)) values else values[rows, , drop = FALSE],
               obs = list(group = if (!is.null(groups)) as.integer(factor(groups)), batch = batches),
               var = list(weight = gene_weights[rows]))
    .runCommand(command, c(input, "-o", output, flags, if (!center) "--no-zero-center"), folder)

    result <- .readResult(output, NULL)
    .attach(x, result, seq_len(ncol(values)), match(seq_len(nrow(values)), rows),
            rownames(values), name, assay)
}

.checkLength <- function(value, n, argument, unit) {
    if (!is.null(value) && (length(value) != n || anyNA(value))) {
        stop("'", argument, "' needs one value, not NA, for each ", unit, " (", n, ").", call. = FALSE)
    }
}

# A Seurat 5 assay may hold only some of the object's cells, or hold them in another order.
.forCellsOf <- function(values, x, labels) {
    if (is(x, "Seurat") && length(labels) == ncol(x)) labels[match(colnames(values), colnames(x))] else labels
}

# `block` is a label for each cell, a table of them, or the names of columns that hold them.
.batches <- function(x, block, values) {
    nCells <- ncol(values)
    if (is.null(block)) {
        return(NULL)
    }
    if (is.character(block) && !length(block) %in% c(nCells, ncol(x))) {
        table <- if (is(x, "Seurat")) x[[]] else SummarizedExperiment::colData(x)
        if (!length(block) || !all(block %in% colnames(table))) {
            stop("'block' needs a label for each cell (", nCells, "), or the names of columns of 'x'.", call. = FALSE)
        }
        block <- table[block]
    }
    columns <- if (is.list(block) || is(block, "DataFrame")) as.list(block) else list(block)
    columns <- lapply(columns, .forCellsOf, values = values, x = x)
    for (labels in columns) {
        .checkLength(labels, nCells, "block", "cell")
    }
    codes <- do.call(paste, unname(lapply(columns, function(labels) match(labels, unique(labels)))))
    match(codes, unique(codes))
}

.rowIndex <- function(values, subset_row) {
    rows <- seq_len(nrow(values))
    if (is.null(subset_row)) {
        return(rows)
    }
    if (is.logical(subset_row)) {
        .checkLength(subset_row, nrow(values), "subset_row", "gene")
    }
    names(rows) <- rownames(values)
    rows <- rows[if (is.factor(subset_row)) as.character(subset_row) else subset_row]
    if (anyNA(rows) || !length(rows)) {
        stop("'subset_row' must pick one or more genes that are in 'x'.", call. = FALSE)
    }
    sort(unique(unname(rows)))
}

.flags <- function(options) {
    options <- Filter(Negate(is.null), options)
    # as.character() would write 100000 as 1e+05, which is no integer to the command.
    words <- lapply(options, function(value) if (is.numeric(value)) sprintf("%.17g", value) else value)
    unlist(Map(c, paste0("--", names(options)), words), use.names = FALSE)
}

.runCommand <- function(command, arguments, folder) {
    log <- file.path(folder, "messages.txt")
    status <- system2(command, shQuote(arguments), stdout = FALSE, stderr = log)
    lines <- sub("^smssvd-sc: (error|warning): ", "", readLines(log, encoding = "UTF-8"))
    if (status != 0) {
        stop("smssvd-sc failed (status ", status, "): ", paste(lines, collapse = "\n"), call. = FALSE)
    }
    for (line in lines) {
        warning(line, call. = FALSE)
    }
}
