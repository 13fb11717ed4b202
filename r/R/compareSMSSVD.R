compareSMSSVD <- function(x, condition, sample_key, groupby = NULL, covariates = NULL, reference = NULL,
                          min_cells = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc")) {
    x <- .container(x)
    name <- .resultName(x, name)
    input <- .resultTree(x, name)
    design <- list(condition = condition, sample_key = sample_key, groupby = groupby, covariates = covariates)
    columns <- Map(.labels, design, names(design), MoreArgs = list(x = x, cellNames = input$cells, n = length(input$cells)))
    input$obs <- .joinedColumns(columns)
    if (is.logical(reference)) {
        reference <- ifelse(reference, "True", "False")
    }
    flags <- .flags(c(
        structure(lapply(columns, names), names = gsub("_", "-", names(columns))),
        list(reference = as.character(reference), "min-cells" = min_cells, "gene-symbols" = "symbol")
    ))
    table <- as.data.frame(.call(command, "compare", input, flags, x))
    table$program <- table$program + 1L
    table$label <- .details(x, name)$programs$label[table$program]
    table
}

# One column can play two parts, as the donor does in a paired test.
.joinedColumns <- function(columns) {
    joined <- do.call(c, unname(columns))
    for (own in seq_along(joined)) {
        if (!identical(joined[[own]], joined[[names(joined)[own]]])) {
            stop("two different columns are called '", names(joined)[own], "'. Rename one.", call. = FALSE)
        }
    }
    joined[!duplicated(names(joined))]
}
