projectSMSSVD <- function(x, reference, assay = NULL, block = NULL, name = NULL, exprs_values = NULL, assay.type = NULL,
                          command = getOption("smssvdsc.command", "smssvd-sc"), allow_missing = FALSE, orthologues = NULL,
                          normalize = TRUE) {
    x <- .container(x)
    if (is.character(reference) || length(dim(reference)) != 2 && !inherits(reference, "SMSSVD")) {
        stop("'reference' must be an object that holds a result. Load one from a file with readSMSSVD() first.", call. = FALSE)
    }
    reference <- .container(reference)
    known <- .resultTree(reference, .resultName(reference, name), "reference")
    name <- .resultName(x, name)
    assay <- .oneAssay(assay, exprs_values, assay.type)
    values <- .expression(x, assay)
    genes <- .namesOr(rownames(values), nrow(values))
    # Seurat rewrites these characters in every feature name.
    spelling <- function(names) gsub("[_|]", "-", names)
    row <- ifelse(genes %in% known$genes, match(genes, known$genes), match(spelling(genes), spelling(known$genes)))
    input <- list(
        X = .matrixTree(values), cells = .namesOr(colnames(values), ncol(values)), genes = ifelse(is.na(row), genes, known$genes[row]),
        obs = list(batch = .combined(.labels(block, "block", x, colnames(values), ncol(values))))
    )
    flags <- .flags(list("batch-key" = if (!is.null(block)) "batch", "allow-missing" = .yesOrNo(allow_missing, "allow_missing"),
                         "as-is" = !.yesOrNo(normalize, "normalize")))
    result <- .call(command, "project", input, flags, c(list(reference = known), .orthologueFile(orthologues)))
    # A gene that the new cells lack is shown by its symbol too.
    lost <- result$summary$programs$genes$name
    if (!is.null(lost)) {
        result$summary$programs$genes$name <- known$var$symbol[match(lost, known$genes)]
    }
    place <- .placesIn(values, .layout(x, assay))
    x <- .attach(x, result, seq_len(ncol(values)), place, name, assay, ifelse(is.na(row), genes, known$var$symbol[row])[place])
    .withSpreadOf(x, name, known$parts$scores)
}

# The attributes then equal the reference's, which cbind() asks for.
.withSpreadOf <- function(x, name, scores) {
    if (.isExperiment(x) && nrow(scores) > 1) {
        attr(SingleCellExperiment::reducedDim(x, name), "varExplained") <- unname(apply(scores, 2, stats::var))
    }
    x
}
