# Reading a result from an h5ad file with rhdf5, into the same list that the command sends.

.readResult <- function(path, key) {
    file <- rhdf5::H5Fopen(path, flags = "H5F_ACC_RDONLY")
    on.exit(rhdf5::H5Fclose(file))
    read <- function(...) .readElement(file, enc2utf8(c(...)))

    key <- if (is.null(key)) .onlyKey(file) else key
    summary <- read("uns", key)
    summary[names(summary[["smssvd"]])] <- summary[["smssvd"]] # a stand-in for PCA gives some fields scanpy's meaning
    summary[["smssvd"]] <- NULL
    if (is.null(summary$format_version)) {
        stop("uns['", key, "'] is no SMSSVD result. Pass the run's 'key_added' as 'key'.", call. = FALSE)
    }
    summary <- .upgrade(summary)
    ownKey <- !is.null(summary$params$key_added) && key != "pca"
    scoresKey <- if (ownKey) key else paste0("X_", key)
    parts <- list(
        scores = read("obsm", scoresKey),
        unaligned_scores = if (!is.null(summary$params$n_batches)) read("obsm", paste0(scoresKey, "_unaligned")),
        loadings = read("varm", if (ownKey) key else paste0(key, "_loadings"))
    )
    hasPrograms <- !is.null(summary[["programs"]])
    hasAmounts <- .hasAmounts(summary)
    isThere <- function(part) rhdf5::H5Lexists(file, enc2utf8(paste0("obs/", key, "_", part)))
    wanted <- list(
        varm = c("projection", "selected", if (!"effects" %in% summary$lacks) c("effects", "evidence"),
                 if (hasPrograms) c("program_evidence", "program_selected")),
        var = c("mean", "weight", if (hasAmounts) "program_gene"),
        obsm = if (hasAmounts) "activity",
        obs = Filter(isThere, .CELL_FIGURES)
    )
    for (group in names(wanted)) {
        for (part in wanted[[group]]) {
            parts[[part]] <- read(group, paste0(key, "_", part))
        }
    }
    parts[wanted$obs] <- lapply(parts[wanted$obs], .plainColumn)
    list(summary = summary, cells = .readIndex(file, "obs"), genes = .readIndex(file, "var"), parts = parts)
}

.onlyKey <- function(file) {
    contents <- rhdf5::h5ls(file, recursive = 3, datasetinfo = FALSE)
    keys <- sub("^/uns/", "", contents$group[contents$name == "component_signal" & startsWith(contents$group, "/uns/")])
    if (length(keys) == 1) keys else "smssvd"
}

.readIndex <- function(file, frame) {
    name <- rhdf5::h5readAttributes(file, frame)[["_index"]]
    as.character(.plainColumn(.readElement(file, c(frame, name))))
}

# Categoricals and nullable strings are groups, and -1 is no category.
.plainColumn <- function(column) {
    if (!is.list(column)) {
        column
    } else if (is.null(column$codes)) {
        replace(column$values, column$mask, NA)
    } else {
        .plainColumn(column$categories)[replace(column$codes, column$codes < 0, NA) + 1L]
    }
}

.readElement <- function(file, steps) {
    for (depth in seq_along(steps)) {
        path <- paste(steps[seq_len(depth)], collapse = "/")
        if (!rhdf5::H5Lexists(file, path)) {
            stop("the file has no '", path, "'. Run smssvd_sc.tl.smssvd() before writing it, ",
                 "and pass its 'key_added' as 'key'.", call. = FALSE)
        }
    }
    .toR(rhdf5::h5read(file, path))
}

.toR <- function(value) {
    if (is.list(value)) {
        return(lapply(value, .toR))
    }
    shape <- dim(value)
    if (is.raw(value)) { # how rhdf5 returns 8-bit integers
        value <- readBin(as.vector(value), "integer", length(value), size = 1)
    }
    # HDF5 has no booleans: they come as a factor of "FALSE" and "TRUE".
    value <- if (is.factor(value)) as.logical(as.character(value)) else as.vector(value)
    if (is.character(value)) {
        Encoding(value) <- "UTF-8"
    }
    if (length(shape) == 2) t(matrix(value, shape[1], shape[2])) else value
}
