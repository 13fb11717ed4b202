exampleSMSSVD <- function() {
    cells <- expand.grid(type = c("A", "B"), cell = 1:50, condition = c("control", "treated"), donor = paste0("donor", 1:4))[-2]
    rownames(cells) <- paste0("cell", seq_len(nrow(cells)))
    rates <- matrix(stats::rlnorm(300, -0.5, 0.5), 300, nrow(cells), dimnames = list(paste0("gene", 1:300), rownames(cells)))
    raised <- list(cells$type == "A", cells$type == "B", cells$type == "B" & cells$condition == "treated")
    for (program in seq_along(raised)) {
        genes <- 20 * (program - 1) + 1:20
        rates[genes, raised[[program]]] <- 5 * rates[genes, raised[[program]]]
    }
    counts <- array(stats::rpois(length(rates), rates), dim(rates), dimnames(rates))
    list(counts = counts, logcounts = log1p(sweep(counts, 2, colSums(counts) / mean(colSums(counts)), "/")), cells = cells)
}
