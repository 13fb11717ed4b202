\name{readSMSSVD}
\alias{readSMSSVD}
\title{Attach a Result Stored in an h5ad File}
\description{
Adds a result of \code{smssvd_sc.tl.smssvd} or of the \command{smssvd-sc} command to an object. It needs either the
package \pkg{rhdf5} or the command.
}
\usage{
readSMSSVD(x, file, key = NULL, name = NULL, assay = NULL, gene_symbols = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{Any container that \code{\link{runSMSSVD}} takes.}
\item{file}{The path of the h5ad file.}
\item{key}{The \code{key_added} of the run, if it had one.}
\item{name}{Where to store the result: by default \code{"SMSSVD"}, or \code{"smssvd"} for Seurat.}
\item{assay}{For Seurat, the assay that the result belongs to.}
\item{gene_symbols}{As in \code{\link{runSMSSVD}}.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\details{
Cells and genes are matched by name, or by position if \code{x} has no names. Every cell of \code{x} must be in
the file. Genes that are not get no loadings, and count as not selected. Genes that either side lacks give a warning.
The dashes that Seurat puts in place of underscores still match.
}
\value{\code{x} with the result, as described in \code{\link{runSMSSVD}}.}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    file <- writeSMSSVD(runSMSSVD(study$logcounts), tempfile(fileext = ".h5ad"))
    readSMSSVD(study$logcounts, file)
}
}
