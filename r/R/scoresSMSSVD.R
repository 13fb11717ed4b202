scoresSMSSVD <- function(x, without = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"), without_obs = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    input <- .resultTree(x, name)
    input$obs <- .labels(without_obs, "without_obs", x, input$cells, length(input$cells))
    programs <- if (length(without)) .chosenPrograms(.details(x, name)[["programs"]], without)
    if (!length(programs) && !length(input$obs)) {
        return(input$parts$scores)
    }
    flags <- c(.flags(list("without-programs" = programs - 1, "gene-symbols" = "symbol")), sprintf("--without-obs=%s", names(input$obs)))
    values <- do.call(cbind, .call(command, "scores", input, flags)[-1])
    structure(values, dimnames = list(rownames(input$parts$scores), paste0("rest_", seq_len(ncol(values)))))
}
