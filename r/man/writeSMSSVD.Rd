\name{writeSMSSVD}
\alias{writeSMSSVD}
\title{Write the Result for Python}
\description{
Writes an h5ad file with the expression, the result, the other embeddings and the plain columns about cells and genes.
}
\usage{
writeSMSSVD(x, file, assay = NULL, name = NULL, overwrite = FALSE,
    command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{file}{The h5ad file to write.}
\item{assay}{The assay that becomes \code{X}; by default the log-normalised one.}
\item{name}{The \code{name} of the run, if it had one.}
\item{overwrite}{Whether to replace a file that exists.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\details{
In Python the result is under the default key, and programs count from 0. An embedding such as \code{"UMAP"} becomes \code{"X_umap"}.
}
\value{
\code{file}, invisibly.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$logcounts)
    file <- writeSMSSVD(fit, tempfile(fileext = ".h5ad"))
    readSMSSVD(study$logcounts, file)
}
}
