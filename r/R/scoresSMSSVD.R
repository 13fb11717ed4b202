scoresSMSSVD <- function(x, without = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc")) {
    x <- .container(x)
    name <- .resultName(x, name)
    input <- .resultTree(x, name)
    if (!length(without) || !length(programs <- .chosenPrograms(.details(x, name)[["programs"]], without))) {
        return(input$parts$scores)
    }
    flags <- .flags(list("without-programs" = programs - 1, "gene-symbols" = "symbol"))
    values <- do.call(cbind, .call(command, "scores", input, flags)[-1])
    structure(values, dimnames = list(rownames(input$parts$scores), paste0("rest_", seq_len(ncol(values)))))
}
