\name{activitySMSSVD}
\alias{activitySMSSVD}
\alias{programsSMSSVD}
\alias{sharingSMSSVD}
\title{Programs and Their Activities}
\description{
\code{programsSMSSVD} gives the table of programs, and \code{activitySMSSVD} how much of them each cell has. After a run with
\code{within}, \code{sharingSMSSVD} tells which samples show each.
}
\usage{
programsSMSSVD(x, name = NULL, groupby = NULL)
activitySMSSVD(x, programs = NULL, name = NULL, within = NULL)
sharingSMSSVD(x, name = NULL)
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{programs}{Numbers, names, labels or a logical vector. By default, all.}
\item{name}{The \code{name} of the run, if it had one.}
\item{groupby}{The name of a column, or a label for each cell. By default, the types of \code{\link{cellTypesSMSSVD}}.}
\item{within}{The run's \code{within}. A sample that shows a program below the cohort's level is then measured against its own.
  That is for pictures of one sample: the values can no longer be compared between samples.}
}
\value{
\code{activitySMSSVD} returns a data frame of cells by programs, with the labels as column names. The activity is 0 in a cell
without the program, and 1 in a typical cell with it. A cell is active above 0.5. One column of it can be passed to \pkg{scater}'s
plots as \code{colour_by}.

\code{programsSMSSVD} returns a data frame that starts with the program that explains most:
\describe{
\item{\code{program}, \code{label}, \code{name}}{Its number, a label with its top genes, and its name if it has one.}
\item{\code{genes}, \code{n_genes}, \code{top_genes}}{Its genes, strongest first. \code{genes} is a list of row names, which
  \code{write.csv} joins with slashes. If the genes have other symbols, those are in \code{symbols} and \code{top_genes}.}
\item{\code{n_active}, \code{share_active}}{The active cells of \code{x}.}
\item{\code{parent}, \code{state_of}}{The program within whose cells this one lives, and the nearest named type above a state.}
\item{\code{fold_change}}{The unlogged values of its ten top genes in the active cells, over those in the others.}
\item{\code{active_in}, \code{active_in_share}}{The type or group that holds most of its active cells, and that share.}
\item{\code{technical}}{It only follows sequencing depth, or is a state that is often an artefact.}
\item{\code{variance_ratio}}{The share of the variance of all genes that goes with its activity. These shares overlap.}
\item{\code{strength}}{The mean t statistic of its five top genes. It grows with the number of cells, so compare it within one table.}
\item{\code{recurrence}}{After a run with \code{n_refits}: the share of the refits that found it.}
\item{\code{shared_by}, \code{private_to}}{After a run with \code{within}: the number of samples that show it, and the sample that alone has it.}
\item{\code{signal}}{The signal that it lies closest to.}
}

\code{sharingSMSSVD} returns a row for each program and sample. The sample \code{shows} the program if its \code{evidence} is above 1,
and \code{level} is the activity of its typical cell with the program. \code{\link{reportSMSSVD}} draws this table.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$logcounts)
    programsSMSSVD(fit)[c("label", "n_active", "strength")]
    boxplot(activitySMSSVD(fit, 1)[[1]] ~ study$cells$type)
}
}
