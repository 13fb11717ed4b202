# The private files in which lists of arrays travel to and from the command.
# The Python package describes the layout, in _cli/r_exchange/bundle.py.

.MAGIC <- "SMSSVD-R"
.KINDS <- c("list", "double", "integer", "logical", "character")
.VALUES_AT_ONCE <- 1e7 # writeBin() refuses 2 GB

.writeBundle <- function(tree, path) {
    connection <- file(path, "wb")
    on.exit(close(connection))
    writeBin(.MAGIC, connection)
    .writeItem(tree, connection)
    path
}

.writeItem <- function(value, connection) {
    write <- function(values) {
        for (part in seq_len(ceiling(length(values) / .VALUES_AT_ONCE))) {
            stretch <- ((part - 1) * .VALUES_AT_ONCE + 1):min(part * .VALUES_AT_ONCE, length(values))
            writeBin(as.vector(values[stretch]), connection, endian = "little")
        }
    }
    if (is.factor(value)) {
        value <- list(codes = ifelse(is.na(value), -1L, as.integer(value) - 1L), levels = levels(value))
    } else if (is.object(value) && is.atomic(value) && !is.numeric(value) || is.logical(value) && anyNA(value)) {
        value <- as.character(value)
    } else if (is.integer(value) && anyNA(value)) {
        storage.mode(value) <- "double"
    }
    if (is.list(value)) {
        value <- Filter(Negate(is.null), as.list(value))
    }
    shape <- if (is.null(dim(value))) length(value) else dim(value)
    write(c(match(typeof(value), .KINDS) - 1L, length(shape)))
    write(as.double(shape))
    if (is.list(value)) {
        for (item in c(list(as.character(names(value))), value)) {
            .writeItem(item, connection)
        }
    } else if (is.character(value)) {
        bytes <- lapply(enc2utf8(value[!is.na(value)]), charToRaw)
        write(replace(rep(-1L, length(value)), !is.na(value), lengths(bytes)))
        write(unlist(bytes))
    } else {
        write(value)
    }
}

.readBundle <- function(path) {
    connection <- file(path, "rb")
    on.exit(close(connection))
    readBin(connection, "character")
    .readItem(connection)
}

.readItem <- function(connection) {
    read <- function(kind, n) readBin(connection, kind, n, endian = "little")
    kind <- .KINDS[read("integer", 1) + 1]
    shape <- read("double", read("integer", 1))
    if (kind == "list") {
        names <- .readItem(connection)
        return(structure(lapply(names, function(name) .readItem(connection)), names = names))
    }
    if (kind == "character") {
        values <- vapply(read("integer", prod(shape)), function(n) if (n < 0) NA_character_ else rawToChar(read("raw", n)), "")
        Encoding(values) <- "UTF-8"
    } else {
        values <- read(kind, prod(shape))
    }
    if (length(shape) > 1) array(values, shape) else values
}

# R stores by column and NumPy by row, so genes x cells arrives as cells x genes with nothing transposed.
.matrixTree <- function(values) {
    if (.isDelayed(values)) { # .call() writes it a block at a time
        return(values)
    }
    if (is(values, "SparseArray")) {
        values <- as(values, "dgCMatrix")
    }
    if (!is(values, "sparseMatrix")) {
        values <- as.matrix(values)
        if (!is.numeric(values) && !is.logical(values)) {
            stop("the expression values must be numbers, not ", typeof(values), ". Put the gene names in rownames().", call. = FALSE)
        }
        return(values + 0)
    }
    values <- as(as(as(values, "CsparseMatrix"), "generalMatrix"), "dMatrix")
    list(x = values@x, i = values@i, p = values@p)
}

.isDelayed <- function(values) is(values, "DelayedArray") || is(values, "IterableMatrix")

# Return the tree with each delayed matrix replaced by the paths of its blocks of cells, which are written to `folder`.
.withBlocksOnDisk <- function(tree, folder) {
    writeBlock <- function(values, cells) {
        block <- values[, cells, drop = FALSE]
        isDense <- is(block, "DelayedArray") && !DelayedArray::is_sparse(block)
        block <- if (isDense) as(as.matrix(block), "CsparseMatrix") else as(block, "dgCMatrix")
        .writeBundle(.matrixTree(block), tempfile("block", folder))
    }
    for (name in intersect(c("X", "raw"), names(tree))) {
        if (.isDelayed(values <- tree[[name]])) {
            cells <- seq_len(ncol(values))
            blocks <- split(cells, ceiling(cells / max(1, .VALUES_AT_ONCE %/% nrow(values))))
            tree[[name]] <- list(blocks = vapply(blocks, function(cells) writeBlock(values, cells), ""))
        }
    }
    tree
}

# The position stands in for a name that is missing.
.namesOr <- function(names, n) {
    as.character(if (is.null(names)) seq_len(n) else ifelse(is.na(names), seq_len(n), names))
}
