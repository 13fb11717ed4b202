\name{runSMSSVD}
\alias{runSMSSVD}
\title{Run SubMatrix Selection SVD}
\description{
Finds the overlaid signals in log-normalised expression, with their genes and dimensions. Use it in place of
gene selection and PCA. The matrix goes to the \command{smssvd-sc} command through a temporary file.
}
\usage{
runSMSSVD(x, ncomponents = NULL, flavor = c("refined", "paper"),
          assay = NULL, subset_row = NULL, center = TRUE,
          thresholds = NULL, max_signal_dim = NULL, max_genes = NULL,
          null = c("analytic", "permutation", "bootstrap"),
          n_resamples = NULL, seed = NULL, groups = NULL,
          gene_weights = NULL, name = NULL,
          command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{A \code{SingleCellExperiment} or a \code{Seurat} object.}
\item{ncomponents}{How many components to return. \code{NULL} keeps those that stand out from noise, 2 to 50.}
\item{flavor}{\code{"paper"} is the published algorithm; \code{"refined"} adapts it to single cells.}
\item{assay}{The assay to use: by default \code{"logcounts"}, or the normalised data of Seurat's default assay.
  Anything but a sparse matrix from the \pkg{Matrix} package is made dense.}
\item{subset_row}{The genes to use, as names, positions or a logical vector. By default, all.}
\item{center}{Whether to subtract each gene's mean.}
\item{thresholds}{The variance filters to try, as fractions of the largest standard deviation.}
\item{max_signal_dim}{The most dimensions that one signal may have.}
\item{max_genes}{The largest gene subset to try.}
\item{null}{How to tell what independent genes would score.}
\item{n_resamples, seed}{The number of resamples and their seed, for the two resampled nulls.}
\item{groups}{A label for each cell. Genes are then ranked by how they differ between the groups.}
\item{gene_weights}{A weight for each gene of \code{x}, used in choosing the signals.}
\item{name}{Where to store the result: by default \code{"SMSSVD"}, or \code{"smssvd"} for Seurat.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\value{
\code{x} with the result. Signals and components count from 1. A \code{SingleCellExperiment} gets:
\describe{
\item{\code{reducedDim(x, "SMSSVD")}}{The scores, with the attributes \code{rotation} (orthonormal loadings),
  \code{varExplained} and \code{percentVar}, as in \pkg{scater}. The scores are the expression minus the attribute
  \code{center}, times the attribute \code{projection}; not times \code{rotation}.}
\item{\code{rowData(x)$SMSSVD_selected}}{A logical genes by signals matrix: the subset of each signal.}
\item{\code{metadata(x)$SMSSVD}}{The data frames \code{signals} and \code{components}, and the list \code{params}.}
}
A \code{Seurat} object gets a \code{DimReduc} with embeddings and loadings, and the rest in its \code{misc} slot.
}
\references{Henningsson and Fontes, SMSSVD: SubMatrix Selection Singular Value Decomposition, arXiv:1710.08144.}
\seealso{\code{\link{readSMSSVD}}}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    values <- matrix(rnorm(200 * 100), 200, 100)
    values[1:20, ] <- values[1:20, ] + matrix(rnorm(40), 20) \%*\% matrix(rnorm(200), 2)
    sce <- SingleCellExperiment::SingleCellExperiment(list(logcounts = values))
    S4Vectors::metadata(runSMSSVD(sce))$SMSSVD$signals
}
}
