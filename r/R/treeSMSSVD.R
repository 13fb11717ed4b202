treeSMSSVD <- function(x, file, groupby = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc")) {
    options <- list(figure = path.expand(file))
    .tableOfStep("programs", x, name, list(groupby = groupby), options, command, mayHaveGaps = "groupby")
    invisible(file)
}
