# Finding and running the smssvd-sc command.

.environmentFolder <- function() file.path(tools::R_user_dir("smssvdsc", "data"), "python")

.inEnvironment <- function(folder, program) {
    if (.Platform$OS.type == "windows") file.path(folder, "Scripts", paste0(program, ".exe")) else file.path(folder, "bin", program)
}

# The path of the command, or NULL. A bare name is also looked for where setupSMSSVD() installs it.
.locate <- function(command) {
    candidates <- c(if (identical(command, "smssvd-sc")) .inEnvironment(.environmentFolder(), command), path.expand(command))
    found <- candidates[nzchar(Sys.which(candidates))]
    if (length(found)) found[1]
}

.findCommand <- function(command) {
    if (is.null(found <- .locate(command))) {
        stop("cannot find the command '", command, "'. Install the Python package smssvd_sc with setupSMSSVD(), ",
             "or pass the path of its 'smssvd-sc' as 'command'.", call. = FALSE)
    }
    found
}

# Says what is wrong with the command's version, or is NULL.
.versionProblem <- function(command) {
    answer <- suppressWarnings(system2(command, "--version", stdout = TRUE, stderr = TRUE))
    ours <- utils::packageVersion("smssvdsc")
    if (!any(startsWith(answer, paste0("smssvd-sc ", ours[, 1:2], ".")))) {
        paste0("smssvdsc ", ours, " needs the same release of the command, but '", command, "' answers: ", utils::tail(answer, 1))
    }
}

# Send `input`, and the lists in `files` by their flags. Return the result, or write it to `output`.
.call <- function(command, step, input, flags, files = list(), output = NULL, threads = NULL) {
    command <- .findCommand(command)
    folder <- tempfile("smssvd")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    send <- function(tree) if (is.character(tree)) tree else .writeBundle(.withBlocksOnDisk(tree, folder), tempfile("in", folder, ".bundle"))
    target <- if (is.null(output)) file.path(folder, "out.bundle") else path.expand(output)
    arguments <- c(step, send(input), paste0("--output=", target), "--from-r", flags, sprintf("--%s=%s", names(files), vapply(files, send, "")))

    log <- file.path(folder, "messages.txt")
    limits <- if (.Platform$OS.type == "unix") sprintf("%s=%d", c("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"), as.integer(threads))
    # On Windows, Python would write its messages in the system's code page, and system2() passes no variables.
    encoding <- Sys.getenv("PYTHONIOENCODING", NA)
    Sys.setenv(PYTHONIOENCODING = "utf-8")
    on.exit(if (is.na(encoding)) Sys.unsetenv("PYTHONIOENCODING") else Sys.setenv(PYTHONIOENCODING = encoding), add = TRUE)
    status <- system2(command, shQuote(arguments), stdout = FALSE, stderr = log, env = limits)
    said <- iconv(readLines(log, encoding = "UTF-8"), "UTF-8", "UTF-8", sub = "byte")
    lines <- sub("^smssvd-sc[a-z -]*: (error|warning): ", "", said)
    if (status != 0) {
        problem <- .versionProblem(command)
        stop("smssvd-sc failed (status ", status, "): ", paste(if (is.null(problem)) lines else problem, collapse = "\n"), call. = FALSE)
    }
    for (line in lines) {
        warning(line, call. = FALSE)
    }
    if (is.null(output)) .readBundle(target)
}

# Texts are joined to their flag, so that one that starts with a dash is no flag itself.
.flags <- function(options) {
    options <- Filter(length, options)
    flag <- function(name, value) {
        if (inherits(value, "switch")) {
            return(if (value) paste0("--", name))
        }
        # as.character() would write 100000 as 1e+05, which is no integer to the command.
        if (is.numeric(value)) c(paste0("--", name), sprintf("%.17g", value)) else paste0("--", name, "=", value)
    }
    unlist(Map(flag, names(options), options), use.names = FALSE)
}

# A value for a flag that takes none.
.yesOrNo <- function(value, argument) {
    if (!isTRUE(value) && !isFALSE(value)) {
        stop("'", argument, "' must be TRUE or FALSE.", call. = FALSE)
    }
    structure(value, class = "switch")
}
