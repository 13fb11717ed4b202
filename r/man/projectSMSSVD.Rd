\name{projectSMSSVD}
\alias{projectSMSSVD}
\title{Measure the Programs in New Cells}
\description{
Gives new cells their scores and activities in the result that a reference holds.
}
\usage{
projectSMSSVD(x, reference, assay = NULL, block = NULL, name = NULL, exprs_values = NULL, assay.type = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"), allow_missing = FALSE, orthologues = NULL,
    normalize = TRUE)
}
\arguments{
\item{x}{The new cells, as counts or log-normalised values, in any container that \code{\link{runSMSSVD}} takes.}
\item{reference}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{assay, exprs_values, assay.type}{The assay of \code{x} to use, under any of these names.}
\item{block}{If the reference was run with \code{block}: the batches of the new cells, each of which is aligned to it. By default they are one batch.}
\item{allow_missing}{Take \code{NA} for a value that was not measured.}
\item{orthologues}{For another species: a table with a column of gene names for each, its path, or a named vector.}
\item{normalize}{Bring the cells to the scale of the reference. \code{FALSE} takes them as they are.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\details{
Genes are matched by their row names, whatever their case.
}
\value{
\code{x} with the reference's programs, as described in \code{\link{runSMSSVD}}. Its cells' data gain \code{SMSSVD_novelty} (for
Seurat, \code{smssvd_novelty}): each cell's distance to the reference, which is 1 for the reference's median cell. The table of
programs gains \code{share_missing}, the share of each program's weight that lies in genes which \code{x} lacks, and
\code{replicates}: whether its top genes vary together in the new cells. That is so if \code{replication} is above 1, and both are
\code{NA} if \code{x} lacks most of those genes.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    reference <- runSMSSVD(study$logcounts[, 1:600])
    new <- projectSMSSVD(study$logcounts[, -(1:600)], reference)
    head(activitySMSSVD(new))
}
}
