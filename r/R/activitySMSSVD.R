activitySMSSVD <- function(x, programs = NULL, name = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    table <- programsSMSSVD(x, name)
    chosen <- .chosenPrograms(table, programs)
    values <- .reduction(x, name, "_activity")[, chosen, drop = FALSE]
    colnames(values) <- table$label[chosen]
    as.data.frame(values)
}

programsSMSSVD <- function(x, name = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    .modelOf(x, name)
    table <- .details(x, name)[["programs"]]
    .chosenPrograms(table, NULL)
    isActive <- .reduction(x, name, "_activity") > .ACTIVE
    table$share_active <- unname(colMeans(isActive))
    table$n_active <- unname(colSums(isActive))
    table
}
