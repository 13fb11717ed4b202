compareSMSSVD <- function(x, condition, sample_key, groupby = NULL, covariates = NULL, reference = NULL,
                          min_cells = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"),
                          test_unknown = FALSE) {
    if (is.logical(reference)) {
        reference <- ifelse(reference, "True", "False")
    }
    design <- list(condition = condition, sample_key = sample_key, groupby = groupby, covariates = covariates)
    options <- list(reference = as.character(reference), "min-cells" = min_cells, "test-unknown" = .yesOrNo(test_unknown, "test_unknown"))
    .tableOfStep("compare", x, name, design, options, command, mayHaveGaps = "covariates")
}

sampleMeansSMSSVD <- function(x, sample_key, groupby = NULL, columns = NULL, min_cells = NULL, name = NULL,
                              command = getOption("smssvdsc.command", "smssvd-sc")) {
    design <- list(sample_key = sample_key, groupby = groupby, columns = columns)
    .tableOfStep("means", x, name, design, list("min-cells" = min_cells), command)
}

associateSMSSVD <- function(x, traits, sample_key = NULL, covariates = NULL, min_cells = NULL, figure = NULL, name = NULL,
                            command = getOption("smssvdsc.command", "smssvd-sc")) {
    design <- list(traits = traits, sample_key = sample_key, covariates = covariates)
    options <- list("min-cells" = min_cells, figure = if (!is.null(figure)) path.expand(figure))
    .tableOfStep("associate", x, name, design, options, command, mayHaveGaps = c("traits", "covariates"))
}

# Run a step that gives rows for programs. `design` holds the arguments that describe the cells.
.tableOfStep <- function(step, x, name, design, options, command, mayHaveGaps = NULL, files = list()) {
    x <- .container(x)
    name <- .resultName(x, name)
    input <- .resultTree(x, name)
    columns <- sapply(as.character(names(design)), simplify = FALSE, function(argument) {
        .labels(design[[argument]], argument, x, input$cells, length(input$cells), complete = !argument %in% mayHaveGaps)
    })
    input$obs <- .joinedColumns(columns)
    flags <- .flags(c(structure(lapply(columns, names), names = gsub("_", "-", names(columns))), options, "gene-symbols" = "symbol"))
    table <- as.data.frame(.call(command, step, input, c(flags, "--force"), files), optional = TRUE)
    table$program <- table$program + 1L
    table$label <- .details(x, name)$programs$label[table$program]
    table
}

# One column can play two parts, as the donor does in a paired test.
.joinedColumns <- function(columns) {
    joined <- do.call(c, unname(columns))
    for (column in seq_along(joined)) {
        if (!identical(joined[[column]], joined[[names(joined)[column]]])) {
            stop("two different columns are called '", names(joined)[column], "'. Rename one.", call. = FALSE)
        }
    }
    joined[!duplicated(names(joined))]
}
