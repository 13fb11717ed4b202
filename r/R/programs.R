# Programs, as `smssvd_sc.get.programs` and `get.activity` give them, but counted from 1.

.activity <- function(programs, linearScores) {
    sweep(linearScores %*% programs$weights, 2, programs$baseline)
}

.programTable <- function(result, genes, geneNames, activity) {
    programs <- result$summary$programs
    members <- lapply(seq_len(ncol(activity)), function(program) {
        own <- which(result$programSelected[genes, program])
        unique(geneNames[own[order(-result$programEvidence[genes[own], program])]])
    })
    table <- data.frame(
        program = seq_along(members),
        signal = apply(rowsum(programs$rays^2, result$summary$component_signal), 2, which.max),
        n_genes = lengths(members),
        top_genes = vapply(members, function(own) paste(utils::head(own, 5), collapse = ", "), ""),
        share_active = colMeans(activity > 0.5)
    )
    table$genes <- members
    if (!is.null(annotation <- programs[["annotation"]])) {
        table$name <- replace(annotation$name, !nzchar(annotation$name), NA)
        table[c("overlap", "p_adjusted", "technical")] <- annotation[c("overlap", "p_adjusted", "technical")]
    }
    if (!is.null(programs[["batch_share"]])) {
        table$differs_by_batch <- programs$batch_share > 0.2
    }
    table
}
