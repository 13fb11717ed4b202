\name{runSMSSVD}
\alias{runSMSSVD}
\title{Run SubMatrix Selection SVD}
\description{
Finds the gene programs and overlaid signals in log-normalised expression. Use it in place of
gene selection and PCA. The matrix goes to the \command{smssvd-sc} command through a temporary file.
}
\usage{
runSMSSVD(x, ncomponents = NULL, flavor = c("refined", "paper"),
          assay = NULL, subset_row = NULL, center = TRUE,
          thresholds = NULL, max_signal_dim = NULL, max_genes = NULL,
          null = c("analytic", "permutation", "bootstrap"),
          n_resamples = NULL, seed = NULL, groups = NULL,
          gene_weights = NULL, name = NULL,
          command = getOption("smssvdsc.command", "smssvd-sc"),
          block = NULL)
}
\arguments{
\item{x}{A \code{SingleCellExperiment} or a \code{Seurat} object.}
\item{ncomponents}{How many components to return. \code{NULL} keeps those that stand out from noise, 2 to 200.}
\item{flavor}{\code{"paper"} is the published algorithm; \code{"refined"} adapts it to single cells.}
\item{assay}{The assay to use: by default \code{"logcounts"}, or the normalised data of Seurat's default assay,
  whose layers may be split.
  Anything but a sparse matrix from the \pkg{Matrix} package is made dense.}
\item{subset_row}{The genes to use, as names, positions or a logical vector. By default, all.}
\item{center}{Whether to subtract each gene's mean.}
\item{thresholds}{The gene filters to try, as fractions of the top gene's evidence (for \code{"paper"}, of the largest
  standard deviation).}
\item{max_signal_dim}{The most dimensions that one signal may have.}
\item{max_genes}{The most genes that a signal may select.}
\item{null}{What the Projection Score expects of independent genes.}
\item{n_resamples, seed}{The number of resamples and their seed, for the two resampled nulls.}
\item{groups}{A label for each cell. Genes are then ranked by how they differ between the groups.}
\item{gene_weights}{A weight for each gene of \code{x}, used in choosing the signals.}
\item{name}{Where to store the result: by default \code{"SMSSVD"}, or \code{"smssvd"} for Seurat.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
\item{block}{The batch of each cell, a data frame of such labels, or the names of columns that hold them. Like cells are
  then aligned across batches.}
}
\value{
\code{x} with the result. Programs, signals and components count from 1. A \code{SingleCellExperiment} gets:
\describe{
\item{\code{reducedDim(x, "SMSSVD")}}{The scores. Their attribute \code{varExplained} is their variance, and
  \code{percentVar} the share of the noise-weighted data that each component explains; since scores are rescaled, the
  two are not proportional. \code{rotation} holds orthonormal loadings. The scores are the expression minus
  \code{center}, times \code{projection}; not times \code{rotation}. With \code{block} that holds for the attribute
  \code{unaligned} instead.}
\item{\code{reducedDim(x, "SMSSVD_activity")}}{Cells by programs: 0 for a typical cell without the program, and 1 for one
  with it. The paper's flavor has no programs.}
\item{\code{rowData(x)$SMSSVD_selected}}{A logical genes by signals matrix: the genes of each signal.}
\item{\code{metadata(x)$SMSSVD}}{The data frames \code{programs} (with their genes and names), \code{signals},
  \code{components} and \code{genes} (each signal's genes,
  ranked, with their effects and evidence), and the list \code{params}.}
}
A \code{Seurat} object gets a \code{DimReduc} whose \code{Loadings} are the projection and whose \code{Stdev} is that of
its embeddings. The activities are a second one, \code{"smssvd_activity"}. The rest is in the first one's \code{misc}
slot, the orthonormal \code{loadings} too.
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
