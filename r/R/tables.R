# The tables of a result, as the Python package gives them, but counted from 1.
# `ids` holds the object's name for each gene of the result, or NA, and `symbols` the names to show.

.ACTIVE <- 0.5
.NOTABLE_BATCH_SHARE <- 0.2
.MODEL_FIELDS <- c("baseline", "off", "on", "batch_share", "parent") # every other number that each program has is a column
.MARKER_COLUMNS <- c("cell_type", "marker_of", "gene", "level", "level_elsewhere", "mean", "mean_elsewhere", "detected", "detected_elsewhere")

.tables <- function(result, ids, symbols, activity) {
    summary <- result$summary
    Filter(Negate(is.null), list(
        signals = data.frame(signal = seq_along(summary$signals$n_dims), summary$signals),
        components = data.frame(
            signal = summary$component_signal + 1L,
            summary[c("singular_values", "score_scale", "variance", "variance_ratio", "depth_correlation")]
        ),
        params = summary$params,
        genes = if (!is.null(result$parts$effects)) .geneTable(result, ids),
        programs = if (!is.null(activity)) .programTable(result, ids, symbols, activity),
        markers = if (!is.null(markers <- summary[["markers"]])) {
            as.data.frame(markers[intersect(.MARKER_COLUMNS, names(markers))])
        },
        tissues = if (!is.null(summary[["tissues"]])) strsplit(summary$tissues, ", ", fixed = TRUE)[[1]],
        sharing = if (!is.null(sharing <- summary[["programs"]][["sharing"]])) .sharingTable(sharing)
    ))
}

.sharingTable <- function(sharing) {
    sample <- as.vector(row(sharing$evidence))
    evidence <- as.vector(sharing$evidence)
    data.frame(program = as.vector(col(sharing$evidence)), sample = sharing$name[sample], n_cells = sharing$n_cells[sample],
               evidence = evidence, shows = !is.na(evidence) & evidence > 1, share_active = as.vector(sharing$share_active),
               level = as.vector(sharing$level))
}

# The selected genes of each component, strongest first.
.geneTable <- function(result, ids) {
    parts <- result$parts
    ranking <- if (result$summary$params$flavor == "paper") parts$loadings else parts$evidence
    tables <- lapply(seq_len(ncol(ranking)), function(component) {
        signal <- result$summary$component_signal[component] + 1L
        rows <- which(parts$selected[, signal] & !is.na(ids))
        rows <- rows[order(-abs(ranking[rows, component]))]
        data.frame(signal = rep(signal, length(rows)), component = rep(component, length(rows)), gene = ids[rows],
                   loading = parts$loadings[rows, component], effect = parts$effects[rows, component],
                   evidence = parts$evidence[rows, component])
    })
    do.call(rbind, tables)
}

.programTable <- function(result, ids, symbols, activity) {
    programs <- result$summary$programs
    members <- .members(result, ids, symbols)
    byProgram <- function(names) unname(lapply(split(names, factor(members$program, seq_len(ncol(activity)))), unique))
    genes <- byProgram(members$id)
    shown <- byProgram(members$symbol)
    first <- function(n) vapply(shown, function(genes) paste(utils::head(genes, n), collapse = ", "), "")
    table <- data.frame(
        program = seq_along(genes),
        signal = apply(rowsum(programs$rays^2, result$summary$component_signal), 2, which.max),
        n_genes = lengths(genes),
        top_genes = first(5),
        share_active = unname(colMeans(activity > .ACTIVE))
    )
    table$genes <- structure(genes, class = c("SMSSVDGenes", "list"))
    if (!identical(genes, shown)) {
        table$symbols <- structure(shown, class = c("SMSSVDGenes", "list"))
    }
    table$label <- paste0(table$program, ": ", first(3))
    if (!is.null(annotation <- programs[["annotation"]])) {
        texts <- intersect(c("name", "kind", "nearest", "state_of"), names(annotation))
        table[texts] <- lapply(annotation[texts], function(text) replace(text, !nzchar(text), NA))
        table[c("overlap", "p_adjusted", "technical")] <- annotation[c("overlap", "p_adjusted", "technical")]
        stateOf <- if (is.null(table[["state_of"]])) rep(NA, nrow(table)) else table$state_of
        title <- ifelse(is.na(table$name) & !is.na(stateOf), paste(stateOf, "state"), table$name)
        table$label <- ifelse(is.na(title), table$label, paste0(table$program, ": ", title, " (", first(3), ")"))
    }
    if (!is.null(programs[["parent"]])) {
        table$parent <- replace(programs$parent + 1L, programs$parent < 0, NA)
        table$technical <- programs$follows_depth | if (is.null(annotation)) FALSE else annotation$technical
    }
    if (!is.null(programs[["replication"]])) {
        table$replicates <- programs$replication > 1
    }
    if (!is.null(programs[["batch_share"]])) {
        table$differs_by_batch <- programs$batch_share > .NOTABLE_BATCH_SHARE
    }
    figures <- Filter(function(values) is.numeric(values) && is.null(dim(values)), programs[setdiff(names(programs), .MODEL_FIELDS)])
    table[names(figures)] <- figures
    if (!is.null(programs[["sharing"]])) {
        table$private_to <- replace(programs$sharing$private_to, !nzchar(programs$sharing$private_to), NA)
    }
    if (.hasAmounts(result$summary)) {
        table$n_active <- unname(colSums(activity > .ACTIVE))
    }
    table
}

# A row for each program and gene, strongest first. A program with amounts keeps a gene that the object has lost.
.members <- function(result, ids, symbols) {
    programs <- result$summary$programs
    if (.hasAmounts(result$summary)) {
        gene <- programs$members$gene
        row <- match(gene, result$parts$program_gene)
        orStored <- function(names) ifelse(is.na(names[row]), programs$genes$name[gene + 1], names[row])
        table <- data.frame(program = programs$members$program + 1, id = orStored(ids), symbol = orStored(symbols),
                            evidence = programs$members$evidence)
    } else {
        places <- which(result$parts$program_selected & !is.na(ids), arr.ind = TRUE)
        table <- data.frame(program = places[, 2], id = ids[places[, 1]], symbol = symbols[places[, 1]],
                            evidence = result$parts$program_evidence[places])
    }
    table[order(table$program, -table$evidence), ]
}

# A column of gene lists, which prints briefly and which write.csv() can write.

`[.SMSSVDGenes` <- function(x, ...) structure(unclass(x)[...], class = class(x))

format.SMSSVDGenes <- function(x, ...) paste(lengths(x), "genes")

print.SMSSVDGenes <- function(x, ...) {
    print(unclass(x), ...)
    invisible(x)
}

as.character.SMSSVDGenes <- function(x, ...) {
    joined <- vapply(x, paste, "", collapse = "/")
    # write.csv() quotes only columns that were text to begin with.
    ifelse(grepl("[,;\"\t\n]", joined), paste0("\"", gsub("\"", "\"\"", joined, fixed = TRUE), "\""), joined)
}
