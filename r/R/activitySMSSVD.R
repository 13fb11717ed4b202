activitySMSSVD <- function(x, programs = NULL, name = NULL, within = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    table <- programsSMSSVD(x, name)
    chosen <- .chosenPrograms(table, programs)
    values <- .activity(x, name)
    if (!is.null(within)) {
        values <- values / .sampleLevels(x, name, .combined(.labels(within, "within", x, rownames(values), nrow(values))))
    }
    values <- values[, chosen, drop = FALSE]
    colnames(values) <- table$label[chosen]
    as.data.frame(values)
}

programsSMSSVD <- function(x, name = NULL, groupby = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    .modelOf(x, name)
    table <- .details(x, name)[["programs"]]
    .chosenPrograms(table, NULL)
    isActive <- .activity(x, name) > .ACTIVE
    table$share_active <- unname(colMeans(isActive))
    table$n_active <- unname(colSums(isActive))
    groups <- if (is.null(groupby)) .forCellsOf(.cellFigure(x, name, "cell_type"), x, rownames(isActive)) else .groups(groupby, x, isActive)
    if (!all(is.na(groups))) {
        counts <- rowsum(isActive[!is.na(groups), , drop = FALSE] + 0, groups[!is.na(groups)])
        most <- replace(apply(counts, 2, max), colSums(counts) == 0, NA)
        table$active_in <- replace(rownames(counts)[apply(counts, 2, which.max)], is.na(most), NA)
        table$active_in_share <- unname(most) / table$n_active
    }
    table
}

# A cell that lacks one of the labels is in no group.
.groups <- function(groupby, x, byCell) {
    columns <- .labels(groupby, "groupby", x, rownames(byCell), nrow(byCell), complete = FALSE)
    replace(.combined(columns), Reduce(`|`, lapply(columns, is.na)), NA)
}

sharingSMSSVD <- function(x, name = NULL) {
    x <- .container(x)
    name <- .resultName(x, name)
    labels <- programsSMSSVD(x, name)$label
    if (is.null(table <- .details(x, name)[["sharing"]])) {
        stop("this result was run without 'within'. Run runSMSSVD() with it, naming the samples.", call. = FALSE)
    }
    cbind(table[1], label = labels[table$program], table[-1])
}

# Cells x programs. A sample that lacks a program keeps the cohort's level.
.sampleLevels <- function(x, name, samples) {
    table <- sharingSMSSVD(x, name)
    known <- table$sample[table$program == 1]
    if (length(unknown <- setdiff(levels(samples), known))) {
        stop("'within': the run had no sample '", unknown[1], "'. Name the run's samples, or none.", call. = FALSE)
    }
    levels <- matrix(ifelse(table$shows & table$level > 0, pmin(table$level, 1), 1), length(known))
    levels[match(as.character(samples), known), , drop = FALSE]
}

.activity <- function(x, name) {
    summary <- .modelOf(x, name)$summary
    if (summary$params$flavor != "paper") {
        return(.reduction(x, name, "_activity"))
    }
    parts <- lapply(.CELL_PARTS, function(suffix) .reduction(x, name, suffix))
    linear <- if (is.null(parts$unaligned_scores)) parts$scores else parts$unaligned_scores
    sweep(linear, 2, sqrt(summary$variance) * summary$score_scale, "/")
}
