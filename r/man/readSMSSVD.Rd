\name{readSMSSVD}
\alias{readSMSSVD}
\title{Attach a Result Stored in an h5ad File}
\description{
Adds a result of \code{smssvd_sc.tl.smssvd} or of the \command{smssvd-sc} command to an object. It needs no Python.
}
\usage{
readSMSSVD(x, file, key = NULL, name = NULL, assay = NULL)
}
\arguments{
\item{x}{A \code{SingleCellExperiment} or a \code{Seurat} object.}
\item{file}{The path of the h5ad file.}
\item{key}{The \code{key_added} of the run, if it had one.}
\item{name}{Where to store the result: by default \code{"SMSSVD"}, or \code{"smssvd"} for Seurat.}
\item{assay}{For Seurat, the assay that the result belongs to.}
}
\details{
Cells and genes are matched by name, or by position if \code{x} has no names. Every cell of \code{x} must be in
the file. Genes that are not get no loadings, and count as not selected. Genes that either side lacks give a warning.
The dashes that Seurat puts in place of underscores still match.
}
\value{\code{x} with the result, as described in \code{\link{runSMSSVD}}.}
\examples{
\dontrun{
sce <- readSMSSVD(sce, "result.h5ad")
}
}
