.FORMAT_VERSION <- 3

.readResult <- function(path, key) {
    file <- rhdf5::H5Fopen(path, flags = "H5F_ACC_RDONLY")
    on.exit(rhdf5::H5Fclose(file))
    read <- function(...) .readElement(file, enc2utf8(c(...)))

    key <- if (is.null(key)) "smssvd" else key
    summary <- read("uns", key)
    if (is.null(summary$format_version)) {
        stop("uns['", key, "'] is no SMSSVD result. Pass the run's 'key_added' as 'key'.", call. = FALSE)
    }
    if (summary$format_version > .FORMAT_VERSION) {
        stop("the result has format version ", summary$format_version, ". Upgrade smssvdsc.", call. = FALSE)
    }
    ownKey <- !is.null(summary$params$key_added) && key != "pca"
    scoresKey <- if (ownKey) key else paste0("X_", key)
    hasEffects <- summary$format_version >= 2
    hasPrograms <- !is.null(summary[["programs"]])
    list(
        summary = summary,
        cells = .readIndex(file, "obs"),
        genes = .readIndex(file, "var"),
        scores = read("obsm", scoresKey),
        unaligned = if (!is.null(summary$params$n_batches)) read("obsm", paste0(scoresKey, "_unaligned")),
        loadings = read("varm", if (ownKey) key else paste0(key, "_loadings")),
        projection = read("varm", paste0(key, "_projection")),
        selected = read("varm", paste0(key, "_selected")),
        effects = if (hasEffects) read("varm", paste0(key, "_effects")),
        evidence = if (hasEffects) read("varm", paste0(key, "_evidence")),
        programEvidence = if (hasPrograms) read("varm", paste0(key, "_program_evidence")),
        programSelected = if (hasPrograms) read("varm", paste0(key, "_program_selected")),
        mean = read("var", paste0(key, "_mean"))
    )
}

.readIndex <- function(file, frame) {
    name <- rhdf5::h5readAttributes(file, frame)[["_index"]]
    index <- .readElement(file, c(frame, name))
    if (is.list(index)) { # categoricals and nullable strings are groups, and -1 is no category
        index <- if (is.null(index$codes)) {
            replace(index$values, index$mask, NA)
        } else {
            index$categories[replace(index$codes, index$codes < 0, NA) + 1L]
        }
    }
    as.character(index)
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
