\name{compareSMSSVD}
\alias{compareSMSSVD}
\alias{sampleMeansSMSSVD}
\title{Test Programs Between Conditions}
\description{
Tests which programs differ between conditions, and in which cells. Samples are the replicates, not cells: a linear
model is fitted to the samples' mean activities, each weighed by its precision. Each condition has a variance of its own, which is
steadied by those of the whole table. \code{sampleMeansSMSSVD} gives the means that are tested.
}
\usage{
compareSMSSVD(x, condition, sample_key, groupby = NULL, covariates = NULL, reference = NULL,
    min_cells = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"),
    test_unknown = FALSE)
sampleMeansSMSSVD(x, sample_key, groupby = NULL, columns = NULL, min_cells = NULL, name = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{condition}{What to compare. It must describe whole samples. A numeric one is tested for a trend, unless \code{reference} is given.}
\item{sample_key}{The independent samples. For several libraries of one donor, that is the donor.}
\item{groupby}{Test within each of these groups, such as the cell type.}
\item{test_unknown}{Also test the group \code{"unknown"}, which is a mixture of types.}
\item{covariates}{What to adjust for. The donor makes a paired test. A sample that lacks a value is left out.}
\item{columns}{Descriptions of whole samples, such as the condition, to add to the table of means.}
\item{reference}{The level to compare with. By default the first level of a factor, or the first text in natural order.}
\item{min_cells}{A sample takes part in a group if it has this many cells there; by default 10. Bulk samples all do.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\details{
\code{condition}, \code{sample_key}, \code{groupby} and \code{covariates} each take the names of columns of \code{x}, a label for
each cell, or a data frame of such labels.
}
\value{
A data frame with a row for each program, group and level. \code{effect} is the mean activity of \code{level} less that of
\code{reference}, with the 95\% interval \code{ci_low} to \code{ci_high}. \code{p_adjusted} is Benjamini and Hochberg's, over the
whole table. A row that is not \code{tested} gives its \code{reason}. \code{depth_could_explain} marks an effect that a difference
in sequencing depth could cause.

\code{sampleMeansSMSSVD} gives a row for each program, group and sample, with its \code{n_cells}, \code{mean} and \code{share_active}.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$logcounts)
    cells <- study$cells
    findings <- compareSMSSVD(fit, cells["condition"], cells[c("donor", "condition")],
                              groupby = cells$type, covariates = cells["donor"])
    subset(findings, p_adjusted < 0.05, c(label, group, effect, p_adjusted))
}
}
